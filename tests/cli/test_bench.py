"""``bench``, ``study`` and ``site`` from the command line."""

import shlex

import pandas as pd
import pytest

from locker_gym.cli.options import resolve_env
from locker_gym.evaluation import load_results, summarize
from tests.evaluation.towns import STOPS, untimed, write_town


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
