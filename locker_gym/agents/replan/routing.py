"""Routing a fixed set of visits with PyVRP."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pyvrp
from pyvrp import search
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import MaxIterations

from locker_gym.agents.replan.cost_matrices import DEAREST_LEG, CostMatrices
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT

_HOME, _RELOAD, _FIRST_START = 0, 1, 2  # PyVRP's depots
_UNLIMITED_S = 10**12
# Searches are short, so they look at fewer neighbours and shake less than PyVRP's defaults.
_NEIGHBOURS = 12
_MOST_PERTURBED = 10
_ITERATIONS_PER_HISTORY = 10  # its late acceptance has to settle within one search


class RoutePlan(NamedTuple):
    """A plan for the rest of the day."""

    stops: list[list[int]]  # for each vehicle; 0 is a reload, and the drive home is left out
    lockers: list[int]  # those among them, in the order in which they are claimed


def improve(
    problem: Problem,
    matrices: CostMatrices,
    visits: dict[int, int],
    last: RoutePlan,
    iterations: int,
    seed: int,
) -> RoutePlan:
    """Routes that leave ``visits[stop]`` parcels at each stop, searched for from ``last``."""
    stops = list(visits)
    data = _data(problem, matrices, visits)
    rng = pyvrp.RandomNumberGenerator(seed=seed)
    neighbours = search.compute_neighbours(
        data, search.NeighbourhoodParams(num_neighbours=_NEIGHBOURS)
    )
    shake = search.PerturbationManager(search.PerturbationParams(1, _MOST_PERTURBED))
    local = search.LocalSearch(data, rng, neighbours, shake)
    for operator in search.OPERATORS:
        if operator.supports(data):
            local.add_operator(operator(data))
    # PyVRP's own penalties take many thousands of iterations to settle, so we start them near the
    # right size: one visit's parcels too many cost about one leg.
    overload = matrices.typical_cost * len(visits) / max(sum(visits.values()), 1)
    penalties = pyvrp.PenaltyManager(
        ([overload], overload, overload),
        pyvrp.PenaltyParams(
            solutions_between_updates=20, min_penalty=overload / 100, max_penalty=10 * DEAREST_LEG
        ),
    )
    first = local(_solution(data, matrices, stops, last), penalties.max_cost_evaluator(), True)
    settings = pyvrp.IteratedLocalSearchParams(
        history_length=iterations // _ITERATIONS_PER_HISTORY + 1
    )
    with warnings.catch_warnings():
        # An overloaded plan does no harm: it is priced by the true rules before it is used.
        warnings.simplefilter("ignore", PenaltyBoundWarning)
        solver = pyvrp.IteratedLocalSearch(data, penalties, local, first, settings)
        best = solver.run(MaxIterations(iterations), collect_stats=False).best
    return _routes(problem, matrices, stops, best)


def _data(problem: Problem, matrices: CostMatrices, visits: dict[int, int]) -> pyvrp.ProblemData:
    parameters, depots = problem.parameters, _FIRST_START + len(matrices.starts)
    places = [DEPOT, *range(problem.n_stops, len(matrices.cost)), *visits]
    clients = [
        pyvrp.Client(
            place,
            delivery=[parcels],
            service_duration=round(problem.stop_records["service_s"][stop]),
        )
        for place, (stop, parcels) in enumerate(visits.items(), depots)
    ]
    vehicle_types = [
        pyvrp.VehicleType(
            len(start.vehicles),
            capacity=[parameters.capacity],
            initial_load=[parameters.capacity - start.load],
            start_depot=depot,
            end_depot=_HOME,
            reload_depots=[_RELOAD],
            shift_duration=max(round(problem.start + parameters.shift_s - start.free_at), 0),
            max_overtime=_UNLIMITED_S,
            unit_overtime_cost=matrices.overtime_per_second,
        )
        for depot, start in enumerate(matrices.starts, _FIRST_START)
    ]
    tables: Any = [table[np.ix_(places, places)] for table in (matrices.cost, matrices.seconds)]
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(places),  # coordinates are only for PyVRP's plots
        clients,
        [pyvrp.Depot(place) for place in range(depots)],
        vehicle_types,
        distance_matrices=[tables[0]],
        duration_matrices=[tables[1]],
    )


def _solution(
    data: pyvrp.ProblemData, matrices: CostMatrices, stops: list[int], routes: RoutePlan
) -> pyvrp.Solution:
    """What still applies of earlier routes. The local search inserts the missing visits."""
    kinds = pyvrp.ActivityType
    activities = {stop: pyvrp.Activity(kinds.CLIENT, client) for client, stop in enumerate(stops)}
    activities[DEPOT] = pyvrp.Activity(kinds.DEPOT, _RELOAD)
    kept = []
    for vehicle_type, start in enumerate(matrices.starts):
        for vehicle in start.vehicles:
            row = _tidy([stop for stop in routes.stops[vehicle] if stop in activities], start.stop)
            if row:
                kept.append(pyvrp.Route(data, [activities[stop] for stop in row], vehicle_type))
    return pyvrp.Solution(data, kept)


def _routes(
    problem: Problem, matrices: CostMatrices, stops: list[int], best: pyvrp.Solution
) -> RoutePlan:
    rows: list[list[int]] = [[] for _ in range(problem.fleet.vehicles)]
    idle = [iter(start.vehicles) for start in matrices.starts]
    claimed = {}
    for route in best.routes():
        start, row = matrices.starts[route.vehicle_type()], []
        decided = start.free_at
        for visit in route.schedule()[1:]:
            row.append(stops[visit.idx] if visit.is_client() else DEPOT)
            if row[-1] > problem.n_customers:
                claimed[row[-1]] = decided
            decided = start.free_at + visit.end_time
        rows[next(idle[route.vehicle_type()])] = _tidy(row, start.stop)
    return RoutePlan(rows, sorted(claimed, key=claimed.__getitem__))


def _tidy(row: list[int], start: int) -> list[int]:
    """Without a 0 at the end, or one at the depot, which would retire the vehicle."""
    kept = [stop for stop, before in zip(row, [start, *row], strict=False) if stop or before]
    return kept[:-1] if kept and kept[-1] == DEPOT else kept
