"""Improving a plan, and finding the best one that starts with each action."""

import math
from typing import NamedTuple

import numpy as np

from locker_gym.agents.ruin_recreate import moves
from locker_gym.agents.ruin_recreate.model import (
    UNPLANNED,
    PlanningModel,
    TripPlan,
    copy_plan,
    lay_out_trips,
    plan_at,
    plan_cost,
)
from locker_gym.agents.ruin_recreate.moves import Scratch, random_below
from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import actions
from locker_gym.mdp.records import DEPOT

# Row a of the spare plans holds the best plan that starts with action a. Two more follow these.
SPARE_ROWS = 2
_OPENINGS = 4


class Effort(NamedTuple):
    iterations: int  # on the plan as a whole, for each open stop
    shortlist: int  # how many actions get a search of their own
    action_iterations: int  # on each of those, for each open stop
    temperature: float  # seconds; a search starts by accepting plans about this much worse


@kernel
def adopt(model: PlanningModel, plan: TripPlan, scratch: Scratch) -> int:
    """Make an old or an empty plan fit the present state. Returns the number of open stops."""
    episode, n_open = model.episode, 0
    lay_out_trips(model)
    for stop in range(1, len(plan.owner)):
        owner = plan.owner[stop]
        n_open += actions.is_open(episode, stop)
        if not actions.is_open(episode, stop):
            plan.owner[stop] = UNPLANNED
        elif stop <= episode.parameters.n_customers:
            plan.owner[stop], plan.parcels[stop] = stop, episode.stops[stop].demand
        elif owner == stop:
            moves.open_locker(model, plan, stop, episode.parameters.capacity, False)
    moves.rebuild(model, plan, scratch)
    return n_open


@inline
def _random_cut(model: PlanningModel, plan: TripPlan, scratch: Scratch, trip: int) -> int:
    pinned = model.trips[trip].pinned
    return int(pinned + random_below(scratch, plan.lengths[trip] - pinned + 1))


@inline
def _ruin(model: PlanningModel, plan: TripPlan, scratch: Scratch) -> None:
    """Choose a place; perhaps flip a locker or splice routes there; and mark the stops around."""
    episode, n_stops = model.episode, len(plan.owner)
    centre = 1 + random_below(scratch, n_stops - 1)
    while not actions.is_open(episode, centre):
        centre = 1 + random_below(scratch, n_stops - 1)
    if centre > episode.parameters.n_customers and not moves.is_pinned(model, plan, centre):
        if plan.owner[centre] == centre and random_below(scratch, 2):
            moves.close_locker(model, plan, centre)
        else:
            moves.open_locker(model, plan, centre, episode.parameters.capacity, False)
    elif not random_below(scratch, 4):
        trips = min(len(episode.vehicles) + 1, len(plan.lengths))
        one, other = random_below(scratch, trips), random_below(scratch, trips)
        cut, other_cut = (
            _random_cut(model, plan, scratch, one),
            _random_cut(model, plan, scratch, other),
        )
        if one == other:
            moves.reverse(plan.routes[one], min(cut, other_cut), max(cut, other_cut))
        else:
            if random_below(scratch, 2):
                moves.reverse(plan.routes[other], model.trips[other].pinned, plan.lengths[other])
            moves.swap_tails(plan, scratch, one, cut, other, other_cut)
        if cut < plan.lengths[one]:
            centre = plan.routes[one, cut]
    moves.mark_strings(model, plan, scratch, centre)


@kernel
def improve(
    model: PlanningModel,
    best: TripPlan,
    spare_plans: TripPlan,
    scratch: Scratch,
    iterations: int,
    temperature: float,
) -> float:
    """Anneal from ``best``, leave the best plan found there, and return its cost."""
    current, trial = (
        plan_at(spare_plans, len(model.episode.stops)),
        plan_at(spare_plans, len(model.episode.stops) + 1),
    )
    copy_plan(current, best)
    least = cost = plan_cost(model, best)
    for iteration in range(iterations):
        copy_plan(trial, current)
        _ruin(model, trial, scratch)
        moves.rebuild(model, trial, scratch)
        offered = plan_cost(model, trial)
        allowance = -temperature * (1 - iteration / iterations) * math.log(moves.uniform(scratch))
        if offered < cost + allowance:
            current, trial, cost = trial, current, offered
            if cost < least:
                least = cost
                copy_plan(best, current)
    return least


