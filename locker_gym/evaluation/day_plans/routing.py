"""Finding the routes for some orders, and driving them on many days of traffic."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S
from locker_gym.envs.single import LockerEnv
from locker_gym.errors import TooLargeError
from locker_gym.evaluation.seeds import VALIDATION_SEED
from locker_gym.limits import LIMITS
from locker_gym.mdp.lookahead import Lookahead
from locker_gym.mdp.order_models import OrderTable
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.settings import Orders
from locker_gym.mdp.stops import Stops
from locker_gym.planning import efforts
from locker_gym.planning.search.planner import Planner
from locker_gym.planning.search.routes import NO_ROUTES
from locker_gym.roads.days import SimulatedDay
from locker_gym.scenarios.order_logs.lists import DOOR
from locker_gym.scenarios.scenario import Scenario

# One more day falls between the 10th earliest and the 10th latest of 199 with a chance of 90%.
SIMULATED_DAYS = 199
_RANKS = [9, 99, 189]  # from 0: those two, and the median between them
# All is on the shelf at the start, and only an order's own due time binds. Nobody is out, since a
# missed door takes as long as a delivery, and a plan makes no second attempt.
_ONE_MORNING = Orders(chance=1, early=1, out_chance=0, promise_min=10**6)
_ORDER_COLUMNS = ("node", "x", "y", "demand", "home_only", "ready", "due", "service_min")


class Stop(NamedTuple):
    """A van's visit to a door or a locker, or its return to the depot.

    Attributes:
        trip: the van's, from 1.
        orders: the numbers of those that are left here; none at the depot.
        locker: its number from 0, or DOOR.
        earliest, arrival, latest: the median, within the range for 90% of days, in seconds since
            midnight. At the depot all three are an estimate at the mean speeds.
        roads: those that lead here, at the mean speeds.
    """

    trip: int
    orders: list[int]
    locker: int
    earliest: float
    arrival: float
    latest: float
    roads: Array


@dataclass(frozen=True)
class Area:
    """Some of the orders, by their numbers, and the vans that serve them."""

    orders: Array
    vans: int


def route_orders(
    scenario: Scenario,
    sites: Stops,
    orders: OrderTable,
    booked: Array | None,
    seed: int,
    stop_spread: float = 0,
) -> list[list[Stop]]:
    """The stops of each van that is used.

    ``sites`` has the depot and the lockers. Unless each order's place is ``booked``, the search
    chooses it.
    """
    vans, room = [], locker_room(scenario, sites)
    for area in _areas(orders, sites, scenario.fleet.vehicles):
        own, fleet = orders[area.orders], replace(scenario.fleet, vehicles=area.vans)
        day = replace(scenario, fleet=fleet)
        stops = _stops(sites, own, room, None if booked is None else booked[area.orders])
        rows = _search(_one_morning(day, stops, is_for_search=True), seed)
        parcels = rows[rows["parcel"] != DEPOT]
        lockers = np.empty(len(own), int)
        lockers[parcels["parcel"] - 1] = np.maximum(parcels["stop"] - stops.lockers.start, DOOR)
        np.subtract.at(room, lockers[lockers != DOOR], own.demand[lockers != DOOR])
        morning = _one_morning(day, _stops(sites, own, room, lockers))
        driven = _drive(morning, rows, seed, stop_spread)
        vans += [
            [stop._replace(orders=area.orders[stop.orders].tolist()) for stop in van]
            for van in driven
        ]
    return vans


def locker_room(scenario: Scenario, sites: Stops) -> Array:
    """(lockers,) the parcels that each takes; NaN for no limit."""
    usual: Any = scenario.service.locker_capacity
    if usual is None and scenario.lockers:
        usual = np.atleast_2d(scenario.lockers.compartments).sum(axis=1)
    own = sites.capacity[sites.lockers.start :]
    return np.where(np.isnan(own), np.nan if usual is None else usual, own)


def _areas(orders: OrderTable, sites: Stops, vans: int) -> list[Area]:
    """One area, or past the limit on a day's customers, equal sectors around the depot."""
    count = math.ceil(len(orders) / LIMITS["customers"])
    if count == 1:
        return [Area(np.arange(len(orders)), vans)]
    if vans < count:
        raise TooLargeError(
            f"{len(orders):,} orders need at least {count} vans. Pass --set vehicles=N."
        )
    angles = np.arctan2(orders.y - sites.y[DEPOT], orders.x - sites.x[DEPOT])
    sectors = np.array_split(np.argsort(angles, kind="stable"), count)
    shares = np.array_split(np.arange(vans), count)
    return [Area(sector, len(share)) for sector, share in zip(sectors, shares, strict=True)]


def _stops(sites: Stops, orders: OrderTable, room: Array, booked: Array | None) -> Stops:
    """The depot, the orders and the lockers. With bookings, each order has just one place."""
    count, lockers = len(orders), sites.lockers
    kept, own = np.array([DEPOT] * (1 + count) + list(lockers)), slice(1, 1 + count)
    columns: dict[str, Any] = {
        name: getattr(sites, name)[kept] for name in (*_ORDER_COLUMNS, "fee", "radius_m")
    }
    for name in _ORDER_COLUMNS:
        columns[name][own] = getattr(orders, name)
    if booked is None:
        columns["capacity"] = np.append(np.full(1 + count, np.nan), room)
    else:
        columns["booked_locker"] = np.zeros(len(kept), int)
        columns["booked_locker"][own] = np.where(booked == DOOR, 0, 1 + count + booked)
        columns["home_only"][own] = booked == DOOR
    return Stops(n_customers=count, **columns)


