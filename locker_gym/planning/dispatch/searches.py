"""A dispatcher's searches, as kernels. One entry runs them all, so that it is compiled once."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import entry, inline, kernel
from locker_gym.jit.memory import copy, zero
from locker_gym.mdp import actions
from locker_gym.mdp.records import DEPOT, ON_SHELF
from locker_gym.planning import efforts
from locker_gym.planning.dispatch.arrays import DispatchArrays
from locker_gym.planning.dispatch.features import Moment, describe_fleet, describe_parcels
from locker_gym.planning.dispatch.kept_routes import put_first, sort_by_van
from locker_gym.planning.search.departures import is_free, list_ready_trips, mark_leaving
from locker_gym.planning.search.plan import origin_of
from locker_gym.planning.search.planner import improve_routes, reserve_room, set_up_problem
from locker_gym.planning.search.routing import LEAVING_NOW, OWN_TRIP, WHOLE_DAY

# What ``search`` can do. Several of these add up, and are done in this order.
SET_UP = 1  # plan 0, with the known orders
PLAN = 2  # improve plan 0, by ``plan_terms``
PLAN_MORNING = 4  # improve it with ``iterations`` for each parcel
DESCRIBE = 8  # plan 0, by ``wait_terms``
PRICE_WAIT = 16  # likewise. It comes after DESCRIBE, since its search replaces the plan.
PLAN_TRIP = 32  # improve the deciding van's own trip
LEAVE_NOW = 64  # find trips for the free vans, by ``leave_terms``


@entry
def search(arrays: DispatchArrays, work: int) -> int:
    """After PLAN_TRIP, it returns the van's next stop."""
    kept = arrays.kept
    if work & SET_UP:
        _set_up(arrays, 0, WHOLE_DAY)
    if work & (PLAN | PLAN_MORNING):
        effort, leaves_whole = kept.iterations, False
        if work & PLAN:
            effort, leaves_whole = _focus(arrays), kept.plan_terms.leaves_whole
        found = _improve(arrays, 0, effort, leaves_whole, kept.routes)
        kept.status.cost, kept.status.n_routes = found
        kept.status.n_ready = list_ready_trips(arrays.plans, arrays.root.tally.time, kept.ready)
    if work & DESCRIBE:
        _describe(arrays, 0)
    if work & PRICE_WAIT:
        kept.status.cost_of_waiting = _price_wait(arrays)
    if work & LEAVE_NOW:
        _leave_now(arrays, 0)
    return _plan_trip(arrays, 1) if work & PLAN_TRIP else DEPOT


@inline
def _set_up(arrays: DispatchArrays, plan: int, scope: int) -> None:
    set_up_problem(arrays.plans, plan, arrays.root, arrays.sampled_orders, -np.inf, scope)


@inline
def _improve(
    arrays: DispatchArrays, plan: int, effort: float, leaves_whole: bool, best: Array
) -> tuple[float, int]:
    """Search on from the kept routes. Returns the cost of the best, and their number of rows."""
    start = arrays.kept.routes[: arrays.kept.status.n_routes]
    return _improve_from(arrays, plan, effort, leaves_whole, start, best)


@kernel
def _improve_from(
    arrays: DispatchArrays, plan: int, effort: float, leaves_whole: bool, start: Array, best: Array
) -> tuple[float, int]:
    assigns_lockers = arrays.plans[plan].problem.assigns_lockers
    temperature = efforts.temperature(effort, leaves_whole, assigns_lockers)
    sort_by_van(arrays.kept, start)
    by_van = arrays.kept.spare_rows[: len(start)]
    return improve_routes(arrays.plans, plan, by_van, effort, temperature, best)


