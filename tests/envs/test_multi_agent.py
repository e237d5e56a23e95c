"""The PettingZoo environment: its API, and that it plays the single environment's episodes."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from pettingzoo.test import api_test, seed_test

from locker_gym import InputError, LockerAECEnv, LockerEnv
from locker_gym.envs.wrappers import ReweightCosts
from locker_gym.errors import InvalidActionError
from tests.worlds import (
    IDS,
    SAME_DAY,
    assert_same,
    at_random,
    on_street,
    play_to_the_end,
    random_town,
)

MAKES = [(env_id, {}) for env_id in (*IDS, SAME_DAY)]
MAKES += [("LockerGym/Custom-v0", {"scenario": on_street([0, 1, 2, 2], 2), "orders": True})]


@pytest.mark.filterwarnings("ignore:The unknown reset options")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("env_id", "options"), MAKES)
def test_pettingzoos_own_tests_pass(env_id, options):
    api_test(LockerAECEnv(env_id, **options), num_cycles=20)
    seed_test(lambda: LockerAECEnv(env_id, **options), num_cycles=10)


def test_it_plays_the_single_environments_episodes_and_every_van_gets_the_whole_reward():
    rng = np.random.default_rng(0)
    for seed in range(15):
        town = random_town(rng)
        single, env = LockerEnv(town), LockerAECEnv("LockerGym/Custom-v0", scenario=town)
        first, _ = single.reset(seed=seed)
        decisions, steps = play_to_the_end(single, at_random(rng), seed)
        turns = list(zip(decisions, [first, *(step[0] for step in steps)], strict=False))
        env.reset(seed=seed)
        returns = dict.fromkeys(env.possible_agents, 0.0)
        for agent in env.agent_iter():
            observation, reward, terminated, _, info = env.last()
            returns[agent] += reward
            assert terminated == (not turns)
            if terminated:
                assert info["costs"] == steps[-1][4]["costs"]
                env.step(None)
                continue
            (state, action), right = turns.pop(0)
            assert agent == f"van_{state.vehicle}"
            assert_same(observation, {"observation": right, "action_mask": right["action_mask"]})
            others = [env.observe(other)["action_mask"] for other in env.agents if other != agent]
            assert not np.any(others)
            env.step(action)
        whole = -steps[-1][4]["cost"] / single.reward_scale
        assert list(returns.values()) == pytest.approx([whole] * town.fleet.vehicles)


def test_it_takes_a_wrapped_environment():
    town = on_street([0, 1, 2], 2, vehicles=2)
    single = gym.make("LockerGym/Custom-v0", scenario=town, max_episode_steps=1)
    env = LockerAECEnv(gym.wrappers.FlattenObservation(ReweightCosts(single, service=0)))
    env.reset(seed=0)
    env.step(2)
    observation, reward, terminated, truncated, _ = env.last()
    assert (env.agent_selection, terminated, truncated) == ("van_1", False, True)
    assert reward * single.unwrapped.reward_scale == pytest.approx(-2 * 500)
    assert env.state() in env.state_space
    np.testing.assert_array_equal(observation["observation"], env.state())
    env.step(None), env.step(None)
    assert not env.agents


def test_a_copy_and_a_simulator_carry_on_from_the_middle():
    env = LockerAECEnv("LockerGym/City30-v0", render_mode="ansi")
    env.reset(seed=0)
    env.step(3)
    twin, core = copy.deepcopy(env), env.single.unwrapped
    simulator = LockerAECEnv(LockerEnv(core.problem))
    simulator.reset(options={"state": core.state, "day": core.day})
    for one in (env, twin, simulator):
        assert one.agent_selection == "van_1"
        one.step(5)
    assert twin.rewards == env.rewards == pytest.approx(simulator.rewards)
    assert env.render() == core.render() != ""


def test_mistakes_are_explained_and_change_nothing():
    env = LockerAECEnv("LockerGym/City30-v0", on_invalid="raise")
    for call in (lambda: env.step(1), lambda: env.observe("van_0"), env.state):
        with pytest.raises(gym.error.ResetNeeded):
            call()
    with pytest.warns(UserWarning, match=r"\['days'\] are ignored"):
        env.reset(seed=0, options={"days": 1})
    env.step(1)
    before = env.last()
    for action in (1, None):
        with pytest.raises(InvalidActionError):
            env.step(action)
    assert_same(env.last(), before)
    with pytest.raises(InputError, match="neither a locker-gym id"):
        LockerAECEnv("CartPole-v1")
    with pytest.raises(InputError, match="go with an id"):
        LockerAECEnv(env.single, vehicles=2)