def _one_morning(scenario: Scenario, stops: Stops, *, is_for_search: bool = False) -> LockerEnv:
    """An environment at the start of a day that has just these stops."""
    # The search chooses a locker's parcels. Once they are booked, a visit takes all on board.
    choice = "agent" if is_for_search and not stops.booked_locker.any() else "nearest"
    service = replace(scenario.service, accept=1, locker_choice=choice, locker_capacity=None)
    traffic = scenario.traffic
    if is_for_search and traffic.has_conditions:  # nobody knows tomorrow's jams
        traffic = replace(traffic, jams=None, shared=None)
    parts = scenario.network, traffic, stops, scenario.fleet, service, scenario.costs
    env = LockerEnv(Scenario(*parts, orders=_ONE_MORNING))
    env.reset(seed=VALIDATION_SEED)
    return env


def _search(env: LockerEnv, seed: int) -> Array:
    """ROW records."""
    planner = Planner(env.problem, seed, n_plans=1)
    planner.set_state(env.state)
    planner.set_up()
    effort = efforts.for_final_plan(efforts.REPLAN, env.problem.n_customers, is_whole_day=True)
    return planner.improve(NO_ROUTES, effort, leaves_whole=True).routes


def _drive(env: LockerEnv, rows: Array, seed: int, stop_spread: float) -> list[list[Stop]]:
    """Play the routes by the environment's rules. Its stops have each order's place booked."""
    problem = env.problem
    trips = [_trips(rows[rows["van"] == van]) for van in range(problem.fleet.vehicles)]
    script = [[*(action for trip in own for action in _actions(trip)), DEPOT] for own in trips]
    generator = np.random.default_rng([seed, VALIDATION_SEED])
    days = [SimulatedDay(key) for key in generator.integers(2**63, size=SIMULATED_DAYS).tolist()]
    visits = Lookahead(problem).first_visits(env.state, script, days)
    if stop_spread:
        for own in trips:
            _vary_stops(problem, own, visits, stop_spread, generator)
    times = np.sort(visits, axis=0)[_RANKS]
    return [_timed_stops(problem, own, times) for own in trips if own]


def _vary_stops(
    problem: Problem,
    trips: list[dict[int, list[int]]],
    visits: Array,
    spread: float,
    generator: np.random.Generator,
) -> None:
    """Move a van's ``visits``, (days, customers + 1), by stops of gamma-distributed length.

    Each leg takes as long as it did. A wait for a window takes up the delay before it.
    """
    at, leaves = DEPOT, np.full(len(visits), problem.start)  # with stops as long as planned
    delays = np.zeros(len(visits))
    for trip in trips:
        for rank, (stop, parcels) in enumerate(trip.items()):
            planned, ready = visits[:, parcels[0]].copy(), problem.stops.ready[stop]
            comes = planned
            if (has_waited := planned <= ready + INSTANT_S).any():
                way, loading_s = [at, stop], 0.0
                if not rank:
                    way, loading_s = [at, DEPOT, stop], problem.parameters.reload_s
                time = float(np.median(leaves))
                legs = (problem.path(*ends, time) for ends in itertools.pairwise(way))
                way_s = loading_s + sum(_drive_s(problem, roads, time) for roads in legs)
                comes = np.where(has_waited, np.minimum(leaves + way_s, planned), planned)
            begins, mean_s = np.fmax(comes + delays, ready), problem.stop_records["service_s"][stop]
            visits[:, parcels] = begins[:, None]
            at, leaves = stop, planned + mean_s
            delays = begins + generator.gamma(spread**-2, mean_s * spread**2, len(visits)) - leaves


def _drive_s(problem: Problem, roads: Array, time: float) -> float:
    """At the mean speeds of this time."""
    return float(
        np.sum(3.6 * problem.network.length_m[roads] / problem.traffic.speeds(time)[roads])
    )


def _trips(rows: Array) -> list[dict[int, list[int]]]:
    """For each trip of a van, the parcels by their stops, in the order of the visits."""
    trips = []
    for is_depot, own in itertools.groupby(rows.tolist(), lambda row: row[1] == DEPOT):
        if not is_depot:
            trips.append(trip := dict[int, list[int]]())
            for _, parcel, stop in own:
                trip.setdefault(stop, []).append(parcel)
    return trips


def _actions(trip: dict[int, list[int]]) -> list[int]:
    """Load the parcels, visit the stops, and drive back."""
    return [*itertools.chain(*trip.values()), *trip, DEPOT]


def _timed_stops(problem: Problem, trips: list[dict[int, list[int]]], times: Array) -> list[Stop]:
    """``times`` is (3, customers + 1): the earliest, the median and the latest visit."""
    stops, at, leaves = [], DEPOT, problem.start + problem.parameters.reload_s
    for number, trip in enumerate(trips, 1):
        for stop, parcels in trip.items():
            earliest, arrival, latest = times[:, parcels[0]].tolist()
            orders, locker = [one - 1 for one in parcels], stop - problem.stops.lockers.start
            roads = problem.path(at, stop, leaves)
            stops.append(Stop(number, orders, max(locker, DOOR), earliest, arrival, latest, roads))
            at, leaves = stop, arrival + problem.stop_records["service_s"][stop]
        roads = problem.path(at, DEPOT, leaves)
        back = float(leaves + _drive_s(problem, roads, leaves))
        stops.append(Stop(number, [], DOOR, back, back, back, roads))
        at, leaves = DEPOT, back + problem.parameters.reload_s
    return stops
