"""The native vector environment against Gymnasium's own loop over single environments."""

import copy
import time

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from locker_gym.envs._batch import workers
from locker_gym.envs.threads import default_threads
from locker_gym.errors import InvalidActionError, TooLargeError
from locker_gym.roads.search import router
from tests.worlds import assert_same, compare_vectors, random_scenario

EVERYTHING = {"observe_traffic": True, "observe_stop_times": True}


@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_gives_the_same_episodes_as_single_environments(mode):
    compare_vectors("LockerGym/City30-v0", 11, mode, 70, **EVERYTHING)


def test_threads_change_nothing():
    compare_vectors("LockerGym/City30-v0", 67, AutoresetMode.NEXT_STEP, 45, threads=2)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_what_a_step_returns_is_the_callers_own(mode):
    """Later steps leave it alone, and writing over it changes no later step."""
    options = {"threads": 2, "autoreset_mode": mode, "max_episode_steps": 5}
    envs, other = (gym.make_vec("LockerGym/Tiny-v0", 35, **options) for _ in range(2))
    kept, copies = [envs.reset(seed=0)], [copy.deepcopy(other.reset(seed=0))]
    for actions in np.random.default_rng(0).integers(envs.single_action_space.n, size=(14, 35)):
        kept.append(envs.step(actions))
        observation, *columns, info = step = other.step(actions)
        copies.append(copy.deepcopy(step))
        for array in (*observation.values(), *columns, info["action_mask"], info["_action_mask"]):
            array[...] = 0
    assert_same(tuple(kept), tuple(copies))


def test_ctrl_c_gets_out_of_a_step_whose_thread_never_answers(monkeypatch):
    envs, waits = gym.make_vec("LockerGym/Tiny-v0", 64, threads=2), []
    envs.reset(seed=0)

    def never_done(signal, looks):
        waits.append(time.monotonic())
        assert waits[-1] - waits[0] < 30, "It is still waiting."
        if len(waits) == 1:
            raise KeyboardInterrupt
        return False

    monkeypatch.setattr(workers, "await_step", never_done)
    monkeypatch.setattr(workers, "_INTERRUPTED_WAIT_S", 0.2)
    with pytest.raises(KeyboardInterrupt):
        envs.step(np.ones(64, int))
    assert len(waits) > 1


@pytest.mark.parametrize("triangles", [40, -1])
@pytest.mark.parametrize("routing", ["fastest", "shortest"])
def test_it_agrees_on_awkward_scenarios_by_both_path_methods(monkeypatch, triangles, routing):
    monkeypatch.setattr(router, "MAX_TRIANGLES_PER_ROAD", triangles)
    rng = np.random.default_rng(2)
    for _ in range(5):
        options = {"scenario": random_scenario(rng), "routing": routing}
        compare_vectors("LockerGym/Custom-v0", 9, AutoresetMode.SAME_STEP, 30, **options)


def test_a_copy_carries_on_identically():
    envs = gym.make_vec("LockerGym/City30-v0", 10)
    envs.reset(seed=0)
    for step in range(80):
        if step % 25 == 0:
            twin = copy.deepcopy(envs)
        actions = envs.action_masks().argmax(axis=1)
        assert_same(envs.step(actions), twin.step(actions))


def test_gymnasiums_statistics_wrapper_sees_whole_episodes():
    envs = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec("LockerGym/City30-v0", 4))
    observation, _ = envs.reset(seed=0)
    ended = np.zeros(4, bool)
    while not ended.any():
        observation, _, ended, _, info = envs.step(observation["action_mask"].argmax(axis=1))
    returns = info["episode"]["r"][ended] * envs.unwrapped.reward_scale
    np.testing.assert_allclose(-returns, info["cost"][ended])


def test_bad_actions_move_no_environment():
    envs = gym.make_vec("LockerGym/City30-v0", 2, on_invalid="raise", vehicles=1)
    envs.reset(seed=0)
    before = envs.state(0)
    for actions, message in [
        ([1, 0], "illegal in environment 1"),
        ([1, 37], "0 to 36"),
        ([-1, 1], "0 to 36"),
        (np.array([1, 2**64 - 1], np.uint64), "0 to 36"),
        ([1], "2 whole"),
    ]:
        with pytest.raises(InvalidActionError, match=message):
            envs.step(actions)
    assert envs.state(0) == before


def test_too_many_environments_are_refused():
    with pytest.raises(TooLargeError, match="past the limit of 8 GB"):
        gym.make_vec("LockerGym/City30-v0", 10**7)


def test_job_runners_can_limit_the_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert default_threads() == gym.make_vec("LockerGym/City30-v0", 128).threads == 1
