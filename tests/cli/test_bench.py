"""``bench``, ``study`` and ``site`` from the command line."""

import io
import shlex
import sys

import pandas as pd
import pytest

from locker_gym.cli.options import resolve_env
from locker_gym.evaluation import load_results, summarize
from tests.evaluation.towns import STOPS, full_disk, untimed, write_town


@pytest.fixture
def town(tmp_path):
    return write_town(tmp_path / "a town", STOPS.replace("hub", "[둔산] 보관함"))


def test_options_resolve_to_an_id_and_typed_arguments():
    settings = ["vehicles=2", "start=09:30", "noise=false", "open_lockers=31,32", "per_km=0.5"]
    assert resolve_env("city100", None, settings) == (
        "LockerGym/City100-v0",
        {"vehicles": 2, "start": "09:30", "noise": False, "open_lockers": (31, 32), "per_km": 0.5},
    )
    assert resolve_env(None, "town", None) == ("LockerGym/Custom-v0", {"scenario": "town"})


def test_bench_prints_what_it_saves_and_records_a_command_that_repeats_it(cli, town, tmp_path):
    agents = "nearest,[few]=rollout(samples=1, base=None),rollout"
    status, printed = cli(
        "bench", "--scenario", town, "--set", "home_min=2", "--agents", agents,
        "--episodes", 3, "--seed", 4, "--out", tmp_path / "first",
    )  # fmt: skip
    assert status == 0
    frame = pd.read_csv(tmp_path / "first" / "episodes.csv")
    assert frame["agent"].unique().tolist() == ["nearest", "[few]", "rollout"]
    assert frame["seed"].tolist() == [4, 5, 6] * 3
    nearest = summarize(frame).loc["nearest"]
    assert f"{nearest['cost']:,.0f}  {nearest['share']:.3f} ± " in printed
    assert "[few]" in printed

    first = load_results(tmp_path / "first")
    cli(*shlex.split(first.description["command"])[1:], "--out", tmp_path / "second")
    assert untimed(load_results(tmp_path / "second").episodes).equals(untimed(first.episodes))


@pytest.mark.parametrize("agents", ["nearest", "nearest,random"])
def test_one_episode_without_rollout_prints_no_nan(cli, town, agents):
    status, printed = cli("bench", "--scenario", town, "--agents", agents, "--episodes", 1)
    assert status == 0
    assert "nan" not in printed.split()


def test_a_failing_agent_gives_status_1_its_seed_and_the_table(cli, town, tmp_path):
    agents = "bad=tests.evaluation.towns:Fragile(seed=0),nearest"
    status, printed = cli(
        "bench", "--scenario", town, "--agents", agents, "--episodes", 1, "--out", tmp_path / "out"
    )
    assert status == 1
    assert "Agent 'bad' raised in 1 of 1 episodes, with seed 0" in printed
    assert "Failed" in printed
    assert load_results(tmp_path / "out").summary["episodes"].tolist() == [0, 1]


@pytest.mark.parametrize(("room", "file"), [(1200, "journal.jsonl"), (6000, "report.html")])
def test_a_full_disk_is_one_line_and_the_same_command_finishes_the_run(
    cli, town, tmp_path, room, file
):
    command = ("bench", "--scenario", town, "--agents", "random", "--episodes", 4, "--out")
    cli(*command, tmp_path / "whole")
    with full_disk(room):
        status, printed = cli(*command, tmp_path / "out")
    assert (status, printed.count("\n")) == (2, 1)
    assert f"{tmp_path / 'out' / file}: File too large. Make room" in printed
    assert cli(*command, tmp_path / "out")[0] == 0
    whole, resumed = (untimed(load_results(tmp_path / one).episodes) for one in ("whole", "out"))
    assert resumed.equals(whole)
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
@pytest.mark.parametrize(
    "command",
    [
        "bench --agents 대전=nearest --episodes 2",
        "study --episodes 2",
        "site --episodes 2 --choosing-days 1 --jobs 1",
        "animate --agents 대전=nearest --seconds 1",
    ],
)
def test_a_narrow_encoding_gets_escapes_and_one_warning(
    cli, town, tmp_path, monkeypatch, command, encoding
):
    monkeypatch.chdir(tmp_path)
    output = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output, encoding))
    status, errors = cli(*command.split(), "--scenario", town)
    assert (status, errors.count("\n")) == (0, 1)
    assert "PYTHONIOENCODING" in errors
    name = "대전" if "대전" in command else "보관함"
    assert name.encode("ascii", "backslashreplace") in output.getvalue()


def test_study_and_site_name_the_users_lockers(cli, town):
    status, printed = cli("study", "--scenario", town, "--episodes", 2)
    assert status == 0
    assert "> [둔산] 보관함 >" in printed.partition("both (lockers:")[2]
    status, printed = cli(
        "site", "--scenario", town, "--episodes", 2, "--choosing-days", 1, "--jobs", 1
    )
    assert status == 0
    assert "[둔산] 보관함" in printed.partition("The best set")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bench --env Nowhere", "The ids are"),
        ("bench --env City --scenario x", "not both"),
        ("bench --env Custom", "needs --scenario"),
        ("bench --scenario absent", "absent"),
        ("bench --set vehicles", "KEY=VALUE"),
        ("bench --set open_lockers=all", "list of stop numbers"),
        ("bench --agents random,random", "NAME=AGENT"),
        ("bench --agents ,", "at least one agent"),
        ("study --agent rolout", "Did you mean 'rollout'"),
        ("site --rent nan", "rent must be"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(cli, arguments, message):
    status, printed = cli(*arguments.split())
    assert status == 2
    assert message in printed
    assert printed.count("\n") == 1
