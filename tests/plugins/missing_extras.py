"""Skips the tests that need a large optional library, for a run in which none is installed."""

import re

import pytest

# Any other missing module still fails its test: it could be one that the core forgot to declare.
LARGE = "torch|stable_baselines3|sb3_contrib|safetensors|tensorboard|distributed|moviepy"
LARGE += "|pettingzoo|torchrl|tianshou|minari|array_api_compat|osmnx|osmium"
MISSING = re.compile(rf"No module named \W*({LARGE})\b|\(({LARGE}) is not installed\)")


def _skip_if_missing(report):
    if report.failed and (found := MISSING.search(report.longreprtext + report.capstderr)):
        report.outcome = "skipped"
        report.longrepr = report.fspath, 0, f"needs {found[1] or found[2]}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _skip_if_missing((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _skip_if_missing((yield))