@inline
def _commit_to(model: PlanningModel, action: int) -> None:
    """Allow only plans that start with this action."""
    own = model.episode.tally.vehicle
    model.trips[own].pinned = action != DEPOT
    model.trips[own].room = -1 if action == DEPOT else model.episode.vehicles[own].load


@kernel
def _start_with(
    model: PlanningModel, plan: TripPlan, scratch: Scratch, action: int, opening: int
) -> None:
    """Rearrange a plan to start with an action, in one of several ways."""
    episode, own = model.episode, model.episode.tally.vehicle
    model.trips[own].pinned = 0
    if action > episode.parameters.n_customers:
        moves.open_locker(model, plan, action, episode.vehicles[own].load, True)
    elif action != DEPOT:
        moves.deliver_home(model, plan, action)
    holder, at = -1, 0
    for trip in range(len(plan.lengths)):
        for place in range(plan.lengths[trip]):
            if plan.routes[trip, place] == action:
                holder, at = trip, place
    if holder == own and opening:
        if opening > 1:  # drive the route the other way round
            moves.reverse(plan.routes[own], at + 1, plan.lengths[own])
        moves.reverse(plan.routes[own], 0, at + 1)
    elif holder >= 0 and opening:  # take over one end of another vehicle's route
        if opening > 1:
            moves.reverse(plan.routes[holder], 0, plan.lengths[holder])
            at = plan.lengths[holder] - 1 - at
        moves.swap_tails(plan, scratch, own, 0, holder, at)
        if opening == 2:
            moves.reverse(plan.routes[holder], 0, plan.lengths[holder])
    elif action != DEPOT:
        if holder >= 0:
            for place in range(at, plan.lengths[holder] - 1):
                plan.routes[holder, place] = plan.routes[holder, place + 1]
            plan.lengths[holder] -= 1
        moves.insert(plan, own, 0, action)
    _commit_to(model, action)
    moves.rebuild(model, plan, scratch)


@kernel
def appraise(
    model: PlanningModel,
    plan: TripPlan,
    spare_plans: TripPlan,
    scratch: Scratch,
    effort: Effort,
    favour: Array,
    costs: Array,
) -> None:
    """Improve ``plan``, then find a plan in ``spare_plans`` and a cost for each legal action.

    The shortlist holds the actions that look best once ``favour``, in seconds, is taken off their
    costs. Illegal actions cost infinity.
    """
    episode, trial = model.episode, plan_at(spare_plans, len(model.episode.stops) + 1)
    n_open = adopt(model, plan, scratch)
    improve(model, plan, spare_plans, scratch, effort.iterations * n_open, effort.temperature)
    for action in range(len(costs)):
        costs[action] = np.inf
        for opening in range(_OPENINGS * actions.is_legal(episode, action)):
            copy_plan(trial, plan)
            _start_with(model, trial, scratch, action, opening)
            cost = plan_cost(model, trial)
            if cost < costs[action]:
                costs[action] = cost
                copy_plan(plan_at(spare_plans, action), trial)
    for _ in range(effort.shortlist):
        action = 0
        for other in range(len(costs)):
            if costs[other] - favour[other] < costs[action] - favour[action]:
                action = other
        if costs[action] - favour[action] == np.inf:
            break
        favour[action] = -np.inf
        _commit_to(model, action)
        iterations, best = effort.action_iterations * n_open, plan_at(spare_plans, action)
        costs[action] = improve(model, best, spare_plans, scratch, iterations, effort.temperature)
