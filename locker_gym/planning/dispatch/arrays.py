"""What a dispatcher keeps from one decision to the next, as the kernels see it."""

from typing import Any

import numpy as np

from locker_gym.arrays import Array, record_dtype
from locker_gym.jit import Struct
from locker_gym.mdp.demand import CustomerDay
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import EpisodeArrays
from locker_gym.planning.dispatch.features import PARCEL_RECORD, SUMMARY_RECORD
from locker_gym.planning.dispatch.forecast import ExpectedOrders
from locker_gym.planning.search.departures import READY_TRIP
from locker_gym.planning.search.plan import Plans
from locker_gym.planning.search.routes import ROW
from locker_gym.planning.search.routing import VAN

STATUS = record_dtype(
    cost=np.float64,  # of the latest plan
    cost_of_waiting=np.float64,
    cost_on_board=np.float64,  # what that plan expects of the trips that have left
    chosen_at=np.float64,  # when trips were last chosen
    n_routes=np.int64,
    n_after_wait=np.int64,
    n_ready=np.int64,
    n_leaving=np.int64,
    n_leaving_ready=np.int64,
    # These are rows of ``chosen``.
    n_chosen=np.int64,
    next_trip=np.int64,
    first_to_load=np.int64,
    n_to_load=np.int64,
    others_wait=np.bool_,  # whether the choice of trips speaks for all the free vans
    has_draws=np.bool_,  # whether ``draws`` are unused
)
# The arguments of a search, as for ``Dispatcher.plan``.
PLAN_TERMS = record_dtype(
    iterations=np.float64, is_draft=np.bool_, leaves_whole=np.bool_, is_whole_day=np.bool_
)
# Those of ``Dispatcher.leave_now``. With ``has_routes`` it starts from ``leaving``.
LEAVE_TERMS = record_dtype(effort=np.float64, has_effort=np.bool_, has_routes=np.bool_)
WAIT_TERMS = record_dtype(
    wait_s=np.float64,
    longest_wait_s=np.float64,
    day_orders=np.float64,  # as in Moment
    describes_parcels=np.bool_,
)


class KeptArrays(Struct):
    """All that is the dispatcher's own. Arrays that go by parcel have (customers + 1,) entries."""

    iterations: float
    keeps_to_trips: bool  # as for Dispatcher
    leg_s: float  # the typical leg
    leg_m: float
    status: Any  # a STATUS record
    plan_terms: Any  # a PLAN_TERMS record
    wait_terms: Any  # a WAIT_TERMS record
    routes: Array  # ROW records, of which ``n_routes`` count
    routes_after_wait: Array
    ready: Array  # (vans,) READY_TRIP, the trips of the latest plan that could leave
    chosen: Array  # ROW records of the trips that leave now, each with its way back
    draws: Array  # by parcel, for choosing those that a search is centred on
    # A search for the trips that leave now, apart from the plan.
    leave_terms: Any  # a LEAVE_TERMS record
    prices: Array  # by parcel, of leaving it behind
    leaving: Array  # as ``routes``
    leaving_ready: Array  # as ``ready``
    # The description of a moment of choice.
    expected: ExpectedOrders
    on_shelf: Array  # by parcel
    must_leave: Array  # by parcel
    summary: Array  # (1,) SUMMARY_RECORD
    parcel_rows: Array  # PARCEL_RECORD, by parcel
    # Room to work.
    trip: Array  # ROW records
    spare_rows: Array
    marks: Array  # by parcel
    by_van: Array  # (vans + 1,)
    saved_vans: Array


class DispatchArrays(Struct):
    """Those of a dispatcher and of its planner. They hold nothing of the day's future."""

    kept: KeptArrays
    plans: Plans
    root: EpisodeArrays  # the present state
    sampled_orders: CustomerDay
    has_fixed_speeds: bool


def new_kept_arrays(
    problem: Problem, expected: ExpectedOrders, iterations: int, keeps_to_trips: bool
) -> KeptArrays:
    n_parcels, n_vans = problem.n_customers + 1, problem.fleet.vehicles
    # A way back follows a parcel or begins a van's rows, and no parcel has two rows.
    routes, after_wait, chosen, leaving, trip, spare = np.zeros(
        (6, 2 * n_parcels + n_vans + 1), ROW
    )
    on_shelf, must_leave, marks = np.zeros((3, n_parcels), bool)
    status = np.zeros((), STATUS)
    status["chosen_at"] = -1
    return KeptArrays(
        iterations=float(iterations),
        keeps_to_trips=keeps_to_trips,
        leg_s=float(problem.units.seconds),
        leg_m=float(problem.units.metres),
        status=status,
        plan_terms=np.zeros((), PLAN_TERMS),
        wait_terms=np.zeros((), WAIT_TERMS),
        routes=routes,
        routes_after_wait=after_wait,
        ready=np.zeros(n_vans, READY_TRIP),
        chosen=chosen,
        draws=np.zeros(n_parcels),
        leave_terms=np.zeros((), LEAVE_TERMS),
        prices=np.zeros(n_parcels),
        leaving=leaving,
        leaving_ready=np.zeros(n_vans, READY_TRIP),
        expected=expected,
        on_shelf=on_shelf,
        must_leave=must_leave,
        summary=np.zeros(1, SUMMARY_RECORD),
        parcel_rows=np.zeros(n_parcels, PARCEL_RECORD),
        trip=trip,
        spare_rows=spare,
        marks=marks,
        by_van=np.zeros(n_vans + 1, np.int64),
        saved_vans=np.zeros(n_vans, VAN),
    )
