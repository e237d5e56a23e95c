"""``numeric_info``, ``step_costs()``, ``routes()`` and ``max_episode_steps``."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

from locker_gym import InputError, LockerEnv
from tests.worlds import SAME_DAY, assert_same, at_random, compare_vectors, play, random_town

CITY = "LockerGym/City30-v0"
SMALL = {"customers": 5, "lockers": 1}
NUMERIC = [(SAME_DAY, SMALL), (CITY, SMALL | {"numeric_info": True})]


def form(info):
    """The keys, types and shapes, once each value is known to be numeric."""
    if isinstance(info, dict):
        return tuple((key, form(value)) for key, value in sorted(info.items()))
    assert np.asarray(info).dtype.kind in "bif"
    return type(info), np.asarray(info).dtype, np.shape(info)


def random_actions(envs, rng):
    masks = envs.action_masks()
    return (rng.random(masks.shape) * masks).argmax(axis=1)


@pytest.mark.parametrize(("env_id", "options"), NUMERIC)
def test_a_numeric_info_has_one_form(env_id, options):
    env, rng, forms = gym.make(env_id, **options), np.random.default_rng(0), set()
    for seed in range(3):
        (_, info), ended = env.reset(seed=seed), False
        forms.add(form(info))
        while not ended:
            *_, ended, _, info = env.step(rng.integers(7))
            forms.add(form(info))
    assert len(forms) == 1
    assert info["cost"] == pytest.approx(sum(info["costs"].values()))


@pytest.mark.parametrize(("env_id", "options"), NUMERIC)
def test_a_vectors_numeric_info_has_one_form(env_id, options):
    envs, rng = gym.make_vec(env_id, 3, **options), np.random.default_rng(0)
    forms, endings = {form(envs.reset(seed=0)[1])}, 0
    while endings < 6:
        *_, ended, _, info = envs.step(random_actions(envs, rng))
        forms.add(form(info))
        endings += ended.sum()
    assert len(forms) == 1


@pytest.mark.parametrize("env_id", [CITY, SAME_DAY])
def test_numeric_info_changes_nothing_else(env_id):
    plain, numeric = (gym.make(env_id, **SMALL, numeric_info=flag) for flag in (False, True))
    plain.reset(seed=0), numeric.reset(seed=0)
    ended = False
    while not ended:
        action = plain.unwrapped.state.legal_actions[-1]
        (*step, info), (*other_step, numbers) = plain.step(action), numeric.step(action)
        assert_same(tuple(step), tuple(other_step))
        ended = step[2]
    assert info.pop("routes") == numeric.unwrapped.routes()
    assert_same(info, numbers)


def test_step_costs_add_up_to_each_reward_and_to_each_part():
    rng = np.random.default_rng(1)
    for seed in range(20):
        env, ended = LockerEnv(random_town(rng)), False
        env.reset(seed=seed)
        totals = dict.fromkeys(env.cost_parts, 0.0)
        assert env.step_costs() == totals
        while not ended:
            _, reward, ended, _, info = env.step(at_random(rng)(env.state) * (rng.random() < 0.9))
            assert sum(env.step_costs().values()) == pytest.approx(-reward * env.reward_scale)
            totals = {part: totals[part] + cost for part, cost in env.step_costs().items()}
        assert totals == pytest.approx(info["costs"], abs=1e-6)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_vectors_step_costs_and_routes_are_the_single_environments(mode):
    envs = gym.make_vec(SAME_DAY, 2, autoreset_mode=mode, max_episode_steps=9, **SMALL)
    env = gym.make(SAME_DAY, max_episode_steps=9, **SMALL)
    envs.reset(seed=0), env.reset(seed=1)
    rng, endings = np.random.default_rng(0), set()
    for _ in range(60):
        actions = random_actions(envs, rng)
        envs.step(actions)
        _, _, terminated, truncated, _ = env.step(actions[1])
        assert envs.routes(1) == env.unwrapped.routes()
        assert {
            part: row[1] for part, row in envs.step_costs().items()
        } == env.unwrapped.step_costs()
        if terminated or truncated:
            endings.add(terminated)
            env.reset()
            if mode == AutoresetMode.NEXT_STEP:
                envs.step(random_actions(envs, rng))
    assert endings == {True, False}


def test_routes_grow_with_the_episode():
    env = gym.make(CITY, **SMALL).unwrapped
    with pytest.raises(gym.error.ResetNeeded):
        env.routes()
    play(env, [4, 0, 2])
    assert env.routes() == [[0, 4], [0], [0, 2]]


@pytest.mark.parametrize("env_id", [CITY, SAME_DAY])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_vector_truncates_as_gymnasiums_time_limit_does(env_id, mode):
    limit = 7 if env_id == CITY else 9
    compare_vectors(env_id, 3, mode, 30, max_episode_steps=limit, **SMALL)


@pytest.mark.parametrize("limit", [0, 1.5, "5"])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(InputError, match="max_episode_steps must be a whole number"):
        gym.make_vec(CITY, 2, max_episode_steps=limit)


def test_an_unknown_argument_is_both_kinds_of_error():
    for kind in (TypeError, InputError):
        with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
            LockerEnv("bundled:tiny", frameskip=1)
