"""The teacher's regrets against the exact solver's."""

import gymnasium as gym
import numpy as np
import pytest

from locker_gym import TrafficModel, bundled_scenario
from locker_gym.agents import Exact
from locker_gym.scenarios import Scenario
from locker_gym.training.tasks.stop_teacher import Teachers


# The planner never plans a partly filled locker, so where there is one it has room to spare.
@pytest.mark.parametrize(("lockers", "capacity"), [(0, 3), (1, 5)])
def test_regrets_are_the_exact_ones_on_small_days_at_fixed_speeds(lockers, capacity, monkeypatch):
    # With time to finish its search, what is left to differ is its picture of the rules.
    for effort in ("_SEARCHED_STOPS", "_STOP_EFFORT"):
        monkeypatch.setattr(f"locker_gym.planning.search.regrets.{effort}", 200)
    city = bundled_scenario("city30")
    fixed = Scenario(city.network, TrafficModel(city.traffic.mean_kmh[120]), city.stops)
    options = {"customers": 5, "lockers": lockers, "vehicles": 2, "capacity": capacity}
    envs = gym.make_vec(
        "LockerGym/Custom-v0", 12, scenario=fixed, observe_stop_times=True, **options
    )
    observation, _ = envs.reset(seed=0)
    teacher, exact = Teachers(envs, 0), [Exact() for _ in range(12)]
    for env, agent in enumerate(exact):
        agent.reset(envs.problem(env))

    errors, running = [], np.arange(12)
    for _ in range(2):
        seen = {key: value[running] for key, value in observation.items()}
        actions = (observation["action_mask"] * np.arange(1, 7 + lockers)).argmax(axis=1)
        regrets, _ = teacher.advise(running, seen, seen["action_mask"] / 7, actions[running])
        has_choice = seen["action_mask"].sum(axis=1) > 1
        np.testing.assert_array_equal(
            np.isfinite(regrets), seen["action_mask"] * has_choice[:, None]
        )
        for env, row in zip(running[has_choice], regrets[has_choice], strict=True):
            costs = exact[env].costs_to_go(envs.state(env))
            least = min(costs.values())
            missed = {
                one: row[one] - (cost - least) / envs.reward_scale for one, cost in costs.items()
            }
            errors += missed.values()
        observation, _, ended, _, _ = envs.step(actions)
        running = running[~ended[running]]
    assert len(errors) > 80
    assert np.mean(np.abs(errors) < 0.01) > 0.98
    assert np.abs(errors).max() < 0.1  # of a typical leg; it is still a heuristic


def test_regrets_while_filling_a_locker_are_near_the_exact_ones():
    city = bundled_scenario("city30")
    fixed = Scenario(city.network, TrafficModel(city.traffic.mean_kmh[120]), city.stops)
    rules = {"locker_choice": "agent", "walk_radius_m": 4000, "locker_capacity": 2}
    options = {"customers": 5, "lockers": 1, "vehicles": 1, "walk_per_km": 700, **rules}
    envs = gym.make_vec(
        "LockerGym/Custom-v0", 16, scenario=fixed, observe_stop_times=True, **options
    )
    observation, _ = envs.reset(seed=0)
    teacher, errors, lost = Teachers(envs, 0), [], []
    running = np.flatnonzero(observation["action_mask"][:, 6])
    for step in range(3):
        seen = {key: value[running] for key, value in observation.items()}
        # First the locker, and then the parcel with the lowest number, which is often a poor one.
        actions = observation["action_mask"].argmax(axis=1)
        actions[running] = actions[running] if step else 6
        regrets, taken = teacher.advise(running, seen, seen["action_mask"] / 7, actions[running])
        for env, row in zip(running, regrets, strict=True):
            if len((state := envs.state(env)).legal_actions) > 1 and state.filling:
                (exact := Exact()).reset(envs.problem(env))
                stops, costs = zip(*exact.costs_to_go(state).items(), strict=True)
                true = (np.array(costs) - min(costs)) / envs.reward_scale
                errors += list(row[list(stops)] - true)
                lost.append(true[row[list(stops)].argmin()])
        actions[running] = taken
        observation, *_ = envs.step(actions)
        running = running[observation["filling"][running].any(axis=1)]
    assert len(errors) > 50
    assert np.median(np.abs(errors)) < 0.01
    assert np.mean(lost) < 0.03  # typical legs, by following its advice
