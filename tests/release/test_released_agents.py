"""The released agents choose as they did, and a model that the release saved still plays."""

import functools
import hashlib

import pytest

from locker_gym.evaluation import play_episode
from tests.conftest import ROOT
from tests.release.agents import (
    DAYS,
    PAPERS_DAYS,
    PLAYED,
    SB3_ENVS,
    SEARCH,
    SEEDS,
    play,
    play_saved,
    play_sb3,
    sb3_env,
    shipped_name,
)
from tests.release.releases import PINS, pinned

MODEL = PINS / "0.1.0" / "attention.zip"
MODEL_PLAYED = pinned("0.1.0", "attention.json")


@functools.cache
def released_weights(release, name):
    """They are found by their content, so a file that is no longer shipped can move to the pins."""
    if release == "0.1.0":
        return "learned-0.1"
    digest = pinned(release, "weights.json")[name]
    files = [*ROOT.glob("baselines/weights/*.safetensors"), *PINS.glob("*/*.safetensors")]
    found = [file for file in files if hashlib.sha256(file.read_bytes()).hexdigest() == digest]
    assert found, f"Keep the weights of {release}, with their .json, in the pins."
    return str(found[0])


@pytest.mark.parametrize(
    ("release", "agent", "day"),
    [
        (release, agent, day)
        for release, agents in PLAYED.items()
        for agent, days in agents.items()
        for day in days
        if agent != "replan"
    ],
)
def test_an_agent_takes_the_released_actions(release, agent, day):
    episodes = play(agent, day, released_weights(release, shipped_name(release, day)))
    record = pinned(release, "agents.json")[agent][day]
    if (agent, day) == ("learned", "waves"):
        # Its prices steer a long search, and their last digits differ between processors.
        costs = map(cost_of, [day] * len(SEEDS), SEEDS, record)
        assert sum(one.cost for one in episodes) == pytest.approx(sum(costs), rel=0.03)
    else:
        assert [one.actions for one in episodes] == record


def cost_of(day, seed, actions):
    env = DAYS[day]()
    env.reset(seed=seed)
    return [env.step(action) for action in actions][-1][-1]["cost"]


@pytest.mark.parametrize("day", PAPERS_DAYS)
@pytest.mark.parametrize("agent", ["replan", SEARCH])
def test_a_planner_is_hardly_dearer_than_it_was(agent, day):
    """Planners may play better, so their actions are free. The margin is for luck."""
    record = pinned("0.1.0", "agents.json")[agent][day]
    costs = record if agent == SEARCH else map(cost_of, [day] * len(SEEDS), SEEDS, record)
    assert sum(one.cost for one in play(agent, day, "learned-0.1")) < 1.02 * sum(costs)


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


@pytest.mark.parametrize("name", SB3_ENVS)
def test_a_same_day_model_plays_as_it_did_and_trains_on(name):
    from locker_gym.agents import SB3Agent

    path, pin = PINS / "0.3.0" / f"{name}.zip", pinned("0.3.0", "models.json")[name]
    model = SB3Agent.load(path).model
    played = play_saved(name, model)
    assert played == pin | {"chances": pytest.approx(pin["chances"], rel=1e-3)}
    model = type(model).load(path, SB3_ENVS[name](), device="cpu")
    model.learn(64, reset_num_timesteps=False)
    assert play_saved(name, model)["chances"] != played["chances"]
