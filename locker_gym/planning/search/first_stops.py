"""The best plan after each of some stops that the deciding van could choose next."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import actions, costs, rules
from locker_gym.mdp.places import walker
from locker_gym.mdp.records import DEPOT, EpisodeArrays
from locker_gym.mdp.transition import copy_progress, take_action
from locker_gym.planning.search.annealing import anneal, start_from
from locker_gym.planning.search.nearest_rule import plan_cost
from locker_gym.planning.search.plan import (
    NONE,
    Plan,
    begin_trial,
    origin_of,
    retry_cost,
    undo_trial,
)
from locker_gym.planning.search.routes import write_routes
from locker_gym.planning.search.routing import read_episode, stop_location
from locker_gym.planning.search.ruin import reverse_trip, two_opt

_N_STARTS = 4  # the ways in which ``_write_start`` can adapt a plan to a first stop


@kernel
def price_first_stop(
    plan: Plan,
    after: Plan,
    stop: int,
    effort: float,
    temperature: float,
    rows: Array,
    parts: Array,
    chosen: Array,
) -> tuple[float, int]:
    """The cost of the rest of the day if it starts with a legal stop, and the number of ``rows``.

    ``plan`` is a complete one, and the plan for what follows the stop is made in ``after``.
    ``parts`` is scratch space for the parts of a cost. Where the agent chooses a locker's parcels,
    they are marked in ``chosen``, unless some are marked there already.
    """
    cost = _drive_to(plan, after, stop, parts, chosen)
    parcel, best, least = _parcel_at(plan, stop), 0, np.inf
    for start in range(_N_STARTS if parcel != NONE else 0):
        start_from(after, rows[: _write_start(plan, parcel, start, rows)])
        if plan_cost(after) < least:
            best, least = start, plan_cost(after)
    start_from(after, rows[: _write_start(plan, parcel, best, rows)])
    count = anneal(after, effort, temperature, rows)
    return cost + plan_cost(after), count


@inline
def _drive_to(plan: Plan, after: Plan, stop: int, parts: Array, chosen: Array) -> float:
    """Set ``after`` up with the problem that is left after a stop. Returns the stop's own cost."""
    problem, episode = plan.problem, after.problem.episode
    copy_progress(episode, problem.episode)
    costs.estimate_costs(episode, parts)
    cost = -costs.total(parts)
    if stop != DEPOT or actions.destination(episode, stop) == DEPOT:
        here = problem.vans[episode.tally.vehicle].location
        leg = problem.legs[here, stop_location(problem, stop)]
        seconds = np.float64(leg.out_s)
        way = rules.Leg(0, 0.0, seconds, rules.departure(episode) + seconds)
        if not take_action(episode, stop, way):
            _fill_locker(plan, episode, way, chosen)
        cost += leg.out_cost - costs.driving_cost(episode.parameters, seconds, 0.0)
    else:
        rules.retire(episode)
    if episode.parameters.rules.absences and stop != DEPOT and not actions.is_locker(episode, stop):
        cost += retry_cost(plan, stop, episode.vehicles[episode.tally.vehicle].arrival)
    costs.estimate_costs(episode, parts)
    read_episode(after.problem, problem.scope[0])
    return cost + costs.total(parts)


@kernel
def _fill_locker(plan: Plan, episode: EpisodeArrays, way: rules.Leg, chosen: Array) -> None:
    """Add the marked parcels, or else the plan's. If none of them can go, add the nearest."""
    locker, is_given = episode.tally.filling, False
    for number in range(len(chosen)):
        is_given |= chosen[number]
    for takes_any in (False, True):
        for rank in range(episode.stops[locker].walkers):
            number = walker(episode, locker, rank)
            is_planned = chosen[number] if is_given else _is_left_at(plan, number, locker)
            if (is_planned or takes_any) and actions.is_legal(episode, number):
                chosen[number] = True
                if take_action(episode, number, way):
                    return
        if episode.tally.has_filled:
            take_action(episode, locker, way)
            return


@inline
def _is_left_at(plan: Plan, parcel: int, locker: int) -> bool:
    return bool(plan.visits[parcel].van >= 0 and plan.visits[parcel].stop == locker)


@inline
def _parcel_at(plan: Plan, stop: int) -> int:
    """The parcel on a route that stands for a stop: its own, or the nearest in a locker's reach."""
    episode = plan.problem.episode
    if not actions.is_locker(episode, stop):
        return stop if plan.visits[stop].van >= 0 else NONE
    for rank in range(episode.stops[stop].walkers * episode.parameters.rules.agent_fills_lockers):
        if _is_left_at(plan, walker(episode, stop, rank), stop):
            return walker(episode, stop, rank)
    for rank in range(episode.stops[stop].walkers):
        if plan.visits[walker(episode, stop, rank)].van >= 0:
            return walker(episode, stop, rank)
    return NONE


@kernel
def _write_start(plan: Plan, parcel: int, start: int, rows: Array) -> int:
    """Write routes for a search to start from, and return their number of rows.

    Start 0 is the plan as it is. In 1, the deciding van takes the route over from ``parcel`` on.
    In 2 and 3 that parcel's trip is reversed first, and in 2 the other van's is turned back.
    """
    begin_trial(plan)
    visits, origin = plan.visits, origin_of(plan, plan.problem.episode.tally.vehicle)
    if start:
        holder = visits[parcel].van
        if start > 1:
            reverse_trip(plan, visits[parcel].head)
        if visits[parcel].van >= 0:
            two_opt(plan, origin, parcel)
        if start == 2 and holder != visits[origin].van:
            reverse_trip(plan, origin_of(plan, holder))
    count = write_routes(plan, rows)
    undo_trial(plan)
    return count
