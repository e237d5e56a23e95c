"""Improving a plan by simulated annealing: take strings of visits out, and put them back."""

import math
from typing import Any

import numpy as np

from locker_gym.agents.dispatch.insertion import cheapest_insertion, insert
from locker_gym.agents.dispatch.model import DispatchModel
from locker_gym.agents.dispatch.plans import (
    SKIPPED,
    UNPLACED,
    DayPlan,
    adapt,
    copy_plan,
    copy_vehicle,
    new_plans,
    plan_cost,
    remove_unplaced,
)
from locker_gym.arrays import Array
from locker_gym.jit import Struct, inline, kernel
from locker_gym.jit.memory import copy, zero
from locker_gym.mdp import costs
from locker_gym.mdp.records import DEPOT, ON_SHELF
from locker_gym.roads.draws import RANDOM_STREAM, random_below, random_share

_LONGEST_STRING = 7
_MOST_STRINGS = 3
_COOLING = 0.02  # the last temperature, as a share of the first


class SearchScratch(Struct):
    random: Any  # a RANDOM_STREAM record
    current: DayPlan
    trial: DayPlan
    changed: Array  # (vehicles,) whose visits differ between those two
    planned: Array  # (customers,) a list of the parcels in the model
    waiting: Array  # (customers,) a list of those to insert
    priorities: Array  # (customers,) of these
    first_legs: Array  # (stops,) their costs, while first stops are priced


def new_scratch(n_customers: int, n_stops: int, n_vehicles: int, key: int) -> SearchScratch:
    plans = new_plans(2, n_customers, n_stops, n_vehicles)
    return SearchScratch(
        np.array((key, 0), RANDOM_STREAM),
        plans[0],
        plans[1],
        np.zeros(n_vehicles, np.bool_),
        np.zeros(n_customers, np.int64),
        np.zeros(n_customers, np.int64),
        np.zeros(n_customers),
        np.zeros(n_stops),
    )


@kernel
def _remove_string(model: DispatchModel, scratch: SearchScratch, centre: int, per_s: float) -> None:
    """Unplace a run of visits around the one nearest ``centre``, on a trip that is still whole.

    Visits are also further apart by ``per_s`` of the time between their parcels' releases.
    """
    plan, random = scratch.trial, scratch.random
    distances, release = model.travel_s[centre], model.parcels[centre].release
    least, vehicle, trip, nearest = np.inf, -1, 0, 0
    for number in range(len(plan.lengths)):
        visits, first = plan.visits[number], 0
        for place in range(1, plan.lengths[number]):
            customer = visits[place].customer
            if not customer:
                first = place
            elif visits[first].load >= 0:
                apart = distances[customer] + per_s * abs(model.parcels[customer].release - release)
                if apart < least:
                    least, vehicle, trip, nearest = apart, number, first, place
    if vehicle < 0:
        return
    visits = plan.visits[vehicle]
    count = visits[trip].end - trip - 1
    whole = count <= 2 * _LONGEST_STRING and not random_below(random, 12)
    size = count if whole else 1 + random_below(random, min(count, _LONGEST_STRING))
    start = min(max(nearest - random_below(random, size), trip + 1), visits[trip].end - size)
    for place in range(start, start + size):
        plan.vehicle_of[visits[place].customer] = UNPLACED
    visits[trip].load = -1  # it marks the trip, until the vehicle is scheduled again
    scratch.changed[vehicle] = True


@kernel
def _random_trip(model: DispatchModel, scratch: SearchScratch, number: int, movable: bool) -> int:
    """Where one of a vehicle's trips starts, or its last visit. A ``movable`` one is not loaded."""
    plan = scratch.trial
    visits, first = plan.visits[number], random_below(scratch.random, plan.lengths[number])
    while visits[first].customer:
        first -= 1
    is_loaded = not first and model.origins[number].row != DEPOT
    return int(visits[0].end if movable and is_loaded else first)


@kernel
def _reverse_trip(model: DispatchModel, scratch: SearchScratch, number: int) -> None:
    visits, spare = scratch.trial.visits[number], scratch.current.visits[number]
    first = _random_trip(model, scratch, number, False)
    for place in range(first + 1, visits[first].end):
        visits[place] = spare[first + visits[first].end - place]
    scratch.changed[number] = True


@kernel
def _exchange_later_trips(
    model: DispatchModel, scratch: SearchScratch, one: int, other: int
) -> None:
    plan, before = scratch.trial, scratch.current
    cut, other_cut = (
        _random_trip(model, scratch, one, True),
        _random_trip(model, scratch, other, True),
    )
    for target, at, source, since in ((one, cut, other, other_cut), (other, other_cut, one, cut)):
        copy(
            plan.visits[target, at + 1 :], before.visits[source, since + 1 : before.lengths[source]]
        )
        plan.lengths[target] = at + before.lengths[source] - since
        scratch.changed[target] = True


