"""The reference scores still hold, and the docs quote each under its own agent and heading."""

import re
import runpy
import sys

import pandas as pd
import pytest

from locker_gym.envs.registration import IDS
from locker_gym.evaluation import benchmark
from tests.conftest import ROOT

SCORES = pd.read_csv(ROOT / "baselines" / "scores.csv", index_col=["env", "agent"]).sort_index()
FIRST_DAYS = pd.read_csv(ROOT / "baselines" / "first_days.csv")
AGENTS = {"random", "nearest", "rollout", "replan", "learned", "learned-search"}
SAME_DAY_AGENTS = {"anticipate", "hindsight", "replan(wait=False)"}
SLOW_MS = 3  # an agent that takes longer for a decision plays only one day again
SHARE = r"\d\.\d{3} ± \d\.\d{3}"


@pytest.mark.parametrize(("env", "agent"), FIRST_DAYS.groupby(["env", "agent"]).groups)
def test_stored_days_match_a_new_run(env, agent):
    stored = FIRST_DAYS.query("env == @env and agent == @agent").set_index("seed")["cost"]
    days = 1 if SCORES.loc[(env, agent), "decision_ms"] > SLOW_MS else len(stored)
    played = benchmark(f"LockerGym/{env}-v0", [agent], days, progress=False)
    assert played["cost"].tolist() == pytest.approx(stored.loc[played["seed"]].tolist(), rel=1e-7)


def test_the_baselines_script_prints_the_mean_of_the_stored_days(monkeypatch, capsys):
    stored = FIRST_DAYS.query("env == 'City30' and agent == 'rollout'")["cost"]
    monkeypatch.setattr(sys, "argv", ["rollout.py", str(len(stored))])
    script = runpy.run_path(str(ROOT / "baselines" / "rollout.py"), run_name="__main__")
    assert f" {stored.mean():,.0f} a day" in capsys.readouterr().out
    assert script["REFERENCE_DAYS"] == SCORES.loc[("City30", "rollout"), "episodes"]


def test_every_agent_is_scored_on_every_id_and_has_its_first_days():
    for env in ("Tiny", "City", "City30", "City100", "Choose30", "Jams30"):
        assert set(SCORES.loc[env].index) >= AGENTS | ({"exact"} if env == "Tiny" else set())
    for env in ("SameDay", "Daejeon with orders"):
        assert set(SCORES.loc[env].index) >= AGENTS | SAME_DAY_AGENTS
    bundled = {(env, agent) for env, agent in SCORES.index if not env.startswith("Daejeon")}
    assert set(FIRST_DAYS.groupby(["env", "agent"]).groups) == bundled


def env_in(text):
    names = sorted(SCORES.index.unique("env"), key=len, reverse=True)
    return next((name for name in names if re.search(rf"\b{name}\b", text)), None)


def quotes(text):
    """(env, agent, share) for each share in a page's first table of scores.

    The agent is named in the cell or at the start of its row, and so is the environment, unless
    the heading names it.
    """
    table = next(one for one in re.findall(r"(?:^\|.*\n)+", text, re.M) if re.search(SHARE, one))
    headings, _, *rows = (line.split("|")[1:-1] for line in table.splitlines())
    for row in rows:
        for heading, cell in zip(headings, row, strict=True):
            env, share = env_in(heading) or env_in(row[0]), re.search(f"{SHARE}|^ 1 $", cell)
            if env and share:
                yield env, re.search(r"`(.+?)`", cell + row[0])[1], share[0].strip()


def is_stored(env, agent, quoted):
    if (env, agent) not in SCORES.index:
        return False
    share, high = SCORES.loc[(env, agent), ["share", "share_high"]]
    if quoted == "1":
        return share == high == 1
    shown = [float(number) for number in quoted.split("±")]
    return shown == pytest.approx([share, high - share], abs=0.000501)


def quoted_on(page):
    return list(quotes((ROOT / page).read_text("utf-8")))


@pytest.mark.parametrize("page", ["README.md", "docs/baselines.md"])
def test_each_quoted_figure_is_the_stored_one_of_its_agent_and_heading(page):
    assert len(quoted_on(page)) >= 10
    assert not [quote for quote in quoted_on(page) if not is_stored(*quote)]


def test_the_reference_scores_open_with_every_id():
    table = (ROOT / "docs/baselines.md").read_text("utf-8").partition("\n## ")[0]
    listed = re.findall(r"\w+", "".join(re.findall(r"^\|(.*?)\|", table, re.M)))
    assert set(listed) >= {one.split("/")[1].removesuffix("-v0") for one in IDS} - {"Custom"}


@pytest.mark.parametrize(
    ("page", "pair"),
    [
        ("README.md", ("`learned`", "`replan`")),
        ("README.md", ("City30", "Jams30")),
        ("docs/baselines.md", ("`learned`", "`replan`")),
        ("docs/baselines.md", ("City30", "SameDay")),
        ("docs/baselines.md", ("City30", "City100")),
    ],
)
def test_swapped_rows_or_columns_are_noticed(page, pair):
    text = (ROOT / page).read_text("utf-8")
    swapped = re.sub("|".join(pair), lambda found: pair[found[0] == pair[0]], text)
    assert not all(is_stored(*quote) for quote in quotes(swapped))
