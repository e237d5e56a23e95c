"""Changing the traffic after a time changes nothing that an agent is given, or does, up to it."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from locker_gym.agents import make_agent
from locker_gym.clock import slot_at
from locker_gym.roads.days import RecordedDay


def transcript(env, agent, day):
    """Each decision's time, with all that the agent was given and what it chose."""
    observation, info = env.reset(seed=4, options={"day": day})
    agent.reset(env.unwrapped.problem, seed=4)
    reward, done, lines = 0.0, False, []
    while not done:
        state = env.unwrapped.state
        action = agent.act(observation, state)
        lines.append((state.time, state, (observation, reward, info, action)))
        observation, reward, done, _, info = env.step(action)
    return lines, info["cost"]


@pytest.mark.parametrize(
    "name",
    ["random", "nearest", "rollout(samples=2)", "replan", "learned", "learned-search(samples=2)"],
)
def test_the_future_changes_nothing_before_it(name):
    options = {"observe_traffic": True, "observe_stop_times": True}
    env = gym.make("LockerGym/City30-v0", customers=14, lockers=2, capacity=5, **options)
    env.reset(seed=4)
    problem, first = env.unwrapped.problem, slot_at(env.unwrapped.problem.start)
    speeds = env.unwrapped.day.speeds_from(problem.network, problem.traffic, problem.start, 60)
    before, cost = transcript(env, make_agent(name), RecordedDay(speeds, first))

    under_way = 0
    for time, _, _ in (before[4], before[-3]):
        changed = speeds.copy()
        changed[slot_at(time) - first + 1 :] *= 0.4
        after, other_cost = transcript(env, make_agent(name), RecordedDay(changed, first))
        assert other_cost != cost
        for old, new in zip(before, after, strict=False):
            if old[0] <= time:
                assert old[1] == new[1]
                assert data_equivalence(old[2], new[2], exact=True)
                under_way += any(vehicle.driving for vehicle in old[1].fleet)
    assert under_way


def test_a_day_does_not_depend_on_the_actions():
    env = gym.make("LockerGym/City30-v0").unwrapped
    seen = []
    for pick in (min, max):
        env.reset(seed=2)
        states = {}
        while env.state.remaining:
            states[slot_at(env.state.time)] = env.state.traffic
            env.step(pick(filter(None, env.state.legal_actions), default=0))
        seen.append(states)
    shared = seen[0].keys() & seen[1].keys()
    assert len(shared) > 5
    assert all(np.array_equal(seen[0][slot], seen[1][slot]) for slot in shared)


def test_an_agents_stream_is_not_the_environments():
    env, agent = gym.make("LockerGym/City30-v0").unwrapped, make_agent("rollout")
    env.reset(seed=0)
    agent.reset(env.problem, seed=0)
    own = set(agent.rng.integers(2**64, size=100, dtype=np.uint64).tolist())
    environments = np.random.default_rng(0).integers(2**64, size=100, dtype=np.uint64).tolist()
    assert not own & {*environments, env.day.key}


def test_a_state_cannot_be_changed():
    env = gym.make("LockerGym/City30-v0").unwrapped
    env.reset(seed=0)
    state = env.state
    with pytest.raises(AttributeError):
        state.time = 0
    with pytest.raises(ValueError, match="read-only"):
        state.traffic[0] = 0
    kept = hash(state)
    for _ in range(8):
        env.step(env.state.legal_actions[-1])
    assert hash(state) == kept != hash(env.state)
