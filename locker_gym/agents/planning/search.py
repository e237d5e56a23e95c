"""Improving a plan, and finding the best one that starts with each action."""

import math
from typing import NamedTuple

import numpy as np

from locker_gym.agents.planning import moves
from locker_gym.agents.planning.moves import Bench, roll
from locker_gym.agents.planning.picture import (
    UNPLANNED,
    Picture,
    Plan,
    copy_plan,
    lay_out_trips,
    plan_at,
    plan_cost,
)
from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import rules
from locker_gym.mdp.records import DEPOT

# Rows of the scratch plans. Row a, below these, holds the best plan that starts with action a.
CURRENT, TRIAL = -1, -2
SCRATCH_ROWS = 2
_OPENINGS = 4


class Effort(NamedTuple):
    iterations: int  # on the plan as a whole, for each open stop
    shortlist: int  # how many actions get a search of their own
    action_iterations: int  # on each of those, for each open stop
    temperature: float  # seconds; a search starts by accepting plans about this much worse


@kernel
def adopt(picture: Picture, plan: Plan, bench: Bench) -> int:
    """Make an old or an empty plan fit the present state. Returns the number of open stops."""
    episode, n_open = picture.episode, 0
    lay_out_trips(picture)
    for stop in range(1, len(plan.owner)):
        owner = plan.owner[stop] + 0
        n_open += rules.is_open(episode, stop)
        if not rules.is_open(episode, stop):
            plan.owner[stop] = UNPLANNED
        elif stop <= episode.terms.n_customers:
            plan.owner[stop], plan.parcels[stop] = stop, episode.stops[stop].demand
        elif owner == stop:
            moves.open_locker(picture, plan, stop, episode.terms.capacity, False)
    moves.rebuild(picture, plan, bench)
    return n_open


@inline
def _random_cut(picture: Picture, plan: Plan, bench: Bench, trip: int) -> int:
    pinned = picture.trips[trip].pinned
    return int(pinned + roll(bench, plan.lengths[trip] - pinned + 1))


@inline
def _shake(picture: Picture, plan: Plan, bench: Bench) -> None:
    """Choose a place; perhaps flip a locker or splice routes there; and mark the stops around."""
    episode, n_stops = picture.episode, len(plan.owner)
    centre = 1 + roll(bench, n_stops - 1)
    while not rules.is_open(episode, centre):
        centre = 1 + roll(bench, n_stops - 1)
    if centre > episode.terms.n_customers and not moves.is_pinned(picture, plan, centre):
        if plan.owner[centre] == centre and roll(bench, 2):
            moves.close_locker(picture, plan, centre)
        else:
            moves.open_locker(picture, plan, centre, episode.terms.capacity, False)
    elif not roll(bench, 4):
        trips = min(len(episode.vehicles) + 1, len(plan.lengths))
        one, other = roll(bench, trips), roll(bench, trips)
        cut, other_cut = (
            _random_cut(picture, plan, bench, one),
            _random_cut(picture, plan, bench, other),
        )
        if one == other:
            moves.reverse(plan.routes[one], min(cut, other_cut), max(cut, other_cut))
        else:
            if roll(bench, 2):
                moves.reverse(plan.routes[other], picture.trips[other].pinned, plan.lengths[other])
            moves.swap_tails(plan, bench, one, cut, other, other_cut)
        if cut < plan.lengths[one]:
            centre = plan.routes[one, cut] + 0
    moves.mark_strings(picture, plan, bench, centre)


