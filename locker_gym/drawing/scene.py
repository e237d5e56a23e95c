"""One moment of an episode, as positions in metres. Every kind of picture is drawn from this."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S
from locker_gym.mdp.history import DrivenLeg, History
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import VehicleState
from locker_gym.mdp.timeline import ParcelState, ParcelStatus, Timeline

NOBODY = -1
_MOST_VANS_TOLD_APART = 20
# An animation asks for the same few finished episodes in every frame.
timeline_of = lru_cache(maxsize=6)(Timeline)


@dataclass(frozen=True, eq=False)
class VanPath:
    """A vehicle's way, as (points, 2) lines that meet where it is.

    In same-day delivery ``driven`` is the present trip, and ``trips`` are those that are over.
    """

    driven: Array
    ahead: Array
    parked: bool  # it has nothing to do, and drawing it would only hide the depot
    trips: tuple[Array, ...] = ()

    @property
    def position(self) -> Array:
        return np.asarray(self.driven[-1])


@dataclass(frozen=True, eq=False)
class Scene:
    """The vans and the stops of the paper's problem at ``time``.

    Attributes:
        served_by: (stops,) as in ``State``, but for the claims made by then.
        claimed_by: (stops,) the vehicle that took each stop, or ``NOBODY``.
        delivered: (stops,) true once the parcels have arrived.
    """

    problem: Problem
    time: float
    vans: tuple[VanPath, ...]
    served_by: Array
    claimed_by: Array
    delivered: Array

    @property
    def walkers(self) -> Array:
        """The customers who have been sent to a locker."""
        customers = np.array(self.problem.stops.customers)
        return np.asarray(customers[self.served_by[customers] > self.problem.n_customers])

    @property
    def n_delivered(self) -> int:
        return int(self.delivered[self.problem.stops.customers].sum())


@dataclass(frozen=True, eq=False)
class SameDayScene:
    """The vans and the parcels of same-day delivery at ``time``.

    Attributes:
        vans: by number. A large fleet leaves out those after the last that has been used.
        parcels: by customer, in the order in which they were ordered.
        locker_visits: how often each locker has been filled, for those that have.
        is_over: true once every van has retired.
    """

    problem: Problem
    time: float
    vans: tuple[VanPath, ...]
    parcels: dict[int, ParcelState]
    locker_visits: dict[int, int]
    is_over: bool

    def customers(self, *statuses: ParcelStatus) -> list[int]:
        return [customer for customer, one in self.parcels.items() if one.status in statuses]

    def on_board(self, vehicle: int) -> list[int]:
        loaded = self.customers(ParcelStatus.ON_BOARD)
        return [customer for customer in loaded if self.parcels[customer].vehicle == vehicle]


def has_large_fleet(problem: Problem) -> bool:
    """Whether a picture counts the vans, in place of showing each one's load."""
    return problem.orders is not None and problem.fleet.vehicles > _MOST_VANS_TOLD_APART


def scene_at(history: History, time: float | None = None) -> Scene | SameDayScene:
    """The scene now, or at any moment of a finished episode."""
    time = history.state.time if time is None else time
    return same_day_scene(history, time) if history.problem.orders else _paper_scene(history, time)


def same_day_scene(history: History, time: float) -> SameDayScene:
    state, parcels = history.state, timeline_of(history).parcels_at(time)
    fillings = {
        (state.served_by[customer], parcel.vehicle, state.orders[customer].settled)
        for customer, parcel in parcels.items()
        if parcel.status is ParcelStatus.IN_LOCKER
    }
    legs, fleet = _legs_by_van(history), state.fleet
    if has_large_fleet(history.problem):
        loaded = (order.vehicle or 0 for order in state.orders.values())
        fleet = fleet[: 1 + max([0, *legs, *loaded])]
    return SameDayScene(
        history.problem,
        time,
        vans=tuple(
            _same_day_van(history.problem, van, legs[at], time) for at, van in enumerate(fleet)
        ),
        parcels=dict(sorted(parcels.items(), key=lambda item: item[1].released)),
        locker_visits=dict(Counter(sorted(locker for locker, *_ in fillings))),
        is_over=state.done and time + INSTANT_S >= state.time,
    )


