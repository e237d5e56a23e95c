"""A model that was trained on normalized observations is scored on them, or the user is told."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, NormalizeObservation, TransformObservation
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from locker_gym.agents import SB3Agent
from locker_gym.errors import InputError
from locker_gym.evaluation import benchmark, play_episode
from locker_gym.training import SB3VecEnv

ID, DAYS = "LockerGym/City30-v0", 3
SMALL = {"customers": 8, "lockers": 2}
BRIEF = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 2_000_000}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def by_hand(model, prepare):
    """The costs of SB3's own loop."""
    env, costs = gym.make(ID, **SMALL), []
    for seed in range(DAYS):
        observation, info = env.reset(seed=seed)
        while "cost" not in info:
            masks, seen = info["action_mask"], prepare(observation)
            action, _ = model.predict(seen, deterministic=True, action_masks=masks)
            observation, *_, info = env.step(action)
        costs.append(info["cost"])
    return costs


def scores(agent, **arguments):
    return benchmark(ID, {"mine": agent}, DAYS, **SMALL, **arguments)["cost"].tolist()


@pytest.fixture(scope="module")
def trained():
    envs = SB3VecEnv(ID, 4, **SMALL)
    keys = [key for key in envs.observation_space if key != "action_mask"]
    envs = VecNormalize(envs, norm_obs_keys=keys)
    model = MaskablePPO("MultiInputPolicy", envs, **BRIEF).learn(128)
    right = by_hand(model, envs.normalize_obs)
    assert right != by_hand(model, dict)
    return model, envs, right


def test_a_live_model_brings_its_statistics_to_workers_too(trained):
    model, _, right = trained
    assert scores(model) == scores(SB3Agent(model)) == right
    frame = benchmark(ID, {"model": model, "made": lambda: model}, DAYS, jobs=2, **SMALL)
    assert frame["cost"].tolist() == right * 2


@pytest.mark.parametrize(
    ("model_name", "statistics_name"),
    [
        ("m.zip", "m_vecnormalize.pkl"),
        ("m.zip", "vec_normalize.pkl"),
        ("m.zip", "m/vecnormalize.pkl"),
        ("rl_model_128_steps.zip", "rl_model_vecnormalize_128_steps.pkl"),
    ],
)
def test_statistics_are_found_beside_a_zip(trained, tmp_path, model_name, statistics_name):
    model, envs, right = trained
    model.save(tmp_path / model_name)
    (tmp_path / statistics_name).parent.mkdir(exist_ok=True)
    envs.save(tmp_path / statistics_name)
    assert scores(tmp_path / model_name) == right


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_zip_without_statistics_gets_one_warning(trained, tmp_path, jobs):
    trained[0].save(tmp_path / "m.zip")
    with pytest.warns(UserWarning, match="Agent 'mine': .* normalized observations") as heard:
        scores(tmp_path / "m.zip", jobs=jobs)
    assert len(heard) == 1


def test_statistics_can_be_given_or_declined(trained, tmp_path):
    model, envs, right = trained
    path, saved = tmp_path / "m.zip", tmp_path / "elsewhere.pkl"
    model.save(path), envs.save(saved)
    for agent in (SB3Agent.load(path, envs), f"{path}(statistics={str(saved)!r})"):
        assert scores(agent) == right
    assert scores(SB3Agent(model, statistics=False)) == by_hand(model, dict)
    for wrong, message in ((path, "cannot be read as a saved VecNormalize"), (3, "must be")):
        with pytest.raises(InputError, match=message):
            SB3Agent(model, wrong)


def test_observations_that_the_caller_normalized_are_left_alone(trained, tmp_path):
    model, envs, right = trained
    model.save(tmp_path / "m.zip")
    plain = gym.make(ID, **SMALL)
    env = TransformObservation(plain, envs.normalize_obs, plain.observation_space)
    for agent in (SB3Agent(model), SB3Agent.load(tmp_path / "m.zip")):
        assert [play_episode(env, agent, seed).cost for seed in range(DAYS)] == right


def test_a_neighbours_statistics_are_not_applied_in_silence(trained, tmp_path):
    model, envs, _ = trained
    raw = MaskablePPO("MultiInputPolicy", gym.make(ID, **SMALL), **BRIEF).learn(32)
    raw.save(tmp_path / "raw.zip"), model.save(tmp_path / "m.zip")
    other = VecNormalize(SB3VecEnv(ID, 4, **SMALL), norm_obs_keys=envs.norm_obs_keys)
    other.reset(), other.save(tmp_path / "vecnormalize.pkl")
    assert scores(tmp_path / "raw.zip") == by_hand(raw, dict)
    with pytest.warns(UserWarning, match="not saved at the same step"):
        scores(tmp_path / "m.zip")


def test_normalized_rewards_alone_need_no_warning(tmp_path):
    envs = VecNormalize(SB3VecEnv(ID, 2, **SMALL), norm_obs=False)
    model = MaskablePPO("MultiInputPolicy", envs, **BRIEF).learn(64)
    model.save(tmp_path / "m.zip")
    assert scores(model) == scores(tmp_path / "m.zip") == by_hand(model, dict)


def test_gymnasiums_wrapper_is_found_given_or_missed_aloud(tmp_path):
    env = NormalizeObservation(FlattenObservation(gym.make(ID, **SMALL)))
    model = MaskablePPO("MlpPolicy", env, **BRIEF).learn(64)
    model.save(tmp_path / "m.zip")
    env.update_running_mean = False
    right = by_hand(model, lambda observation: env.observation(env.env.observation(observation)))
    assert scores(model) == right
    for given in (env, env.obs_rms):
        assert scores(SB3Agent.load(tmp_path / "m.zip", given)) == right
    with pytest.warns(UserWarning, match="normalized observations"):
        assert scores(tmp_path / "m.zip") != right


def test_the_statistics_of_several_copies_are_those_of_all_their_observations():
    seen = []

    def make():
        flat = FlattenObservation(gym.make(ID, **SMALL))
        noted = TransformObservation(flat, lambda one: seen.append(one) or one, None)
        return NormalizeObservation(noted)

    model = MaskablePPO("MlpPolicy", DummyVecEnv([make] * 3), **BRIEF).learn(96)
    pooled = SB3Agent(model).preprocessing().wrapper
    assert pooled.means[None] == pytest.approx(np.mean(seen, axis=0), abs=1e-3)
    assert pooled.variances[None] == pytest.approx(np.var(seen, axis=0), abs=1e-3)
    with pytest.warns(UserWarning, match="trained under TransformObservation"):
        scores(model)
