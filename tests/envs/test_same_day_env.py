"""Same-day delivery through checkers, copies, simulators, vectors and lookaheads."""

import copy
import dataclasses
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

from locker_gym import LockerEnv, OrderDay, RecordedDay
from locker_gym.agents import NearestNeighbor
from locker_gym.mdp.lookahead import Lookahead, draw_futures
from tests.checker import COUNTS
from tests.worlds import (
    NINE,
    SAME_DAY,
    assert_same,
    at_random,
    compare_vectors,
    play_to_the_end,
    random_same_day,
    random_town,
    same_day_on_street,
)

EVERYTHING = {"observe_traffic": True, "observe_stop_times": True}
SMALL = {"customers": 8, "lockers": 2, "until": "10:30", "out_chance": 0.4}


def test_the_id_is_the_one_that_the_docs_describe():
    env = gym.make(SAME_DAY).unwrapped
    days = [(env.reset(seed=seed), env.problem, env.day)[1:] for seed in range(2)]
    (problem, day), (other_problem, other_day) = days
    fleet = problem.fleet
    assert (problem.n_customers, problem.n_lockers) == (100, 8)
    assert (fleet.vehicles, fleet.capacity, fleet.shift_min) == (3, 12, 600)
    assert problem.start == other_problem.start == NINE
    assert problem.closes == 16 * 3600
    assert (problem.stops.node != other_problem.stops.node).any()
    assert (np.isnan(day.order_times) != np.isnan(other_day.order_times)).any()


@pytest.mark.parametrize("options", [{}, SMALL | {"chance": 0.1, "observe_traffic": True}])
def test_both_checkers_pass_with_no_warning(options):
    from stable_baselines3.common.env_checker import check_env as check_sb3

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(SAME_DAY, **options).unwrapped)
        check_sb3(gym.make(SAME_DAY, **options))


def test_observations_stay_in_their_space_and_tell_the_state():
    rng = np.random.default_rng(0)
    for seed in range(25):
        env = LockerEnv(random_same_day(rng), **EVERYTHING)
        first, _ = env.reset(seed=seed)
        decisions, steps = play_to_the_end(env, at_random(rng), seed)
        observations = [first, *(step[0] for step in steps)]
        assert all(observation in env.observation_space for observation in observations)
        for observation, (state, _) in zip(observations, decisions, strict=False):
            assert tuple(np.flatnonzero(observation["on_shelf"])) == state.remaining
            carriers, size = np.zeros(env.problem.n_stops), len(state.fleet)
            for place in range(size):
                carriers[list(state.fleet[(state.vehicle + place) % size].parcels)] = place + 1
            np.testing.assert_allclose(observation["carrier"] * size, carriers, rtol=1e-6)
            np.testing.assert_array_equal(observation["on_board"], carriers == 1)


def test_the_observation_on_paper():
    stops = {
        "release": NINE + np.array([np.nan, 0, 0, 1800, np.nan, np.nan]),
        "ready": NINE + np.array([np.nan, np.nan, 3000, np.nan, np.nan, np.nan]),
        "out_chance": [np.nan, 1, 0.25, 0, 0, np.nan],
        "demand": [0, 1, 2, 3, 4, 0],
        "capacity": 6,
    }
    settings = {"chance": 0.5, "early": 0, "until": "11:00", "promise_min": 60}
    env = LockerEnv(same_day_on_street([0, 5, 2, 3, 4, 1], 4, stops=stops, **settings))
    env.reset(seed=0)
    env.reset(options={"day": OrderDay(env.day.traffic, stops["release"])})
    env.step(1)
    seen, *_ = env.step(1)  # a miss, and it is now 09:20
    minutes = 16 * env.problem.units.seconds / 60
    # A sixth of the time has passed, so the chance is (1/2 * 5/6) / (1 - 1/2 * 1/6).
    chance = 5 / 11
    for key, scale, right in [
        ("attempts", 2, [0, 1, 0, 0, 0, 0]),
        ("due_in", minutes, [0, 0, 40, 0, 0, 0]),
        ("ready_in", minutes, [0, 0, 30, 0, 0, 0]),
        ("release_in", minutes, [0, 0, 0, 10, 0, 0]),
        ("order_chance", 1, [0, 0, 0, 1, chance, 0]),
        ("out_chance", 1, [0, 1, 0.25, 0, 0, 0]),
        ("locker_room", 12, [0, 0, 0, 0, 0, 6]),
        ("backlog", [minutes, 12, 12, 12], [100, 2, 3 + 4 * chance, 3 + 4 * chance * 0.6]),
    ]:
        np.testing.assert_allclose(seen[key] * scale, right, rtol=1e-5, err_msg=key)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_vector_gives_the_same_episodes_as_single_environments(mode):
    compare_vectors(SAME_DAY, 9, mode, 35, **SMALL, **EVERYTHING)


def test_threads_change_nothing():
    compare_vectors(SAME_DAY, 35, AutoresetMode.SAME_STEP, 25, threads=2, **SMALL)