@kernel
def improve(
    picture: Picture, best: Plan, scratch: Plan, bench: Bench, iterations: int, temperature: float
) -> float:
    """Anneal from ``best``, leave the best plan found there, and return its cost."""
    current, trial = plan_at(scratch, CURRENT), plan_at(scratch, TRIAL)
    copy_plan(current, best)
    least = cost = plan_cost(picture, best)
    for iteration in range(iterations):
        copy_plan(trial, current)
        _shake(picture, trial, bench)
        moves.rebuild(picture, trial, bench)
        offered = plan_cost(picture, trial)
        allowance = -temperature * (1 - iteration / iterations) * math.log(moves.uniform(bench))
        if offered < cost + allowance:
            current, trial, cost = trial, current, offered
            if cost < least:
                least = cost
                copy_plan(best, current)
    return least


@inline
def _commit_to(picture: Picture, action: int) -> None:
    """Allow only plans that start with this action."""
    own = picture.episode.tally.vehicle
    picture.trips[own].pinned = action != DEPOT
    picture.trips[own].room = -1 if action == DEPOT else picture.episode.vehicles[own].load


@kernel
def _start_with(picture: Picture, plan: Plan, bench: Bench, action: int, opening: int) -> None:
    """Rearrange a plan to start with an action, in one of several ways."""
    episode, own = picture.episode, picture.episode.tally.vehicle + 0
    picture.trips[own].pinned = 0
    if action > episode.terms.n_customers:
        moves.open_locker(picture, plan, action, episode.vehicles[own].load + 0, True)
    elif action != DEPOT:
        moves.deliver_home(picture, plan, action)
    holder, at = -1, 0
    for trip in range(len(plan.lengths)):
        for place in range(plan.lengths[trip]):
            if plan.routes[trip, place] == action:
                holder, at = trip, place
    if holder == own and opening:
        if opening > 1:  # drive the route the other way round
            moves.reverse(plan.routes[own], at + 1, plan.lengths[own] + 0)
        moves.reverse(plan.routes[own], 0, at + 1)
    elif holder >= 0 and opening:  # take over one end of another vehicle's route
        if opening > 1:
            moves.reverse(plan.routes[holder], 0, plan.lengths[holder] + 0)
            at = plan.lengths[holder] - 1 - at
        moves.swap_tails(plan, bench, own, 0, holder, at)
        if opening == 2:
            moves.reverse(plan.routes[holder], 0, plan.lengths[holder] + 0)
    elif action != DEPOT:
        if holder >= 0:
            for place in range(at, plan.lengths[holder] - 1):
                plan.routes[holder, place] = plan.routes[holder, place + 1]
            plan.lengths[holder] -= 1
        moves.insert(plan, own, 0, action)
    _commit_to(picture, action)
    moves.rebuild(picture, plan, bench)


@kernel
def appraise(
    picture: Picture,
    plan: Plan,
    scratch: Plan,
    bench: Bench,
    effort: Effort,
    favour: Array,
    costs: Array,
) -> None:
    """Improve ``plan``, then find a plan in ``scratch`` and a cost for each legal action.

    The shortlist holds the actions that look best once ``favour``, in seconds, is taken off their
    costs. Illegal actions cost infinity.
    """
    episode, trial = picture.episode, plan_at(scratch, TRIAL)
    n_open = adopt(picture, plan, bench)
    improve(picture, plan, scratch, bench, effort.iterations * n_open, effort.temperature)
    for action in range(len(costs)):
        costs[action] = np.inf
        for opening in range(_OPENINGS * rules.is_legal(episode, action)):
            copy_plan(trial, plan)
            _start_with(picture, trial, bench, action, opening)
            cost = plan_cost(picture, trial)
            if cost < costs[action]:
                costs[action] = cost
                copy_plan(plan_at(scratch, action), trial)
    for _ in range(effort.shortlist):
        action = 0
        for other in range(len(costs)):
            if costs[other] - favour[other] < costs[action] - favour[action]:
                action = other
        if costs[action] - favour[action] == np.inf:
            break
        favour[action] = -np.inf
        _commit_to(picture, action)
        iterations, best = effort.action_iterations * n_open, plan_at(scratch, action)
        costs[action] = improve(picture, best, scratch, bench, iterations, effort.temperature)
