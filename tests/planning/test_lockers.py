"""Plans that choose between the door and lockers with little room."""

import dataclasses
import itertools

import numpy as np
import pytest

from locker_gym import (
    Costs,
    DispatchEnv,
    Fleet,
    LockerEnv,
    Network,
    Orders,
    Scenario,
    Service,
    Stops,
    TrafficModel,
)
from locker_gym.agents import Learned, LearnedSearch, LeaveWhenDue, Replan
from locker_gym.evaluation import play_episode
from locker_gym.planning.search.planner import Planner
from locker_gym.planning.search.routes import NO_ROUTES
from tests.worlds import (
    NINE,
    on_street,
    random_locker_rules,
    random_same_day,
    random_scenario,
    with_windows,
)

CUSTOMERS, LOCKERS, ROOM, RADIUS_KM = 5, 2, 2, 12


def plane(seed, **rules):
    """A kilometre takes a minute and costs 1, a walk costs a third, and a minute late costs 2."""
    rng, size = np.random.default_rng(seed), 1 + CUSTOMERS + LOCKERS
    x, y = rng.uniform(0, 20, (2, size))
    km = np.hypot(x[:, None] - x, y[:, None] - y)
    tail, head = np.nonzero(km)
    network = Network(1000 * x, 1000 * y, tail, head, 1000 * km[tail, head], 60, through=False)
    opens = np.where(np.arange(size) <= CUSTOMERS, rng.uniform(0, 40, size), np.nan)
    opens[0] = np.nan
    window = {"ready": NINE + 60 * opens, "due": NINE + 60 * (opens + 10)}
    stops = Stops(np.arange(size), 1000 * x, 1000 * y, CUSTOMERS, **window)
    service = Service(0, 0, 1000, 1000 * RADIUS_KM, "agent", ROOM, **rules)
    rates = {"per_minute": 0, "per_km": 1, "overtime_per_minute": 0, "locker_fee": 0}
    costs = Costs(**rates, walk_per_km=1 / 3, late_per_minute=2)
    terms = Fleet(1, CUSTOMERS), service, costs
    return Scenario(network, TrafficModel(network.speed_kmh, noise=False), stops, *terms), km, opens


def least_cost(km, opens, window_at_locker):
    """Of every place for each parcel, and every order of the stops."""
    customers, lockers = range(1, 1 + CUSTOMERS), range(1 + CUSTOMERS, len(km))
    options = [[own, *(one for one in lockers if km[own, one] <= RADIUS_KM)] for own in customers]
    best = np.inf
    for places in itertools.product(*options):
        if any(places.count(locker) > ROOM for locker in lockers):
            continue
        for route in itertools.permutations(set(places)):
            cost, minute, times = km[customers, places].sum() / 3, 0, {}
            for here, stop in itertools.pairwise([0, *route, 0]):
                cost, minute = cost + km[here, stop], minute + km[here, stop]
                times[stop] = minute = max(minute, opens[stop]) if stop in customers else minute
            for own, place in zip(customers, places, strict=True):
                if place == own or window_at_locker:
                    cost += 2 * max(times[place] - opens[own] - 10, 0)
            best = min(best, cost)
    return best