def _same_day_van(
    problem: Problem, vehicle: VehicleState, legs: list[DrivenLeg], time: float
) -> VanPath:
    stop = legs[0].origin if legs else vehicle.target
    trips, driven, ahead = [], [_first_point(problem, legs, vehicle)], np.empty((0, 2))
    for leg in legs:
        if leg.decided > time + INSTANT_S:
            break
        stop, (passed, ahead) = leg.target, _progress(problem, leg, vehicle, time)
        driven.append(passed)
        if stop == DEPOT and not len(ahead):
            trips.append(np.concatenate(driven))
            driven = [trips[-1][-1:]]
    return VanPath(np.concatenate(driven), ahead, stop == DEPOT and not len(ahead), tuple(trips))


def _paper_scene(history: History, time: float) -> Scene:
    problem, state = history.problem, history.state
    served_by = np.array(state.served_by)
    claimed_by = np.full(len(served_by), NOBODY)
    delivered = served_by >= 0
    vans, by_van = [], _legs_by_van(history)
    for number, vehicle in enumerate(state.fleet):
        legs = by_van[number]
        driven, ahead = [_first_point(problem, legs, vehicle)], np.empty((0, 2))
        for leg in legs:
            taken = (served_by == leg.target) & (leg.target != DEPOT)
            if leg.decided > time + INSTANT_S:
                served_by[taken], delivered[taken] = NOBODY, False
                continue
            claimed_by[taken], delivered[taken] = number, leg.times[-1] <= time + INSTANT_S
            passed, ahead = _progress(problem, leg, vehicle, time)
            driven.append(passed)
        parked = vehicle.retired and vehicle.arrival <= time + INSTANT_S
        vans.append(VanPath(np.concatenate(driven), ahead, parked))
    return Scene(problem, time, tuple(vans), served_by, claimed_by, delivered)


def node_points(problem: Problem, nodes: Array | list[int]) -> Array:
    return np.array([problem.network.x[nodes], problem.network.y[nodes]]).T


def stop_points(problem: Problem) -> Array:
    return np.column_stack([problem.stops.x, problem.stops.y])


def leg_points(problem: Problem, leg: DrivenLeg) -> Array:
    """(roads + 1, 2) the nodes along a leg that has at least one road."""
    network = problem.network
    return node_points(problem, np.append(network.tail[leg.roads[0]], network.head[leg.roads]))


def _legs_by_van(history: History) -> defaultdict[int, list[DrivenLeg]]:
    legs = defaultdict(list)
    for leg in history.legs:
        legs[leg.vehicle].append(leg)
    for number, van in enumerate(history.state.fleet):
        if van.driving and van.roads and number not in legs:
            # What is left of a leg that was under way when the episode was resumed from a state.
            roads, unknown = np.array(van.roads), np.full(len(van.roads) + 1, np.nan)
            legs[number].append(DrivenLeg(number, DEPOT, van.target, van.decided, roads, unknown))
    return legs


def _first_point(problem: Problem, legs: list[DrivenLeg], vehicle: VehicleState) -> Array:
    """(1, 2) where a vehicle's legs start."""
    if legs and len(legs[0].roads):
        return leg_points(problem, legs[0])[:1]
    return node_points(problem, [problem.stops.node[legs[0].origin if legs else vehicle.target]])


def _progress(
    problem: Problem, leg: DrivenLeg, vehicle: VehicleState, time: float
) -> tuple[Array, Array]:
    """The points of a leg that the vehicle has passed since its start, and those ahead."""
    if not len(leg.roads):
        return np.empty((0, 2)), np.empty((0, 2))
    passed, ahead = _cut(leg_points(problem, leg), _roads_done(problem, leg, vehicle, time))
    return passed[1:], ahead


def _roads_done(problem: Problem, leg: DrivenLeg, vehicle: VehicleState, time: float) -> float:
    """How many of the leg's roads are behind the vehicle, with a fraction for the present one."""
    if leg.times[-1] <= time:
        return float(len(leg.roads))
    if not np.isnan(leg.times[-1]):
        return float(np.interp(time + INSTANT_S, leg.times, np.arange(len(leg.times))))
    if not vehicle.roads:
        return float(len(leg.roads))
    length = problem.network.length_m[vehicle.roads[0]]
    return len(leg.roads) - len(vehicle.roads) + (vehicle.road_metres / length if length else 0.0)


def _cut(points: Array, place: float) -> tuple[Array, Array]:
    if place >= len(points) - 1:
        return points, np.empty((0, 2))
    whole = int(place)
    here = points[whole] + (place - whole) * (points[whole + 1] - points[whole])
    return np.vstack([points[: whole + 1], here]), np.vstack([here, points[whole + 1 :]])
