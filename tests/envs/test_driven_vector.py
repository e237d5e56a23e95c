"""The vector environment of Dispatch and Offers, against Gymnasium's loop over single ones."""

import copy
import multiprocessing
import os
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode

from locker_gym.envs._driving import jobs
from locker_gym.envs.driven_vector import PlannerDrivenVectorEnv
from locker_gym.envs.registration import DISPATCH, OFFERS
from locker_gym.errors import InputError, InvalidActionError
from tests.worlds import assert_same

CASES = {
    "timing": (DISPATCH, {"customers": 12}),
    "parcels": (DISPATCH, {"customers": 12, "actions": "parcels", "numeric_info": False}),
    "offers": (OFFERS, {"days": 1, "volume": 0.15, "iterations": 2}),
}


def make(case, count=3, **arguments):
    env_id, options = CASES[case]
    envs = gym.make_vec(env_id, count, **options | arguments)
    envs.action_space.seed(0)
    return envs


@pytest.mark.parametrize(
    ("case", "mode", "threads", "limit"),
    [
        *((case, mode, 2, None) for case in CASES for mode in AutoresetMode),
        ("timing", AutoresetMode.NEXT_STEP, 1, 4),
        ("offers", AutoresetMode.SAME_STEP, 3, 6),
    ],
)
def test_it_gives_the_same_episodes_as_single_environments(case, mode, threads, limit):
    env_id, options = CASES[case]
    native = make(case, autoreset_mode=mode, threads=threads, max_episode_steps=limit)
    looped = gym.vector.SyncVectorEnv(
        [lambda: gym.make(env_id, limit, disable_env_checker=True, **options)] * 3,
        autoreset_mode=mode,
    )
    assert isinstance(native, PlannerDrivenVectorEnv)
    assert (native.metadata["autoreset_mode"], native.threads) == (mode, threads)
    assert native.observation_space == looped.observation_space
    assert native.action_space == looped.action_space
    assert_same(native.reset(seed=5), looped.reset(seed=5))
    endings = 0
    while endings < 5:
        np.testing.assert_array_equal(native.action_masks(), looped.call("action_masks"))
        actions = native.action_space.sample()
        ours = native.step(actions)
        assert_same(ours, looped.step(actions))
        assert ours[0] in native.observation_space
        costs = sum(native.step_costs().values())
        assert costs == pytest.approx(-ours[1] * native.reward_scale, abs=1e-6)
        endings += (ended := ours[2] | ours[3]).sum()
        if mode == AutoresetMode.DISABLED and ended.any():
            with pytest.raises(ResetNeeded, match="reset_mask"):
                native.step(actions)
            assert_same(*(one.reset(options={"reset_mask": ended}) for one in (native, looped)))
    assert native.call("summary") == looped.call("summary")
    assert native.state(1).legal_actions == looped.envs[1].unwrapped.state.legal_actions


@pytest.mark.parametrize(
    ("case", "options"), [("offers", {}), ("timing", {}), ("timing", {"jams_at_once": 2})]
)
def test_a_copy_plays_on_in_the_same_way(case, options):
    envs = make(case, 2, threads=2, **options)
    envs.reset(seed=0)
    for _ in range(2):
        envs.step(envs.action_space.sample())
    twins = pickle.loads(pickle.dumps(envs)), copy.deepcopy(envs)
    for _ in range(12):
        actions = envs.action_space.sample()
        result = envs.step(actions)
        for twin in twins:
            assert_same(twin.step(actions), result)


def test_a_refused_action_steps_no_environment():
    envs, other = make("timing"), make("timing")
    with pytest.raises(ResetNeeded):
        envs.step([1, 1, 1])
    assert_same(envs.reset(seed=[4, 0, 9]), other.reset(seed=[4, 0, 9]))
    for actions, words in (([1, 1, 2], "Environment 2"), ([1, 1], "shape"), ([1, [1], 1], "shape")):
        with pytest.raises(InvalidActionError, match=words):
            envs.step(actions)
    with pytest.raises(InputError, match="reset_mask"):
        envs.reset(options={"day": None})
    assert_same(envs.step([1, 0, 1]), other.step([1, 0, 1]))


@pytest.mark.parametrize("calls", [1, 3, 6])
def test_after_a_ctrl_c_it_asks_for_a_reset_and_then_plays_as_before(monkeypatch, calls):
    envs, post, left = make("timing", 4, threads=2), jobs.JobRunner._post, iter(range(calls)[::-1])
    expected = envs.reset(seed=0), envs.step([1] * 4)

    def interrupted(*arguments):
        post(*arguments)
        if not next(left):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(jobs.JobRunner, "_post", interrupted)
        with pytest.raises(KeyboardInterrupt):
            envs.step([1] * 4)
    with pytest.raises(ResetNeeded):
        envs.step([1] * 4)
    assert_same((envs.reset(seed=0), envs.step([1] * 4)), expected)


@pytest.mark.parametrize("case", ["timing", "offers"])
def test_the_adapter_for_stable_baselines3_matches_its_own_loop(case):
    from stable_baselines3.common.env_util import make_vec_env

    from locker_gym.training import SB3VecEnv

    env_id, options = CASES[case]
    ours = SB3VecEnv(env_id, 2, **options)
    theirs = make_vec_env(lambda: gym.make(env_id, **options), 2)
    ours.seed(7), theirs.seed(7)
    assert_same(ours.reset(), theirs.reset())
    endings = 0
    while endings < 2:
        np.testing.assert_array_equal(*(one.env_method("action_masks") for one in (ours, theirs)))
        (*own, own_infos), (*other, infos) = (one.step(np.ones(2, int)) for one in (ours, theirs))
        assert_same(tuple(own), tuple(other))
        for env in np.flatnonzero(own[2]):
            assert own_infos[env].pop("episode")["l"] == infos[env].pop("episode")["l"]
            assert_same(own_infos[env], infos[env])
            endings += 1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_plays_on_with_threads_of_its_own():
    envs = make("timing", 4, threads=2)
    envs.reset(seed=0)
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def play():
        return [envs.step([1] * 4)[1].tolist() for _ in range(5)]

    child = context.Process(target=lambda: theirs.send(play()), daemon=True)
    child.start()
    assert ours.poll(60)
    assert ours.recv() == play()
    child.join()


@pytest.mark.parametrize(
    "arguments",
    [{"wrappers": [gym.wrappers.RecordEpisodeStatistics]}, {"vector_kwargs": {"copy": False}}],
    ids=["wrappers", "vector_kwargs"],
)
def test_make_vec_still_takes_what_it_took_before_dispatch_had_a_native_batch(arguments):
    looped = gym.make_vec("LockerGym/Dispatch-v0", 2, customers=8, **arguments)
    native = gym.make_vec("LockerGym/Dispatch-v0", 2, customers=8)
    assert isinstance(looped, gym.vector.SyncVectorEnv)
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    assert (looped.reset(seed=3)[0] == native.reset(seed=3)[0]).all()
    assert type(gym.make_vec(looped.spec)) is type(looped)
    assert type(gym.make_vec(native.spec)) is type(native)
