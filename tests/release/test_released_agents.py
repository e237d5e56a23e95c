"""The released agents choose as they did, and a model that the release saved still plays."""

import json

import pytest

from locker_gym.evaluation import play_episode
from tests.release.agents import AGENTS, DAYS, SEARCH, SEEDS, days_of, play, play_sb3, sb3_env
from tests.release.record import PINS

RELEASED_WEIGHTS = "learned-0.1"  # what ``Learned`` takes for the weights that the release shipped
PLAYED = json.loads((PINS / "agents.json").read_text("utf-8"))
MODEL = PINS / "attention.zip"
MODEL_PLAYED = json.loads((PINS / "attention.json").read_text("utf-8"))


@pytest.mark.parametrize(("agent", "day"), [(one, day) for one in AGENTS for day in days_of(one)])
def test_an_agent_takes_the_released_actions(agent, day):
    assert [one.actions for one in play(agent, day, RELEASED_WEIGHTS)] == PLAYED[agent][day]


@pytest.mark.parametrize("day", DAYS)
def test_the_search_costs_about_what_it_did(day):
    """Its drafts are played on a simulator's days, which are not pinned."""
    cost = sum(one.cost for one in play(SEARCH, day, RELEASED_WEIGHTS))
    assert cost == pytest.approx(sum(PLAYED[SEARCH][day]), rel=0.02)


def test_a_saved_model_plays_as_an_agent():
    from locker_gym.agents import SB3Agent

    episode = play_episode(sb3_env(), SB3Agent.load(MODEL), SEEDS[0])
    assert episode.actions == MODEL_PLAYED["actions"]


def test_a_saved_model_opens_in_sb3_and_trains_on():
    from sb3_contrib import MaskablePPO

    model = MaskablePPO.load(MODEL, sb3_env(), device="cpu")
    played = play_sb3(model)
    assert played["actions"] == MODEL_PLAYED["actions"]
    assert played["chances"] == pytest.approx(MODEL_PLAYED["chances"], abs=1e-4)
    model.learn(64, reset_num_timesteps=False)
    assert play_sb3(model)["chances"] != played["chances"]
