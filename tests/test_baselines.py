"""The reference scores still hold, and the docs quote them."""

import gymnasium as gym
import pandas as pd
import pytest

from locker_gym.agents import make_agent
from locker_gym.evaluation import play_episode
from tests.conftest import ROOT

SCORES = pd.read_csv(ROOT / "baselines" / "scores.csv")
FIRST_DAYS = pd.read_csv(ROOT / "baselines" / "first_days.csv")
AGENTS = {"random", "nearest", "rollout", "replan", "learned", "learned-search"}


@pytest.mark.parametrize(
    ("env", "agent"),
    [
        ("Tiny", "exact"),
        ("City", "random"),
        ("City", "rollout"),
        ("City30", "rollout"),
        ("City30", "learned"),
        ("City100", "nearest"),
    ],
)
def test_stored_days_match_a_new_run(env, agent):
    stored = FIRST_DAYS.query("env == @env and agent == @agent")
    world, player = gym.make(f"LockerGym/{env}-v0"), make_agent(agent)
    costs = [play_episode(world, player, seed).cost for seed in stored["seed"]]
    assert len(costs) == 3
    assert costs == pytest.approx(stored["cost"].tolist(), rel=1e-7)


def test_every_agent_is_scored_on_every_id():
    for env in ("Tiny", "City", "City30", "City100"):
        assert set(SCORES.query("env == @env")["agent"]) == AGENTS | (
            {"exact"} if env == "Tiny" else set()
        )


def test_the_docs_quote_the_stored_scores():
    page = (ROOT / "docs" / "baselines.md").read_text("utf-8")
    readme = (ROOT / "README.md").read_text("utf-8")
    for row in SCORES.query("agent != 'rollout'").itertuples():
        figure = f"{row.share:.3f} ± {row.share_high - row.share:.3f}"
        assert figure in page, row
        if row.env in ("City30", "City100", "Daejeon") and row.agent != "random":
            assert figure in readme, row
