"""The docs' snippets run, their links exist, and their tables match the code."""

import inspect
import re
import runpy
import sys
import tomllib

import gymnasium as gym
import pytest

from locker_gym import Costs, Fleet, Orders, RandomStops, Service, TrafficModel
from locker_gym.envs.registration import SCENARIOS
from locker_gym.limits import LIMITS
from tests.conftest import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("*/README.md")),
]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def named(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=named)
def test_python_snippets_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "page.py"
    code = "\n".join(blocks(page, "python"))
    short = re.sub(r"learn\(150_000\)", "learn(1)", re.sub(r"episodes=\d\d+", "episodes=2", code))
    script.write_text(short, "utf-8")
    runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize("env_id", [one for one in SCENARIOS if SCENARIOS[one]])
def test_each_environment_is_listed_with_its_true_sizes_and_keys(env_id):
    page = (ROOT / "docs/environments.md").read_text("utf-8")
    env = gym.make(env_id, observe_traffic=True, observe_stop_times=True)
    scenario = env.unwrapped.scenario
    customers, fleet = scenario.n_customers, scenario.fleet
    lockers = env.action_space.n - 1 - customers
    (row,) = re.findall(rf"^\| \[?`{env_id.removeprefix('LockerGym/')}`.*", page, re.M)
    assert f"| {customers} | {lockers} | {fleet.vehicles} × {fleet.capacity} |" in row
    assert all(f"`{key}`" in page for key in env.observation_space)


def test_the_scenario_format_shows_the_true_defaults():
    shown = tomllib.loads("".join(blocks(ROOT / "docs/scenario-format.md", "toml")))
    del shown["traffic"]["profile"]
    kinds = {"traffic": TrafficModel, "fleet": Fleet, "service": Service, "costs": Costs}
    for table, kind in (kinds | {"orders": Orders, "random_stops": RandomStops}).items():
        parameters = inspect.signature(kind).parameters
        assert shown[table] == {key: parameters[key].default for key in shown[table]}


def test_the_limits_on_sizes_are_the_true_ones():
    row = " | ".join(f"{limit:,}" for limit in LIMITS.values())
    assert row in (ROOT / "docs/speed.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings
            ]


@pytest.mark.parametrize(
    ("script", "arguments", "agent"),
    [
        ("own_agent.py", ["2"], "Thrifty"),
        ("stock_maskable_ppo.py", ["1024", "2"], "ppo"),
        ("stock_ppo.py", ["--steps", "1", "--days", "2"], "ppo"),
        ("masked_ppo.py", ["--steps", "4096", "--days", "2"], "ppo"),
    ],
)
def test_the_examples_run(script, arguments, agent, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    episodes = runpy.run_path(str(ROOT / "train" / script), run_name="__main__")["episodes"]
    own = episodes[episodes["agent"] == agent]
    assert len(own) == 2
    assert (own["cost"] > 0).all()
    assert not own["invalid_actions"].any()
    assert agent in capsys.readouterr().out