def test_the_vector_agrees_on_awkward_scenarios():
    rng = np.random.default_rng(3)
    for number, mode in enumerate([*AutoresetMode] * 2):
        scenario = random_same_day(rng, fixed_speeds=number % 2)
        compare_vectors("LockerGym/Custom-v0", 3, mode, 60, scenario=scenario)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_carries_on_identically(duplicate):
    rng = np.random.default_rng(1)
    for seed in range(18):
        env = LockerEnv(random_same_day(rng, fixed_speeds=seed % 2))
        env.reset(seed=seed)
        if seed % 3 == 1:
            speeds = rng.uniform(5, 60, (9, env.scenario.network.n_roads))
            env.reset(options={"day": RecordedDay(speeds, 108)})
        elif seed % 3 == 2:
            out = dataclasses.replace(env.day, key=1).absences(env.problem, 30)
            env.reset(options={"day": OrderDay(env.day.traffic, env.day.order_times, 0, out)})
        for step in range(30):
            if step % 10 == 0 or step == 3:
                twin = duplicate(env)
                assert (twin.state, twin.step_costs()) == (env.state, env.step_costs())
            action = at_random(rng)(env.state)
            result = env.step(action)
            assert_same(result, twin.step(action))
            if result[2]:
                assert twin.routes() == env.routes()
                assert_same(env.reset(), twin.reset())


def test_a_copy_of_a_vector_carries_on_identically():
    envs, rng = gym.make_vec(SAME_DAY, 9, **SMALL), np.random.default_rng(0)
    envs.reset(seed=0)
    for step in range(40):
        if step % 9 == 0:
            twin = copy.deepcopy(envs)
        actions = (rng.random((9, 11)) * envs.action_masks()).argmax(axis=1)
        assert_same(envs.step(actions), twin.step(actions))


def test_a_state_carries_on_in_a_simulator_as_in_its_own_episode():
    rng = np.random.default_rng(2)
    for seed in range(40):
        env = LockerEnv(random_same_day(rng))
        decisions, steps = play_to_the_end(env, at_random(rng), seed)
        simulator, cut = LockerEnv(env.problem), rng.integers(len(decisions))
        observation, _ = simulator.reset(options={"state": decisions[cut][0], "day": env.day})
        for place in range(cut, len(decisions)):
            for key in observation if place else ():
                right = steps[place - 1][0][key]
                np.testing.assert_allclose(observation[key], right, atol=1e-5, err_msg=key)
            observation, reward, ended, _, info = simulator.step(decisions[place][1])
            assert ended == steps[place][2]
            # A day's first reward also charges the lateness from before its first decision.
            assert reward == pytest.approx(steps[place][1], abs=1e-6) or not place
        assert info["costs"] == pytest.approx(steps[-1][4]["costs"], abs=1e-5)
        assert [info[name] for name in COUNTS] == [steps[-1][4][name] for name in COUNTS]


def test_recorded_traffic_leaves_the_seeds_orders_and_absences_as_they_are():
    env = gym.make(SAME_DAY, **SMALL).unwrapped
    env.reset(seed=3)
    problem, day = env.problem, env.day
    env.reset(seed=3, options={"day": RecordedDay(np.full((1, problem.network.n_roads), 9.0))})
    np.testing.assert_array_equal(env.day.order_times, day.order_times)
    np.testing.assert_array_equal(env.day.absences(problem, 50), day.absences(problem, 50))
    assert (env.day.speeds_from(problem.network, problem.traffic, NINE, 3) == 9).all()


def follow(simulator, state, plan, future):
    """What ``Lookahead.costs`` says that it does, step by step."""
    nearest, rows = NearestNeighbor(), [list(row) for row in plan]
    nearest.reset(simulator.problem)

    def choose(state):
        row = rows[state.vehicle]
        while row and row[0] not in state.legal_actions:
            del row[0]
        return row.pop(0) if row else nearest.act({}, state)

    return play_to_the_end(simulator, choose, state=state, day=future)[1][-1][4]["cost"]


def test_a_lookahead_costs_what_stepping_through_its_future_costs():
    rng = np.random.default_rng(4)
    for seed in range(25):
        env = LockerEnv(random_town(rng), routing="shortest" if seed % 4 == 0 else "fastest")
        decisions, _ = play_to_the_end(env, at_random(rng), seed)
        problem, (state, _) = env.problem, decisions[rng.integers(len(decisions)) // 2]
        plans = [
            [rng.integers(problem.n_stops, size=length).tolist() for _ in state.fleet]
            for length in (0, 30)
        ]
        futures = draw_futures(problem, state, 9, rng) + draw_futures(problem, state, 0, rng)
        costs, simulator = Lookahead(problem).costs(state, plans, futures), LockerEnv(problem)
        simulator.reset()
        for row in (0, -2, -1):  # the first round of lanes, and the second
            stepped = [follow(simulator, state, plan, futures[row]) for plan in plans]
            assert costs[row] == pytest.approx(stepped)