@kernel
def _ruin(model: DispatchModel, scratch: SearchScratch, n_planned: int) -> None:
    plan, random = scratch.trial, scratch.random
    centre, kind = scratch.planned[random_below(random, n_planned)], random_below(random, 16)
    own, other = np.int64(plan.vehicle_of[centre]), random_below(random, len(plan.lengths))
    if kind == 0 and own >= 0:
        _reverse_trip(model, scratch, own)  # type: ignore[arg-type]
    elif kind == 1 and own >= 0 and other != own and model.origins[other].is_working:
        _exchange_later_trips(model, scratch, own, other)  # type: ignore[arg-type]
    else:
        per_s = 0.25 * random_share(random)
        for _ in range(1 + random_below(random, _MOST_STRINGS)):
            _remove_string(model, scratch, centre, per_s)
    for number in range(len(plan.lengths)):
        if scratch.changed[number]:
            remove_unplaced(model, plan, number)


@inline
def _priority(model: DispatchModel, scratch: SearchScratch, customer: int, order: int) -> float:
    parcel = model.parcels[customer]
    if parcel.vehicle != ON_SHELF:
        return -1e12 - random_share(scratch.random)  # it has to find room on its own vehicle
    if order == 0:
        return float(parcel.due)
    if order == 1:
        return float(-parcel.release - 600 * random_share(scratch.random))
    if order == 2:
        return float(-np.float64(model.travel_s[DEPOT, customer]))
    return random_share(scratch.random)


@kernel
def _recreate(
    model: DispatchModel, plan: DayPlan, scratch: SearchScratch, n_planned: int, limit: float
) -> bool:
    """Insert the unplaced and the skipped parcels, in one of several orders.

    It gives up, and returns false, once the plan is bound to cost more than ``limit``.
    """
    waiting, priorities, count, to_come = scratch.waiting, scratch.priorities, 0, 0.0
    order, discount = random_below(scratch.random, 6), random_below(scratch.random, 3) / 2
    for index in range(n_planned):
        customer = scratch.planned[index]
        if plan.vehicle_of[customer] < 0:
            priority, place = _priority(model, scratch, customer, order), count
            while place and priorities[place - 1] > priority:
                waiting[place], priorities[place] = waiting[place - 1], priorities[place - 1]
                place -= 1
            waiting[place], priorities[place] = customer, priority
            count += 1
            to_come += model.parcels[customer].least_cost
    for place in range(count):
        if costs.total(plan.costs) + to_come > limit:
            return False
        customer = waiting[place]
        to_come -= model.parcels[customer].least_cost
        where = cheapest_insertion(
            model, plan, customer, discount, model.parcels[customer].skip_cost
        )
        insert(model, plan, customer, where)
        if where.vehicle != SKIPPED:
            scratch.changed[where.vehicle] = True
    return True


@kernel
def _take_changes(target: DayPlan, source: DayPlan, changed: Array) -> None:
    for number in range(len(changed)):
        if changed[number]:
            copy_vehicle(target, source, number)
    copy(target.vehicle_of, source.vehicle_of)
    copy(target.stored, source.stored)


@kernel
def improve(
    model: DispatchModel, best: DayPlan, scratch: SearchScratch, effort: float, temperature: float
) -> float:
    """Fit a plan to the model, anneal from it, and leave the best one found. Returns its cost.

    ``effort`` is the number of iterations for each parcel. At first, plans are accepted that cost
    about ``temperature`` more.
    """
    n_planned = 0
    for customer in range(1, len(model.parcels)):
        if model.parcels[customer].is_planned:
            scratch.planned[n_planned] = customer
            n_planned += 1
    adapt(model, best)
    _recreate(model, best, scratch, n_planned, np.inf)
    current, trial = scratch.current, scratch.trial
    copy_plan(current, best)
    copy_plan(trial, best)
    least = cost = plan_cost(model, best)
    iterations = int(effort * n_planned)
    cooling = math.exp(math.log(_COOLING) / max(iterations, 1))
    for _ in range(iterations):
        zero(scratch.changed)
        _ruin(model, scratch, n_planned)
        temperature *= cooling
        limit = cost - temperature * math.log(random_share(scratch.random))
        is_whole = _recreate(model, trial, scratch, n_planned, limit)
        offered = plan_cost(model, trial)
        if is_whole and offered < limit:
            _take_changes(current, trial, scratch.changed)
            cost = offered
            if cost < least * (1 - 1e-12):
                least = cost
                copy_plan(best, current)
        else:
            _take_changes(trial, current, scratch.changed)
    return least
