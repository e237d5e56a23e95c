"""Each recipe of docs/libraries.md on its own, and what it should have produced.

The docs' own test runs them on same-day delivery. Here they play a released id, whose infos are
ragged by default.
"""

import re

import gymnasium as gym
import numpy as np
import pytest

from locker_gym.agents import NearestNeighbor, SB3Agent
from locker_gym.evaluation import play_episode
from tests.conftest import ROOT
from tests.worlds import SAME_DAY

CITY = "LockerGym/City30-v0"


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    """Run one section's code, and return its variables."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))  # so that it is put back afterwards

    def run(heading):
        page = (ROOT / "docs" / "libraries.md").read_text("utf-8")
        section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
        code = "\n".join(re.findall(r"^```(?:python|py)\n(.*?)^```", section, re.S | re.M))
        variables = {"__name__": "recipe"}
        exec(code.replace(SAME_DAY, CITY), variables)
        return variables

    return run


def test_stable_baselines3_is_scored_with_its_statistics(recipe):
    made = recipe("Stable-Baselines3")
    plain = gym.make(CITY, customers=10)
    as_trained = gym.wrappers.TransformObservation(
        plain, made["envs"].normalize_obs, plain.observation_space
    )
    right = play_episode(as_trained, SB3Agent(made["model"], statistics=False), 0).cost
    assert made["scores"]["cost"].tolist() == pytest.approx([right])


def test_frames_can_be_stacked_once_the_observation_is_flat():
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack

    env = gym.make(CITY, customers=5, on_invalid="raise")
    with pytest.raises((AssertionError, TypeError)):
        VecFrameStack(DummyVecEnv([lambda: env]), 2)
    stacked = VecFrameStack(DummyVecEnv([lambda: gym.wrappers.FlattenObservation(env)]), 2)
    model = MaskablePPO("MlpPolicy", stacked, n_steps=64, n_epochs=1, seed=2_000_000)
    assert model.learn(64).num_timesteps == 64


def test_rllib_trains_on_legal_actions(recipe, monkeypatch):
    """With no remote workers, RLlib needs no Ray cluster, so none is started."""
    monkeypatch.setenv("RAY_ENABLE_AUTO_CONNECT", "0")
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    ray = pytest.importorskip("ray")
    monkeypatch.setattr(ray, "put", lambda value: value)
    monkeypatch.setattr(ray, "cluster_resources", dict)
    monkeypatch.setattr(ray, "available_resources", dict)
    result = recipe("RLlib")["result"]
    assert result["env_runners"]["episode_return_mean"] < 0
    assert np.isfinite(result["learners"]["default_policy"]["total_loss"])


@pytest.mark.filterwarnings("ignore:PettingZoo in TorchRL is tested")
def test_torchrl_takes_the_vans_once_their_observations_and_infos_are_flat():
    from torchrl.envs import PettingZooWrapper

    from locker_gym import LockerAECEnv

    env = gym.make(SAME_DAY, customers=5, chance=1, on_invalid="raise", numeric_info="flat")
    vans = LockerAECEnv(gym.wrappers.FlattenObservation(env))
    steps = PettingZooWrapper(vans, use_mask=True, categorical_actions=True).rollout(500)
    assert steps["next", "done"][-1]
    assert steps["van_0", "observation", "observation"].shape[-1:] == vans.state_space.shape


def test_tianshou_stores_whole_episodes_with_their_costs(recipe):
    made = recipe("Tianshou")
    steps, _ = made["buffer"].sample(0)
    assert steps.obs.mask[np.arange(len(steps)), steps.act].all()
    assert steps.terminated.sum() == made["collected"].n_collected_episodes == 4
    costs = -made["collected"].returns * made["env"].unwrapped.reward_scale
    assert sorted(steps.info.cost[steps.terminated]) == pytest.approx(sorted(costs))


def test_torchrl_plays_legally_alone_and_in_a_vector(recipe):
    made = recipe("TorchRL")
    assert made["episode"]["next", "terminated"][-1]
    assert made["steps"]["next", "terminated"].any(dim=1).all()
    assert (made["steps"]["next", "cost"][made["steps"]["next", "terminated"][..., 0]] > 0).all()
    for steps in (made["episode"], made["steps"]):
        assert steps["action_mask"].gather(-1, steps["action"][..., None]).all()


def test_minari_stores_episodes_that_replay(recipe):
    dataset = recipe("Minari")["dataset"]
    env = dataset.recover_environment()
    assert len(dataset) == 2
    for seed, episode in enumerate(dataset, 2_000_000):
        cost = play_episode(env, NearestNeighbor(), seed).cost
        assert -episode.rewards.sum() * env.unwrapped.reward_scale == pytest.approx(cost)
        assert episode.observations["action_mask"][np.arange(len(episode)), episode.actions].all()


def test_gymnasiums_vector_wrappers_pass_on_masks_and_endings(recipe):
    made = recipe("Gymnasium's vector wrappers")
    assert len(made["returns"]) >= 4
    assert max(made["returns"]) < 0
    np.testing.assert_array_equal(made["masks"], made["info"]["action_mask"])


def test_pettingzoo_gives_every_van_the_teams_return(recipe):
    made = recipe("PettingZoo")
    whole = -made["info"]["cost"] / made["env"].single.unwrapped.reward_scale
    assert made["returns"] == pytest.approx(dict.fromkeys(["van_0", "van_1", "van_2"], whole))
