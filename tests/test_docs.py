"""The docs' snippets run, their commands and links exist, and their tables match the code."""

import inspect
import re
import runpy
import shlex
import sys
import tomllib

import gymnasium as gym
import pytest
import typer

from locker_gym import Costs, Fleet, Orders, RandomStops, Service, TrafficModel
from locker_gym.cli import app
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


def test_commands_use_flags_that_exist():
    root, checked = typer.main.get_command(app), 0
    for page in PAGES:
        text = "\n".join(blocks(page, "console|sh")).replace("\\\n", " ")
        for line in re.findall(r"^(?:\$ )?locker-gym (.*)", text, re.M):
            words, command = shlex.split(line, comments=True), root
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            flags = {flag for one in command.params for flag in one.opts + one.secondary_opts}
            assert {word for word in words if word.startswith("--")} <= flags, (page, line)
            checked += 1
    assert checked > 20


SMALL = {
    "site --scenario my-orders": "--candidates 1 --choosing-days 12 --episodes 2 --set days=1 "
    "--set home_min=10",
    "site --scenario bundled:city": "--choosing-days 2 --episodes 2",
    "sweep --scenario my-orders": "--episodes 2 --set days=1",
}


@pytest.mark.parametrize("names", [("own-city.md", "what-if.md"), ("study.md",)], ids="+".join)
def test_a_tutorial_runs_with_small_settings(names, cli, tmp_path, monkeypatch):
    """Its ``console`` blocks are left out, since they need a download."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("locker_gym.evaluation.locker_plans.sizing.SIZING_DAYS", 50)
    pages = [ROOT / "docs" / name for name in names]
    script = "".join(one for page in pages for one in blocks(page, "sh")).replace("\\\n", " ")
    for start, flags in SMALL.items():
        script = script.replace(start, f"{start} {flags} --jobs 1")
    script = script.replace("--env SameDay", "--env SameDay --set customers=8")
    for line in re.sub(r"--episodes \d+", "--episodes 2", script).splitlines():
        _, command, *arguments = shlex.split(line)
        status, printed = cli(command, *arguments)
        assert status == 0, printed
    text = "".join(page.read_text("utf-8") for page in pages)
    promised = re.findall(r"`([\w-]+/\w+\.html)`", text)
    assert promised
    assert all((tmp_path / path).exists() for path in promised)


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
