"""What has happened in an episode, for maps and reports. Stepping records only who went where."""

from dataclasses import dataclass

import numpy as np

from locker_gym.arrays import Array, Immutable
from locker_gym.clock import INSTANT_S, SLOT_S, slot_at
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.roads.days import Day
from locker_gym.roads.travel import drive_path


@dataclass(frozen=True, eq=False)
class DrivenLeg(Immutable):
    """One vehicle's way from one stop to another.

    Attributes:
        decided: when it was chosen.
        roads: (roads,) the whole path.
        times: (roads + 1,) when the vehicle passed each node; NaN for those not yet reached.
    """

    vehicle: int
    origin: int
    target: int
    decided: float
    roads: Array
    times: Array


@dataclass(frozen=True, eq=False)
class History(Immutable):
    """An episode up to its present state.

    Attributes:
        problem: with order slots, as it is seen in the present state.
        legs: in the order in which they were chosen.
        traffic: (slots, roads) the road states from ``first_slot`` to the present one.
    """

    problem: Problem
    state: State
    legs: tuple[DrivenLeg, ...]
    traffic: Array
    first_slot: int


def history_of(
    problem: Problem,
    day: Day,
    opening: State | None,
    visits: list[tuple[float, float, int, int]],
    state: State,
) -> History:
    """Drive again each (decided, departure, vehicle, stop) since ``opening`` or the start."""
    problem = problem.as_seen_in(state)
    start = problem.start if opening is None else opening.time
    at = [one.target for one in opening.fleet] if opening else [DEPOT] * problem.fleet.vehicles
    network, first_slot = problem.network, slot_at(start)
    day = day.starting(first_slot * SLOT_S)
    traffic = day.states_from(network, problem.traffic, start, slot_at(state.time) - first_slot + 1)
    legs = []
    for decided, departure, vehicle, stop in visits:
        roads = problem.path(at[vehicle], stop, decided, traffic[slot_at(decided) - first_slot])
        times = drive_path(network, problem.traffic, day, roads, departure)
        times[times > state.time + INSTANT_S] = np.nan
        legs.append(DrivenLeg(vehicle, at[vehicle], stop, decided, roads, times))
        at[vehicle] = stop
    return History(problem, state, tuple(legs), traffic, first_slot)
