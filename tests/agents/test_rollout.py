"""Nearest Neighbour and Rollout."""

import copy

import gymnasium as gym
import numpy as np
import pytest

from locker_gym import LockerEnv
from locker_gym.agents import Agent, NearestNeighbor, Random, Rollout
from locker_gym.errors import InputError
from locker_gym.evaluation import play_episode
from tests.worlds import legal_action, on_street, random_scenario


class Farthest(Agent):
    def act(self, observation, state):
        return max(
            state.legal_actions, key=lambda stop: (stop > 0, observation["travel_time"][stop])
        )


def test_nearest_neighbour_on_paper():
    scenario = on_street([0, 4, 1, 2, 2], 4, vehicles=1, capacity=3)
    assert play_episode(LockerEnv(scenario), NearestNeighbor(), 0).routes == [[0, 2, 3, 4, 0, 1, 0]]


@pytest.mark.parametrize("routing", ["fastest", "shortest"])
def test_nearest_neighbour_takes_the_least_of_the_table(routing):
    env, agent = gym.make("LockerGym/City30-v0", routing=routing).unwrapped, NearestNeighbor()
    observation, _ = env.reset(seed=0)
    agent.reset(env.problem)
    while (state := env.state).remaining:
        table = env.problem.travel_table(state.time, state.traffic, metres=True)
        nearness = (table.seconds if routing == "fastest" else table.metres)[state.stop]
        action = agent.act(observation, state)
        assert action == min(filter(None, state.legal_actions), key=nearness.__getitem__, default=0)
        observation, *_ = env.step(action)


@pytest.mark.parametrize("routing", ["fastest", "shortest"])
def test_on_fixed_speeds_rollout_is_never_worse_than_its_base(routing):
    rng, gains = np.random.default_rng(0), []
    for _ in range(80):
        env = LockerEnv(random_scenario(rng, fixed_speeds=True), routing=routing)
        costs = [play_episode(env, agent, 0).cost for agent in (NearestNeighbor(), Rollout())]
        gains.append(costs[0] - costs[1])
    assert min(gains) > -1e-6
    assert max(gains) > 1000


def test_the_base_policy_can_be_replaced():
    rng, gains = np.random.default_rng(1), []
    for _ in range(15):
        env = LockerEnv(random_scenario(rng, fixed_speeds=True))
        costs = [
            play_episode(env, agent, 0).cost for agent in (Farthest(), Rollout(base=Farthest()))
        ]
        gains.append(costs[0] - costs[1])
    assert min(gains) > -1e-6
    assert max(gains) > 1000


def test_an_actions_value_is_the_cost_of_taking_it_in_a_copy_of_the_environment():
    env = LockerEnv(random_scenario(np.random.default_rng(8), fixed_speeds=True), vehicles=2)
    env.reset(seed=0)
    rollout, nearest = Rollout(), NearestNeighbor()
    rollout.reset(env.problem, 0), nearest.reset(env.problem, 0)
    values = rollout.expected_costs(env.state)
    assert len(set(values.values())) > 2
    for action, value in values.items():
        twin = copy.deepcopy(env)
        observation, _, done, _, info = twin.step(action)
        while not done:
            observation, _, done, _, info = twin.step(nearest.act(observation, twin.state))
        assert value == pytest.approx(info["cost"])


@pytest.mark.parametrize("samples", [0, 3, 9])
def test_compiled_futures_match_stepping_the_environment_through_them(samples):
    rng = np.random.default_rng(samples)
    for seed in range(10):
        env = LockerEnv(random_scenario(rng), routing=rng.choice(["fastest", "shortest"]))
        env.reset(seed=seed)
        for _ in range(3):
            state = env.state
            if env.step(legal_action(rng, env.action_masks()))[2]:
                break
        values = []
        for agent in (Rollout(samples), Rollout(samples, base=NearestNeighbor())):
            agent.reset(env.problem, seed)
            values.append(agent.expected_costs(state))
        assert values[0] == pytest.approx(values[1], rel=1e-9)


def test_on_the_city_rollout_beats_its_base_and_uses_some_lockers():
    env = gym.make("LockerGym/City30-v0")
    days = [
        [play_episode(env, agent, seed) for seed in range(10)]
        for agent in (Rollout(), NearestNeighbor(), Random())
    ]
    rollout, nearest, random = (np.mean([day.cost for day in played]) for played in days)
    assert 1.1 < nearest / rollout < 1.35 < random / rollout
    assert 1 <= np.median([day.lockers_used for day in days[0]]) <= 5
    assert not any(day.invalid_actions for played in days for day in played)


def test_an_agent_that_was_not_reset_says_so():
    env, agent = gym.make("LockerGym/City30-v0").unwrapped, Rollout()
    observation, _ = env.reset(seed=0)
    with pytest.raises(InputError, match=r"agent\.reset"):
        agent.act(observation, env.state)
    agent.reset(env.problem)
    other = gym.make("LockerGym/City100-v0").unwrapped
    other.reset(seed=0)
    with pytest.raises(InputError, match="does not belong to the problem"):
        agent.act(observation, other.state)
