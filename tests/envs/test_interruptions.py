"""After a Ctrl-C on any line of a step or a reset, an environment works or asks for a reset."""

import copy
import itertools
import sys
from contextlib import suppress

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded

import locker_gym
from locker_gym.envs._batch.signals import CALLED, STATUS, WORKING
from tests.worlds import NINE, SAME_DAY, assert_same

SMALL = {"customers": 3, "lockers": 1, "observe_stop_times": True}
CITY = "LockerGym/City30-v0"


def is_interrupted(call, line):
    """Raise KeyboardInterrupt at the so-manyth distinct line of the environments' code."""
    lines = set()

    def trace(frame, event, _):
        if not frame.f_globals["__name__"].startswith(("locker_gym.envs", "locker_gym.training")):
            return None
        if event == "line":
            lines.add((frame.f_code, frame.f_lineno))
        if len(lines) == line:
            raise KeyboardInterrupt
        return trace

    tracer = sys.gettrace()
    try:
        sys.settrace(trace)
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(tracer)
    return False


def check_every_line(begin, call, step, check_at_once=lambda: None):
    """``begin`` resets with a seed, and plays up to the place at which ``call`` is interrupted."""
    fresh, without_the_call = begin(), step()
    begin()
    call()
    with_the_call = None
    with suppress(ResetNeeded):
        with_the_call = step()
    for line in itertools.count(1):
        assert_same(begin(), fresh)
        if not is_interrupted(call, line):
            break
        check_at_once()
        with suppress(ResetNeeded):
            result = step()
            try:
                assert_same(result, without_the_call)
            except AssertionError:
                assert_same(result, with_the_call)
    assert line > 15


@pytest.mark.parametrize(
    ("mode", "method"), [("NextStep", "step"), ("SameStep", "step"), ("NextStep", "reset")]
)
def test_the_vector_environment(mode, method):
    envs = gym.make_vec(CITY, 32, threads=2, autoreset_mode=mode, **SMALL | {"customers": 2})

    def step():
        return envs.step(envs.action_masks().argmax(axis=1))

    def no_thread_works():
        assert envs._batch.shares[1].signal[STATUS] not in (CALLED, WORKING)

    call = step if method == "step" else lambda: envs.reset(seed=8)
    check_every_line(lambda: (envs.reset(seed=7), step()), call, step, no_thread_works)


def test_stop_times_are_not_taken_from_an_interrupted_reset():
    env, other = (gym.make(CITY, **SMALL).unwrapped for _ in range(2))
    fresh = other.reset(seed=1)
    for line in itertools.count(1):
        env.reset(seed=0)
        if not is_interrupted(lambda: env.reset(seed=1), line):
            break
        assert_same(env.reset(seed=1), fresh)


@pytest.mark.parametrize("method", ["step", "reset"])
def test_the_single_environment(method):
    real = gym.make(CITY, **SMALL | {"customers": 1}).unwrapped
    real.reset(seed=0)
    env = locker_gym.LockerEnv(real.problem)
    options = {"state": real.state, "day": real.day}

    def step():
        return env.step(1)

    call = step if method == "step" else lambda: env.reset(seed=7, options=options)
    check_every_line(lambda: env.reset(seed=7), call, step)


@pytest.mark.parametrize("method", ["step", "reset"])
def test_the_multi_agent_environment(method):
    env = locker_gym.LockerAECEnv(CITY, customers=4, lockers=1)

    def step():
        van = env.agent_selection
        env.step(int(env.single.unwrapped.action_masks().argmax()))
        return van, env.last()

    check_every_line(
        lambda: (env.reset(seed=7), step()),
        step if method == "step" else lambda: env.reset(seed=8),
        step,
    )


@pytest.mark.parametrize("method", ["step", "reset"])
def test_the_adapter_for_stable_baselines3(method):
    from locker_gym.training import SB3VecEnv

    envs = SB3VecEnv(CITY, 2, customers=3, lockers=0, vehicles=1)

    def reset(seed):
        envs.seed(seed)
        return envs.reset()

    def step():
        return envs.step(envs.vector_env.action_masks().argmax(axis=1))

    def finish():
        while not (result := step())[2].all():
            pass
        return result[0], result[3][0]["episode"]["l"], result[3][0]["episode"]["r"]

    call = step if method == "step" else lambda: reset(8)
    check_every_line(lambda: (reset(7), step()[:3]), call, finish)


def test_a_copy_of_an_environment_that_refused_a_state_asks_for_a_reset():
    real = gym.make(SAME_DAY, **SMALL, chance=1).unwrapped
    real.reset(seed=0)
    state, env = real.state, locker_gym.LockerEnv(real.problem)
    lost = copy.copy(state)
    vars(lost).update(vehicle=10**8, time=NINE + 60.0)
    with pytest.raises(locker_gym.InputError):
        env.reset(options={"state": lost})
    twin = copy.deepcopy(env)
    with pytest.raises(ResetNeeded):
        twin.step(0)
    assert_same(twin.reset(seed=1), env.reset(seed=1))


def test_a_partial_reset_does_not_follow_an_interruption():
    envs = gym.make_vec(CITY, 2, **SMALL)
    envs.reset(seed=0)
    assert is_interrupted(lambda: envs.step(np.ones(2, int)), 30)
    with pytest.raises(ResetNeeded, match="every environment"):
        envs.reset(options={"reset_mask": np.array([True, False])})
