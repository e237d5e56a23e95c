"""The rules and costs, on cases worked out on paper and under random legal play."""

import numpy as np
import pytest

from locker_gym import LockerEnv
from locker_gym.errors import InvalidActionError
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.scenarios import Scenario, Stops
from tests.worlds import legal_action, on_street, play, random_scenario


def test_a_day_worked_out_on_paper():
    # Customers 1 and 2 live at km 1 and 2; 3 and 4 live 300 m and 500 m from the locker at km 5.
    scenario = on_street(
        [0, 1, 2, 5, 4, 5],
        n_customers=4,
        x=[0, 1000, 2000, 5300, 4500, 5000],
        stops={"demand": [0, 2, 1, 1, 1, 0]},
        vehicles=2,
        capacity=2,
        shift_min=20,
        per_km=100,
    )
    env = LockerEnv(scenario)
    env.reset(seed=0)
    # (action, the next decision's vehicle and minute)
    for action, vehicle, minute in [(1, 1, 0), (5, 0, 6), (0, 0, 7)]:
        env.step(action)
        assert (env.state.vehicle, env.state.time) == (vehicle, 9 * 3600 + 60 * minute)
    _, _, done, _, info = env.step(2)

    # Vehicle 0 reloads until minute 17, serves from 19 to 24, and is home at 26: 6 minutes over.
    # Vehicle 1 serves the locker from 5 to 9, and is home at 14.
    assert done
    assert info["routes"] == [[0, 1, 0, 2, 0], [0, 5, 0]]
    assert info["costs"] == pytest.approx(
        {
            "driving": 16 * 500 + 16 * 100,
            "service": (5 + 10 + 5 + 4) * 500,
            "locker": 1500,
            "walking": 0.8 * 2000,
            "overtime": 6 * 250,
            "penalty": 0,
        }
    )
    assert info["cost"] == pytest.approx(26_200)
    assert (info["distance_m"], info["lockers_used"]) == (16_000, 1)


@pytest.mark.parametrize(
    ("stops", "capacity", "taken"),
    [
        ({}, 12, [1, 2, 3, 4]),
        ({}, 2, [2, 3]),  # 3 and 4 are equally near, so the lower number goes first
        ({"home_only": [0, 0, 1, 0, 0, 0, 0]}, 2, [3, 4]),
        ({"demand": [0, 1, 1, 3, 3, 1, 0]}, 3, [1, 2]),  # those that do not fit are skipped
        ({"capacity": 1}, 12, [2]),
        ({"radius_m": 250}, 12, [2, 3, 4]),
    ],
)
def test_a_locker_takes_the_nearest_that_fit(stops, capacity, taken):
    x = [0, 3800, 3100, 3200, 2800, 3801, 3000]
    env = LockerEnv(on_street([0, 3, 3, 3, 3, 4, 3], 5, x, stops, capacity=capacity))
    play(env, [6])
    assert [stop for stop in range(1, 6) if env.state.served_by[stop] == 6] == taken
    assert env.state.lockers == ()


def test_masks():
    demands = {"demand": [0, 2, 2, 1, 0]}
    env = LockerEnv(on_street([0, 1, 2, 3, 2], 3, stops=demands, vehicles=2, capacity=3))
    env.reset(seed=0)
    assert env.state.legal_actions == (0, 1, 2, 3, 4)
    env.step(0)  # vehicle 0 retires, so vehicle 1 may not
    assert env.state.legal_actions == (1, 2, 3, 4)
    env.step(1)  # one parcel is left: too few for customer 2, at home or at the locker
    assert env.state.legal_actions == (0, 3)


def test_a_last_return_needs_no_reload_and_a_retired_vehicle_no_overtime():
    env = LockerEnv(on_street([0, 1, 5, 5], 3, vehicles=2, shift_min=8))
    *_, info = play(env, [1, 2, 0, 0, 3])[-1]
    assert info["routes"] == [[0, 1, 0], [0, 2, 3, 0]]
    assert info["costs"]["service"] == pytest.approx(15 * 500)
    assert info["costs"]["overtime"] == pytest.approx((20 - 8) * 250)


def test_a_tick_rounds_arrivals_up():
    env = LockerEnv(on_street([0, 1], 1, vehicles=1, tick_s=150))
    *_, info = play(env, [1])[-1]
    assert info["costs"]["driving"] == pytest.approx(5 * 500)


@pytest.mark.parametrize(
    ("routing", "metres", "minutes"), [("fastest", 3000, 3), ("shortest", 2000, 7)]
)
def test_routing(routing, metres, minutes):
    network = Network([0, 1000], [0, 0], [0, 0, 1], [1, 1, 0], [1000, 2000, 1000], [10, 60, 60])
    scenario = Scenario(network, TrafficModel(network.speed_kmh), Stops([0, 1], [0, 1000], 0, 1))
    env = LockerEnv(scenario, routing=routing)
    observation, _ = env.reset(seed=0)
    seconds = env.problem.units.seconds
    assert observation["travel_time"][1] * seconds == pytest.approx(60 * (minutes - 1))
    assert observation["depot_time"][1] * seconds == pytest.approx(60)
    *_, info = env.step(1)
    assert (info["distance_m"], info["costs"]["driving"]) == pytest.approx((metres, 500 * minutes))