@pytest.mark.parametrize("window_at_locker", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_replan_finds_the_places_and_the_route_of_brute_force(seed, window_at_locker):
    town, km, opens = plane(seed, window_at_locker=window_at_locker)
    cost = play_episode(LockerEnv(town, on_invalid="raise"), Replan(10), 0).cost
    assert cost == pytest.approx(least_cost(km, opens, window_at_locker), rel=1e-5)


def test_a_parcel_may_go_to_its_fifth_nearest_locker():
    """The four nearer ones charge a fortune, and the fifth saves most of the drive."""
    fees = {"fee": [np.nan, np.nan, 1e6, 1e6, 1e6, 1e6, 0], "radius_m": 5000}
    env = LockerEnv(on_street([0, 5, 5, 5, 4, 4, 1], 1, stops=fees, walk_per_km=1))
    play_episode(env, Replan(), 0)
    assert env.state.served_by[1] == 6


def test_a_full_locker_is_passed_with_parcels_in_its_reach():
    """It lies on the way out, and takes only the nearer parcel, which would be late elsewhere."""
    columns = {
        "capacity": [np.nan, np.nan, np.nan, 1],
        "due": [np.nan, NINE + 90, NINE + 600, np.nan],
    }
    town = on_street(
        [0, 2, 3, 1], 2, stops=columns, walk_radius_m=2500, walk_per_km=0, locker_fee=0
    )
    env = LockerEnv(town, late_per_minute=10**5)
    env.reset(seed=0)
    planner = Planner(env.problem, 0)
    planner.set_state(env.state)
    planner.set_up()
    assert planner.improve(NO_ROUTES, 100).routes["stop"].tolist() == [3, 2, 0]


@pytest.mark.parametrize("same_day", [False, True])
def test_a_plan_that_chooses_parcels_costs_what_replan_then_pays(same_day):
    rng, n_lockers = np.random.default_rng(0), 0
    for seed in range(25):
        town = with_windows(random_scenario(rng, fixed_speeds=True), rng)
        town = dataclasses.replace(town, fleet=dataclasses.replace(town.fleet, tick_s=0))
        if same_day:
            town = dataclasses.replace(town, orders=Orders(chance=1, early=1, out_chance=0))
        rules = random_locker_rules(rng) | {"locker_choice": "agent"}
        env = LockerEnv(town, on_invalid="raise", **rules)
        cost = play_episode(env, Replan(20), seed).cost
        n_lockers += env.summary()["lockers_used"]
        env.reset(seed=seed)
        planner = Planner(env.problem, seed)
        planner.set_state(env.state)
        planner.set_up()
        assert planner.improve(NO_ROUTES, 500).cost == pytest.approx(cost, rel=1e-5), seed
    assert n_lockers > 5


@pytest.mark.parametrize("choice", ["nearest", "agent"])
@pytest.mark.parametrize("scenario", ["bundled:city30", "bundled:sameday"])
def test_free_lockers_never_make_replan_dearer(scenario, choice):
    rng = np.random.default_rng(1)
    for _ in range(4):
        settings = {
            "customers": 14,
            "vehicles": int(rng.integers(2, 5)),
            "locker_capacity": int(rng.choice([1, 2, 5])),
            "walk_radius_m": int(rng.choice([1500, 3000])),
            "walk_per_km": int(rng.choice([0, 2000])),
            "locker_fee": 0,
            "locker_choice": choice,
        }
        if "sameday" in scenario:
            settings |= {"customers": 36, "chance": 1, "early": 0.9, "out_chance": 0}
            settings |= {"vehicles": 4, "late_per_minute": 20_000, "walk_radius_m": 3000}
        envs = [LockerEnv(scenario, **settings, use_lockers=one) for one in (True, False)]
        costs = [sum(play_episode(env, Replan(10), seed).cost for seed in range(3)) for env in envs]
        assert costs[0] < 1.02 * costs[1], settings


def test_a_network_that_never_chose_parcels_fills_a_locker_nearest_first():
    envs = [LockerEnv("bundled:choose30", locker_choice=one) for one in ("agent", "nearest")]
    costs = [play_episode(env, Learned("learned-paper"), 0).cost for env in envs]
    assert envs[0].summary()["lockers_used"]
    assert envs[0].state.served_by == envs[1].state.served_by
    assert costs[0] == pytest.approx(costs[1])


@pytest.mark.parametrize("agent", [Replan(5), Learned(effort=0.2), LearnedSearch(None, 2, 2, 0.2)])
def test_agents_take_only_legal_actions_under_any_locker_rules(agent):
    rng, n_lockers = np.random.default_rng(2), 0
    for seed in range(18):
        town = random_same_day(rng) if seed % 3 == 0 else random_scenario(rng)
        town = with_windows(town, rng) if seed % 3 == 1 else town
        env = LockerEnv(town, on_invalid="raise", **random_locker_rules(rng))
        play_episode(env, agent, seed)
        n_lockers += env.summary()["lockers_used"]
    assert n_lockers > 5


def test_dispatch_chooses_parcels_as_its_policies_do_stop_by_stop():
    settings = {"customers": 30, "walk_radius_m": 3000, "locker_capacity": 3, "accept": 0.7}
    settings |= {"locker_choice": "agent", "window_at_locker": False}
    env, policy, ended = DispatchEnv(**settings), LeaveWhenDue(), False
    observation, _ = env.reset(seed=0)
    while not ended:
        observation, _, ended, _, info = env.step(policy.decide(observation, env.state))
    single = LockerEnv("bundled:sameday", on_invalid="raise", **settings)
    assert info["cost"] == pytest.approx(play_episode(single, policy, 0).cost)
    assert single.summary()["lockers_used"]