@inline
def _focus(arrays: DispatchArrays) -> float:
    """Keep only some parcels active if few are new. Returns the effort for each."""
    kept, parcels = arrays.kept, arrays.plans[0].problem.parcels
    terms, is_routed, n_new, n_active = kept.plan_terms, kept.marks, 0, 0
    zero(is_routed)
    for index in range(kept.status.n_routes):
        is_routed[kept.routes[index].parcel] = True
    for number in range(len(parcels)):
        if parcels[number].is_planned:
            n_new += parcels[number].van == ON_SHELF and not is_routed[number]
            n_active += parcels[number].is_active
    most = max(efforts.LEAST_ACTIVE, terms.iterations / 3) + efforts.ACTIVE_FOR_EACH_NEW * n_new
    if n_active > most:
        kept.status.has_draws = False
        for number in range(len(parcels)):
            parcels[number].is_active &= kept.draws[number] < most / n_active
    if terms.is_whole_day or terms.leaves_whole:
        return efforts.for_final_plan(terms.iterations, n_new, terms.is_whole_day)
    return efforts.for_update(terms.iterations, n_new, terms.is_draft)


@inline
def _describe(arrays: DispatchArrays, plan: int) -> None:
    kept, plans, tally = arrays.kept, arrays.plans, arrays.root.tally
    terms, must_leave = kept.wait_terms, kept.must_leave
    mark_leaving(plans, plan, tally.time, terms.longest_wait_s, must_leave)
    for parcel in range(len(must_leave)):
        kept.on_shelf[parcel] = actions.is_on_shelf(arrays.root, parcel)
        must_leave[parcel] |= kept.on_shelf[parcel] and tally.time >= tally.closes
    moment = Moment(tally.time, terms.wait_s, terms.day_orders, kept.leg_s, kept.leg_m)
    kept.status.cost_on_board = describe_fleet(plans, plan, kept.expected, moment, kept.summary)
    if terms.describes_parcels:
        zero(kept.parcel_rows)
        describe_parcels(plans, plan, kept.expected, moment, must_leave, kept.parcel_rows)


@inline
def _price_wait(arrays: DispatchArrays) -> float:
    """What a wait of the free vans adds to the plan, once that is adapted to it."""
    kept, plan, now = arrays.kept, arrays.plans[0], arrays.root.tally.time
    status, vans, wait_s, has_slack = kept.status, plan.problem.vans, kept.wait_terms.wait_s, True
    copy(kept.saved_vans, vans)
    for van in range(len(vans)):
        if is_free(vans[van], now):
            has_slack &= plan.visits[origin_of(plan, van)].slack >= wait_s
            vans[van].time += wait_s
    cost, status.n_after_wait = status.cost, status.n_routes
    if has_slack:
        copy(kept.routes_after_wait, kept.routes[: status.n_routes])
    else:
        effort = efforts.for_update(kept.iterations, 0, False)
        cost, status.n_after_wait = _improve(arrays, 0, effort, False, kept.routes_after_wait)
    copy(vans, kept.saved_vans)
    return 0.0 if has_slack else max(cost - status.cost, 0.0)


@inline
def _leave_now(arrays: DispatchArrays, plan: int) -> None:
    kept, parcels = arrays.kept, arrays.plans[plan].problem.parcels
    terms, own, count = kept.leave_terms, kept.routes[: kept.status.n_routes], 0
    _set_up(arrays, plan, LEAVING_NOW)
    reserve_room(arrays.plans, plan, arrays.root, own)
    for number in range(len(parcels)):
        parcels[number].is_planned &= kept.prices[number] > 0
        parcels[number].skip_cost = min(parcels[number].skip_cost, kept.prices[number])
        count += parcels[number].is_planned
    effort = terms.effort if terms.has_effort else efforts.for_update(kept.iterations, count, False)
    start = kept.leaving[: kept.status.n_leaving] if terms.has_routes else own
    _improve_from(arrays, plan, effort, True, start, kept.leaving)
    now = arrays.root.tally.time
    kept.status.n_leaving_ready = list_ready_trips(arrays.plans, now, kept.leaving_ready)


@inline
def _plan_trip(arrays: DispatchArrays, plan: int) -> int:
    kept = arrays.kept
    _set_up(arrays, plan, OWN_TRIP)
    reserve_room(arrays.plans, plan, arrays.root, kept.routes[: kept.status.n_routes])
    effort = efforts.for_update(kept.iterations, 0, False)
    count = max(_improve(arrays, plan, effort, False, kept.trip)[1] - 1, 0)
    put_first(kept, arrays.root.tally.vehicle, kept.trip[:count])
    return int(kept.trip[0].stop) if count else DEPOT
