"""One moment of an episode, as positions in metres. Every kind of picture is drawn from this."""

from dataclasses import dataclass

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S
from locker_gym.mdp.history import DrivenLeg, History
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import VehicleState

NOBODY = -1


@dataclass(frozen=True, eq=False)
class VanPath:
    """A vehicle's way, as (points, 2) lines that meet where it is."""

    driven: Array
    ahead: Array
    parked: bool  # its day is over, and drawing it would only hide the depot

    @property
    def position(self) -> Array:
        return np.asarray(self.driven[-1])


@dataclass(frozen=True, eq=False)
class Scene:
    """The vans and the stops at ``time``.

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


def scene_at(history: History, time: float | None = None) -> Scene:
    """The scene now, or at any moment of a finished episode."""
    problem, state = history.problem, history.state
    time = state.time if time is None else time
    served_by = np.array(state.served_by)
    claimed_by = np.full(len(served_by), NOBODY)
    delivered = served_by >= 0
    vans = []
    for number, vehicle in enumerate(state.fleet):
        legs = [leg for leg in history.legs if leg.vehicle == number]
        if not legs and vehicle.driving and vehicle.roads:
            legs = [_inherited_leg(number, vehicle)]
        first = problem.stops.node[legs[0].origin if legs else vehicle.target]
        if legs and len(legs[0].roads):
            first = problem.network.tail[legs[0].roads[0]]
        driven, ahead = [node_points(problem, [first])], np.empty((0, 2))
        for leg in legs:
            taken = (served_by == leg.target) & (leg.target != DEPOT)
            if leg.decided > time + INSTANT_S:
                served_by[taken], delivered[taken] = NOBODY, False
                continue
            claimed_by[taken], delivered[taken] = number, leg.times[-1] <= time + INSTANT_S
            if len(leg.roads):
                passed, ahead = _cut(
                    leg_points(problem, leg), _roads_done(problem, leg, vehicle, time)
                )
                driven.append(passed[1:])
        parked = vehicle.retired and vehicle.arrival <= time + INSTANT_S
        vans.append(VanPath(np.concatenate(driven), ahead, parked))
    return Scene(problem, time, tuple(vans), served_by, claimed_by, delivered)


def node_points(problem: Problem, nodes: Array | list[int]) -> Array:
    return np.column_stack([problem.network.x[nodes], problem.network.y[nodes]])


def stop_points(problem: Problem) -> Array:
    return np.column_stack([problem.stops.x, problem.stops.y])


def leg_points(problem: Problem, leg: DrivenLeg) -> Array:
    """(roads + 1, 2) the nodes along a leg that has at least one road."""
    network = problem.network
    return node_points(problem, np.append(network.tail[leg.roads[0]], network.head[leg.roads]))


def _inherited_leg(number: int, vehicle: VehicleState) -> DrivenLeg:
    """What is left of a leg that was under way when the episode was resumed from a state."""
    roads, unknown = np.array(vehicle.roads), np.full(len(vehicle.roads) + 1, np.nan)
    return DrivenLeg(number, DEPOT, vehicle.target, vehicle.decided, roads, unknown)


def _roads_done(problem: Problem, leg: DrivenLeg, vehicle: VehicleState, time: float) -> float:
    """How many of the leg's roads are behind the vehicle, with a fraction for the present one."""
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
