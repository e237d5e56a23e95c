"""The wrappers, on a day that is worked out on paper."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from locker_gym import InputError
from locker_gym.envs.wrappers import (
    CostsInInfo,
    FlattenWithMask,
    KeepKeys,
    RewardAtEnd,
    ReweightCosts,
)
from tests.worlds import SAME_DAY, on_street, play

# The van drives 1 minute to a home, and 2 more to a locker that is 500 m from the other customer.
ACTIONS = [1, 3]
STEP_COSTS = [
    {"driving": 500, "service": 2500},
    {"driving": 2500, "service": 2000, "locker": 1500, "walking": 1000},
]
WRAPPERS = {
    "ReweightCosts": lambda env: ReweightCosts(env, walking=3),
    "RewardAtEnd": RewardAtEnd,
    "CostsInInfo": CostsInInfo,
    "KeepKeys": lambda env: KeepKeys(env, ["x"]),
    "FlattenWithMask": FlattenWithMask,
}


def make(**options):
    town = on_street([0, 1, 3, 3], 2, x=[0, 1000, 3500, 3000], vehicles=1)
    return gym.make("LockerGym/Custom-v0", scenario=town, **options)


def money(env, steps):
    return [-step[1] * env.unwrapped.reward_scale for step in steps]


def test_reweighting_changes_the_rewards_and_not_the_cost():
    env = ReweightCosts(make(), walking=3, driving=0)
    steps = play(env, ACTIONS)
    assert money(env, steps) == pytest.approx([2500, 2000 + 1500 + 3000])
    assert steps[-1][4]["cost"] == pytest.approx(10_000)


def test_the_reward_comes_at_the_end_of_each_episode_or_at_its_truncation():
    env = RewardAtEnd(make())
    for _ in range(2):
        assert money(env, play(env, ACTIONS)) == pytest.approx([0, 10_000])
    env = RewardAtEnd(make(max_episode_steps=1))
    assert money(env, play(env, ACTIONS[:1])) == pytest.approx([3000])


def test_costs_in_info():
    env = CostsInInfo(make())
    nothing = dict.fromkeys(env.unwrapped.cost_parts, 0)
    for step, right in zip(play(env, ACTIONS), STEP_COSTS, strict=True):
        assert step[4]["step_costs"] == pytest.approx(nothing | right)
    assert env.reset()[1]["step_costs"] == nothing


def test_keeping_keys_keeps_the_mask():
    env = KeepKeys(make(), ["x", "clock"])
    kept, whole = env.reset(seed=0)[0], make().reset(seed=0)[0]
    assert set(kept) == set(env.observation_space) == {"action_mask", "x", "clock"}
    assert all(np.array_equal(kept[key], whole[key]) for key in kept)


def test_flattening_keeps_the_mask_apart():
    env = FlattenWithMask(KeepKeys(make(), ["is_locker"]), features="observation", mask="legal")
    observation = play(env, ACTIONS[:1])[0][0]
    assert observation in env.observation_space
    assert observation["legal"].tolist() == [1, 0, 1, 1]
    assert observation["observation"].tolist() == [1, 0, 1, 1, 0, 0, 0, 1]


@pytest.mark.filterwarnings("ignore:.*is different from the unwrapped version")
@pytest.mark.parametrize("name", WRAPPERS)
def test_each_passes_gymnasiums_checker_and_can_be_made_again_from_its_spec(name):
    env = WRAPPERS[name](gym.make(SAME_DAY, customers=4, lockers=1))
    check_env(env, skip_render_check=True, skip_close_check=True)
    again = gym.make(env.spec)
    assert (type(again), again.observation_space) == (type(env), env.observation_space)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda: ReweightCosts(make(), walk=1), "Did you mean 'walking'"),
        (lambda: ReweightCosts(make(), late=1), "no part of the cost here"),
        (lambda: ReweightCosts(make(), walking=float("nan")), "must be a number"),
        (lambda: KeepKeys(make(), ["clocks"]), "Did you mean 'clock'"),
        (lambda: CostsInInfo(gym.make("CartPole-v1")), "not a locker-gym environment"),
    ],
)
def test_a_mistake_is_explained(wrap, message):
    with pytest.raises(InputError, match=message):
        wrap()
