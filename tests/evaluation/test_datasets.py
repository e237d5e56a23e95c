"""Minari reads what ``write_minari`` wrote, and the stored actions replay the stored episodes."""

import gymnasium as gym
import minari
import numpy as np
import pytest

from locker_gym import SUITES, InputError, bundled_scenario
from locker_gym.agents import NearestNeighbor
from locker_gym.evaluation import benchmark, write_minari

TINY, NAME = "LockerGym/Tiny-v0", "lockers/test-v0"


@pytest.fixture(autouse=True)
def datasets(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    return tmp_path


def row(observations, step):
    if isinstance(observations, dict):
        return {key: row(values, step) for key, values in observations.items()}
    return observations[step]


def replayed_costs(env=None):
    dataset, costs = minari.load_dataset(NAME), []
    env = env or dataset.recover_environment()
    assert dataset.observation_space == env.observation_space
    notes = dataset.storage.get_episode_metadata(range(len(dataset)))
    for episode, seed in zip(dataset, (int(one["seed"]) for one in notes), strict=True):
        np.testing.assert_equal(env.reset(seed=seed)[0], row(episode.observations, 0))
        for step, action in enumerate(episode.actions):
            masks = env.get_wrapper_attr("action_masks")()
            np.testing.assert_array_equal(masks, episode.infos["action_mask"][step])
            seen, *outcome, info = env.step(action)
            np.testing.assert_equal(seen, row(episode.observations, step + 1))
            stored = episode.rewards, episode.terminations, episode.truncations
            assert outcome == [one[step] for one in stored]
        costs.append(info["cost"])
    return costs


@pytest.mark.parametrize(
    ("env_id", "agent", "options"),
    [
        (TINY, "nearest", {}),
        ("LockerGym/City30-v0", "learned", {"customers": 8}),
        ("LockerGym/Choose30-v0", "replan", {"customers": 8, "accept": 0.7}),
        ("LockerGym/Jams30-v0", "rollout", {"customers": 5}),
        ("LockerGym/SameDay-v0", "replan", {"customers": 10}),
        ("LockerGym/Waves-v0", "nearest", {}),
        ("LockerGym/Custom-v0", "random", {"scenario": "bundled:tiny"}),
        ("LockerGym/Dispatch-v0", "leave-when-due", {"customers": 10}),
        ("LockerGym/Dispatch-v0", "leave-at-once", {"customers": 10, "actions": "parcels"}),
        ("LockerGym/Offers-v0", "offer-priced", {"days": 2, "chance": 0.03}),
        ("LockerSuite/PaperTrain-v0", "nearest", {}),
        ("LockerSuite/DispatchHeldOut-v0", "leave-at-once", {}),
    ],
)
def test_stored_episodes_replay_and_cost_what_a_benchmark_says(env_id, agent, options):
    count = len(SUITES[env_id].settings) if env_id in SUITES else 1 if "Waves" in env_id else 2
    write_minari(NAME, env_id, agent, count, progress=False, **options)
    scored = benchmark(env_id, [agent], count, 2_000_000, progress=False, **options)
    assert replayed_costs() == pytest.approx(scored["cost"].tolist())
    assert list(minari.list_local_datasets()) == [NAME]


class Own:
    def reset(self, problem, seed=None):
        pass

    def act(self, observation, state):
        return int(np.flatnonzero(observation["action_mask"])[-1])


@pytest.mark.filterwarnings("ignore:env_spec is not serializable")
def test_an_agent_and_an_environment_of_the_users_own():
    env = gym.wrappers.TransformReward(gym.make(TINY), lambda reward: 2 * reward)
    write_minari(NAME, env, Own(), 2, progress=False)
    assert len(replayed_costs(env)) == 2
    flat = gym.wrappers.FlattenObservation(gym.make(TINY))
    write_minari(NAME, flat, "nearest", 3, overwrite=True, progress=False)
    assert len(replayed_costs()) == 3
    scenario = bundled_scenario("tiny")
    write_minari(NAME, "LockerGym/Custom-v0", Own(), 1, overwrite=True, scenario=scenario)
    assert len(replayed_costs(gym.make(TINY))) == 1


class Failing(NearestNeighbor):
    def reset(self, problem, seed=None):
        if seed:
            raise RuntimeError("the second episode")
        super().reset(problem, seed)


def test_a_data_set_is_replaced_only_when_asked_and_only_by_a_whole_one(datasets):
    write_minari(NAME, TINY, "nearest", 3, progress=False)
    with pytest.raises(InputError, match="pass overwrite=True"):
        write_minari(NAME, TINY, "nearest", 1)
    with pytest.raises(RuntimeError, match="the second episode"):
        write_minari(NAME, TINY, Failing(), 2, 0, overwrite=True, progress=False)
    assert len(replayed_costs()) == 3
    assert {one.name for one in (datasets / "lockers").iterdir() if one.is_dir()} == {"test-v0"}
    (datasets / "notes-v0").mkdir()
    with pytest.raises(InputError, match="not a Minari data set"):
        write_minari("notes-v0", TINY, "nearest", overwrite=True)


@pytest.mark.parametrize(
    ("name", "env_id", "agent", "cause"),
    [
        ("../out-v0", TINY, "nearest", "A data set's id"),
        ("lockers/test", TINY, "nearest", "A data set's id"),
        (NAME, "LockerGym/Tinny-v0", "nearest", "Tiny"),
        (NAME, "LockerGym/SameDay-v0", "hindsight", "yardstick"),
        (NAME, TINY, "offer-flat", "cannot play LockerGym/Tiny-v0"),
    ],
)
def test_bad_input_is_refused(name, env_id, agent, cause):
    with pytest.raises(InputError, match=cause):
        write_minari(name, env_id, agent, 1, progress=False)
    assert not minari.list_local_datasets()