def test_an_illegal_action_becomes_the_nearest_stop_and_costs_a_penalty():
    scenario = on_street([0, 3, 1, 2], 3, vehicles=1)
    steps = play(LockerEnv(scenario), [0, 2, 1])
    assert [step[4]["invalid_action"] for step in steps] == [True, True, False]
    assert steps[-1][4]["routes"] == [[0, 2, 3, 1, 0]]
    assert steps[-1][4]["costs"]["penalty"] == 2 * scenario.costs.penalty


def test_raising_leaves_the_episode_as_it_was():
    env = LockerEnv(on_street([0, 3, 1], 2, vehicles=1), on_invalid="raise")
    env.reset(seed=0)
    before = env.state
    with pytest.raises(InvalidActionError, match=r"legal ones are \[1, 2\]"):
        env.step(0)
    assert env.state == before


@pytest.mark.parametrize("action", [-1, 3, 1.0, "1", None, np.array([1, 2])])
def test_an_action_outside_the_space_always_raises(action):
    env = LockerEnv(on_street([0, 3, 1], 2))
    env.reset(seed=0)
    with pytest.raises(InvalidActionError, match="from 0 to 2"):
        env.step(action)


@pytest.mark.parametrize("routing", ["fastest", "shortest"])
def test_any_legal_play_keeps_the_books(routing):
    rng = np.random.default_rng(3)
    for seed in range(120):
        scenario = random_scenario(rng)
        env = LockerEnv(scenario, routing=routing, on_invalid="raise")
        observation, info = env.reset(seed=seed)
        rewards, done = [], False
        while not done:
            assert observation in env.observation_space
            observation, reward, done, _, info = env.step(legal_action(rng, info["action_mask"]))
            rewards.append(reward)
            assert len(rewards) <= 2 * scenario.n_customers + scenario.fleet.vehicles
        assert -sum(rewards) * env.reward_scale == pytest.approx(info["cost"])
        check_deliveries(scenario, info["routes"], np.array(env.state.served_by))
        assert info["costs"] == pytest.approx(recount(env), abs=1e-4)


def check_deliveries(scenario, routes, served_by):
    stops = scenario.stops
    visited = [stop for route in routes for stop in route if stop]
    assert len(visited) == len(set(visited))
    assert set(served_by[list(stops.customers)]) == set(visited)
    for customer in stops.customers:
        assert (customer in visited) == (served_by[customer] == customer)
        assert customer in visited or not stops.home_only[customer]
    for route in routes:
        assert route[0] == route[-1] == 0
        load = 0
        for stop in route:
            parcels = stops.demand[served_by == stop].sum()
            load = load + parcels if stop else 0
            assert load <= scenario.fleet.capacity
            assert not (stop in stops.lockers and parcels > stops.capacity[stop])


def recount(env):
    """The costs again, from the legs that were driven and the documented formulas."""
    history, problem = env.history(), env.problem
    stops, rates, service, tick = (
        problem.stops,
        problem.costs,
        problem.service,
        problem.fleet.tick_s,
    )
    parts = dict.fromkeys(["driving", "service", "locker", "walking", "overtime", "penalty"], 0.0)
    home_at = {}
    for leg in history.legs:
        arrival = np.ceil(leg.times[-1] / tick - 1e-9) * tick if tick else leg.times[-1]
        km = problem.network.length_m[leg.roads].sum() / 1000
        parts["driving"] += rates.per_minute * (arrival - leg.times[0]) / 60 + rates.per_km * km
        minutes = service.reload_min * (leg.origin == 0 and leg.vehicle in home_at)
        minutes += service.home_min * (leg.target in stops.customers)
        minutes += service.locker_min * (leg.target in stops.lockers)
        parts["service"] += rates.per_minute * minutes
        if leg.target in stops.lockers:
            parts["locker"] += np.nan_to_num(stops.fee[leg.target], nan=rates.locker_fee)
        home_at[leg.vehicle] = arrival
    for home in stops.customers:
        by = history.state.served_by[home]
        metres = np.hypot(stops.x[home] - stops.x[by], stops.y[home] - stops.y[by])
        assert not metres > np.nan_to_num(stops.radius_m[by], nan=service.walk_radius_m)
        parts["walking"] += rates.walk_per_km * metres / 1000
    for time in home_at.values():
        late = (time - problem.start) / 60 - problem.fleet.shift_min
        parts["overtime"] += rates.overtime_per_minute * max(late, 0)
    return parts
