"""What is left of the day, as fixed travel costs in the whole numbers that PyVRP needs."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.mdp.costs import driving_cost
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State

DEAREST_LEG = 1_000_000  # costs are rescaled to this, so the currency does not matter
_SAMPLED_TIMES = (0.2, 0.5, 0.8)  # as shares of the time that the remaining work may take


class VehicleGroup(NamedTuple):
    """Vehicles that will next decide at one stop, at one time, with one load."""

    vehicles: list[int]
    stop: int
    load: int
    free_at: float


class CostMatrices(NamedTuple):
    """Locations are the stops, then the depot as a place to reload, then one for each start."""

    starts: list[VehicleGroup]
    cost: Array  # (locations, locations)
    seconds: Array  # (locations, locations)
    overtime_per_second: int
    typical_cost: float  # of a leg in a good route


def cost_matrices(problem: Problem, state: State) -> CostMatrices:
    """The leg about to be chosen meets the present states; later ones meet mean speeds."""
    parameters, starts = problem.parameters, _starts(state)
    working = sum(len(start.vehicles) for start in starts)
    horizon = len(state.remaining) * (parameters.home_s + problem.units.seconds) / working
    later = np.mean([_legs(problem, state.time + horizon * at) for at in _SAMPLED_TIMES], axis=0)
    stops = [*range(problem.n_stops), DEPOT, *(start.stop for start in starts)]
    legs = later[:, stops][:, :, stops]
    reload, first_start = problem.n_stops, problem.n_stops + 1
    if not state.fleet[state.vehicle].reload_due:
        legs[:, first_start] = _legs(problem, state.time, state.traffic)[:, state.stop, stops]
    seconds, metres = legs
    seconds[reload] += parameters.reload_s
    for place, start in enumerate(starts, first_start):
        seconds[place] += parameters.reload_s * state.fleet[start.vehicles[0]].reload_due

    cost = driving_cost(parameters, seconds, metres)
    scale = DEAREST_LEG / (max(cost.max(), parameters.overtime_per_second) or 1.0)
    # PyVRP charges an unused vehicle nothing, but ours still drives home. So each is refunded that
    # drive when it is used, and a toll on every visit keeps the refunded legs from going negative.
    home = cost[first_start:, DEPOT].copy()
    cost[first_start:] -= home[:, None]
    cost[:, 1:reload] += home.max()
    cost, seconds = (
        np.rint(table.clip(min=0)).astype(np.int64) for table in (cost * scale, seconds)
    )
    np.fill_diagonal(cost, 0)
    np.fill_diagonal(seconds, 0)
    typical = min(problem.units.cost * scale, DEAREST_LEG)
    return CostMatrices(
        starts, cost, seconds, round(parameters.overtime_per_second * scale), typical
    )


def _starts(state: State) -> list[VehicleGroup]:
    """The deciding vehicle comes first."""
    alike: dict[tuple[int, int, float], list[int]] = {}
    for number in sorted(range(len(state.fleet)), key=lambda number: number != state.vehicle):
        vehicle = state.fleet[number]
        if not vehicle.retired:
            alike.setdefault((vehicle.target, vehicle.load, vehicle.free_at), []).append(number)
    return [VehicleGroup(vehicles, *shared) for shared, vehicles in alike.items()]


def _legs(problem: Problem, time: float, traffic: Array | None = None) -> Array:
    """(2, stops, stops) seconds and metres; the metres are 0 if they cost nothing."""
    by_distance = problem.costs.per_km > 0
    table = problem.travel_table(time, traffic, metres=by_distance)
    metres = table.metres if by_distance else np.zeros(table.seconds.shape)
    return np.stack([table.seconds, metres])
