"""The native vector environment against Gymnasium's own loop over single environments."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from locker_gym.envs.threads import default_threads
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.errors import InvalidActionError, TooLargeError
from locker_gym.roads.search import router
from tests.worlds import random_scenario

EVERYTHING = {"observe_traffic": True, "observe_stop_times": True}


def assert_same(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        pairs = [(ours[key], theirs[key]) for key in ours]
    elif isinstance(ours, tuple) or getattr(ours, "dtype", None) == np.dtype(object):
        pairs = zip(ours, theirs, strict=True)
    else:
        assert np.array_equal(ours, theirs) if isinstance(ours, np.ndarray) else ours == theirs
        return
    for pair in pairs:
        assert_same(*pair)


def compare(env_id, count, mode, steps, threads=1, **options):
    native = gym.make_vec(env_id, count, autoreset_mode=mode, threads=threads, **options)
    looped = gym.make_vec(env_id, count, "sync", {"autoreset_mode": mode}, **options)
    assert isinstance(native, LockerVectorEnv)
    assert (native.metadata["autoreset_mode"], native.threads) == (mode, threads)
    assert native.observation_space == looped.observation_space
    assert_same(native.reset(seed=5), looped.reset(seed=5))
    rng, endings = np.random.default_rng(0), 0
    for _ in range(steps):
        # One in twenty is any action at all, so some are illegal.
        masks = native.action_masks() | (rng.random((count, 1)) < 0.05)
        actions = (rng.random(masks.shape) * masks).argmax(axis=1)
        ours, theirs = native.step(actions), looped.step(actions)
        theirs[4].setdefault("invalid_action", np.zeros(count, bool))
        theirs[4].setdefault("_invalid_action", np.zeros(count, bool))
        if mode == AutoresetMode.SAME_STEP:  # there the loop drops it for environments that reset
            ours[4]["invalid_action"][ours[2]] = ours[4]["_invalid_action"][ours[2]] = False
        assert_same(ours, theirs)
        assert ours[0] in native.observation_space
        endings += ours[2].sum()
        if mode == AutoresetMode.DISABLED and ours[2].any():
            resets = (envs.reset(options={"reset_mask": ours[2]})[0] for envs in (native, looped))
            assert_same(*resets)
    assert endings >= count


@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_gives_the_same_episodes_as_single_environments(mode):
    compare("LockerGym/City30-v0", 11, mode, 70, **EVERYTHING)


def test_threads_change_nothing():
    compare("LockerGym/City30-v0", 67, AutoresetMode.NEXT_STEP, 45, threads=2)


@pytest.mark.parametrize("triangles", [40, -1])
@pytest.mark.parametrize("routing", ["fastest", "shortest"])
def test_it_agrees_on_awkward_scenarios_by_both_path_methods(monkeypatch, triangles, routing):
    monkeypatch.setattr(router, "MAX_TRIANGLES_PER_ROAD", triangles)
    rng = np.random.default_rng(2)
    for _ in range(5):
        options = {"scenario": random_scenario(rng), "routing": routing}
        compare("LockerGym/Custom-v0", 9, AutoresetMode.SAME_STEP, 30, **options)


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
