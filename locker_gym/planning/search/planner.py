"""The search for one problem, for callers in Python."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S
from locker_gym.jit import StructArray, entry, kernel
from locker_gym.limits import check_memory
from locker_gym.mdp import actions, rules
from locker_gym.mdp.demand import CustomerDay, new_customer_days
from locker_gym.mdp.order_days import check_places, install_customers
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import (
    NEVER,
    SAME_DAY_COST_PARTS,
    EpisodeArrays,
    new_branches,
    own_arrays,
)
from locker_gym.mdp.snapshots import opening, write_state
from locker_gym.mdp.state import State
from locker_gym.mdp.transition import copy_progress, take_order
from locker_gym.planning import efforts
from locker_gym.planning.search.annealing import anneal, start_from
from locker_gym.planning.search.departures import mark_leaving
from locker_gym.planning.search.editor import ProblemEditor
from locker_gym.planning.search.first_stops import price_first_stop
from locker_gym.planning.search.joint import anneal_jointly, price_of_waiting
from locker_gym.planning.search.nearest_rule import plan_cost
from locker_gym.planning.search.plan import N_NEIGHBOURS, STATUS, VISIT, Plan, Plans
from locker_gym.planning.search.routes import NO_ROUTES, ROW, write_routes
from locker_gym.planning.search.routing import (
    NEAR_LOCKERS,
    PARCEL,
    VAN,
    WHOLE_DAY,
    RoutingProblem,
    read_episode,
)
from locker_gym.planning.search.travel_times import Present, TravelTimes, set_present_legs
from locker_gym.roads.days import Day
from locker_gym.roads.draws import RANDOM_STREAM

_MARGIN_LEGS = 0.7  # typical legs early, for each factor of ten of lateness over driving


class Solution(NamedTuple):
    cost: float  # of the rest of the day, as expected
    routes: Array  # ROW records


class FirstStop(NamedTuple):
    cost: float  # of the rest of the day, with this stop
    routes: Array  # after it
    parcels: list[int]  # that the agent chooses for it, if it is a locker


class Planner:
    """Holds some numbered routing problems that follow from one state, each with its plan.

    Call ``set_state``, then ``set_up`` for a plan, and then ``improve``.

    Args:
        as_released: search just as 0.3.0 did, unless the problem has a rule that is newer. The
            planner is part of the dynamics of ``Dispatch-v0``, which may not change. That search
            knows three lockers for each parcel, and does not share a locker's room out.

    Attributes:
        demand: (stops,) in the latest state.
        plans, root, sampled_orders, travel: for kernels. The root is the latest state.
    """

    def __init__(
        self, problem: Problem, key: int, n_plans: int = 2, as_released: bool = False
    ) -> None:
        self._arguments, self.problem = (problem, key, n_plans, as_released), problem
        as_released = as_released and _has_released_rules(problem)
        n_parcels, n_vans = problem.n_customers + 1, problem.fleet.vehicles
        n_visits = problem.n_stops + n_parcels + 2 * n_vans
        size = n_plans * (2 * VISIT.itemsize * n_visits + (PARCEL.itemsize + 300) * n_parcels)
        check_memory(f"Keeping {n_plans:,} plans", size, "Use fewer samples.")

        def rows(*shape: int, of: Any = np.int32) -> Array:
            return np.zeros((n_plans, *shape), of)

        self.travel, self._root = TravelTimes(problem), opening(problem)
        self._parcels, self._vans = rows(n_parcels, of=PARCEL), rows(n_vans, of=VAN)
        self._editors = [ProblemEditor(*own) for own in zip(self._parcels, self._vans, strict=True)]
        self._nodes, self.demand = (self._root.fields.stops[0][key] for key in ("node", "demand"))
        self.has_fixed_speeds = self.travel.is_fixed
        has_limits = np.isfinite(problem.stop_records["capacity"][n_parcels:]).any()
        has_choice = problem.rules.agent_fills_lockers and problem.n_stops > n_parcels
        self._assigns_lockers = bool(has_choice or has_limits) and not as_released
        episodes: Any = new_branches(self._root, n_plans)
        n_lockers = NEAR_LOCKERS if as_released else max(problem.n_stops - n_parcels, 1)
        routing = RoutingProblem(
            episodes,
            typical_cost=float(problem.units.cost),
            margin_s=_margin_s(problem),
            assigns_lockers=self._assigns_lockers,
            legs=self.travel.legs[None],
            location_of=self.travel.place_of[None],
            scope=rows(1),
            parcels=self._parcels,
            vans=self._vans,
            locker_room=rows(problem.n_stops, of=float),
            reserved=rows(problem.n_stops),
            lockers=rows(n_lockers, n_parcels),
            walk_costs=rows(n_lockers, n_parcels, of=float),
        )
        problems: Any = StructArray(n_plans, routing)
        plans = Plan(
            problems,
            status=rows(of=STATUS),
            random=rows(of=RANDOM_STREAM),
            visits=rows(n_visits, of=VISIT),
            saved=rows(n_visits, of=VISIT),
            saved_numbers=rows(n_visits),
            planned=rows(n_parcels),
            working=rows(n_vans),
            unplaced=rows(n_parcels),
            priorities=rows(n_parcels, of=float),
            neighbours=rows(n_parcels, N_NEIGHBOURS + 1),
            distances=rows(N_NEIGHBOURS, of=float),
        )
        self._problems = problems
        plans.random["key"] = np.random.SeedSequence(key).generate_state(n_plans, np.uint64)
        self.plans, self._rows = StructArray(n_plans, plans), np.zeros(2 * n_parcels + n_vans, ROW)
        self._customers = new_customer_days(1, problem.parameters)
        self.root, self.sampled_orders = self._root[0], self._customers[0]
        self._written: State | None = None
        self._present: Present | None = None
        self._present_s: Array | None = None
        self._paths = np.zeros((n_vans, 2 * problem.network.n_nodes), np.int32)
        self._bounds = np.array([n_vans, n_parcels, problem.n_stops], np.uint32)

    def set_state(self, state: State, travel_s: Array | None = None) -> None:
        """``travel_s`` may give the present times from the deciding van to each stop."""
        self.write_root(state)
        self.state, self._present_s = state, travel_s
        self.cover(Present(state.time, state.traffic, len(state.remaining)))
        self._set_present_legs()

    def write_root(self, state: State) -> None:
        """The part of ``set_state`` that kernels need if they do not search."""
        if state is not self._written:
            self._written = None
            write_state(self.problem, state, self._root, 0, self._paths)
            self._written = state

    def release_root(self) -> None:
        """Call this before a kernel writes the root itself."""
        self._written = None

    def cover(self, present: Present, coming: Array | None = None) -> bool:
        """Have travel times for the root's stops, or for ``coming`` nodes. True if they are new."""
        legs, self._present = self.travel.legs, present
        has_changed = self.travel.cover(present, self._nodes if coming is None else coming)
        if self.travel.legs is not legs:
            self._problems.replace(legs=self.travel.legs[None])
        return has_changed

    def _set_present_legs(self) -> None:
        if self.state.stop:
            seconds = self.travel.present_seconds(self.state, self._nodes, self._present_s)
            set_present_legs(self.travel.legs, self.travel.place_of, self.root, seconds)

    @property
    def time(self) -> float:
        """That of the root."""
        return float(self.root.tally["time"])

    def set_up(
        self, plan: int = 0, scope: int = WHOLE_DAY, day: Day | None = None, until: float = np.inf
    ) -> ProblemEditor:
        """Set a plan's problem up with the orders that are certain, and a day's up to a time."""
        if day is not None:
            check_places(day, self.problem)
            install_customers(day, self._root, 0, self._customers, 0, has_begun=True)
            if self.problem.rules.order_slots:
                orders = self.sampled_orders
                count = np.count_nonzero(
                    np.logical_and.accumulate(orders.times < min(until + 1, NEVER))
                )
                coming = orders.details["node"][orders.customers[:count]]
                if self._present and self.cover(self._present, coming):
                    self._set_present_legs()
        until = -np.inf if day is None else float(until)
        set_up_problem(
            self.plans, self._checked(plan), self.root, self.sampled_orders, until, scope
        )
        return self._editors[plan]

    def edit(self, plan: int = 0) -> ProblemEditor:
        return self._editors[plan]

    def improve(
        self, routes: Array, effort: float, plan: int = 0, *, leaves_whole: bool = False
    ) -> Solution:
        """Search on from earlier routes. ``efforts`` explains ``effort`` and ``leaves_whole``."""
        temperature = efforts.temperature(effort, leaves_whole, self._assigns_lockers)
        start = self._checked(plan), self._checked_routes(routes)
        cost, count = improve_routes(self.plans, *start, float(effort), temperature, self._rows)
        return Solution(cost, self._rows[:count].copy())

    def improve_jointly(
        self, routes: Sequence[Array], effort: float, future_effort: float
    ) -> Array:
        """The routes of the trips that leave now in plan 0, given futures in the plans after it.

        A parcel that plan 0 skips costs just what it adds to the futures.
        """
        n_futures = self._checked(len(routes) - 1)
        self.edit().allow_skipping(0.0, self.edit().unloaded())
        for plan, own in enumerate(routes):
            self.improve(own, 0, plan)
        search = float(effort), float(future_effort), efforts.FULL_TEMPERATURE
        return self._rows[: _improve_jointly(self.plans, n_futures, *search, self._rows)].copy()

    def prices_of_waiting(self, n_futures: int) -> Array:
        """(customers + 1,) what each parcel of plan 0 adds to the plans after it, or would add.

        It is the mean over their latest searches.
        """
        prices = np.zeros(self._parcels.shape[1])
        _price_waiting(self.plans, self._checked(n_futures), prices)
        return prices

    def first_stops(
        self, stops: Sequence[int], effort: float, parcels: Sequence[Collection[int]] = ()
    ) -> list[FirstStop]:
        """After ``improve`` on plan 0: the cost by each next stop, and the routes after it.

        ``parcels`` may give those that the agent chooses for each stop, in place of the plan's.
        """
        if self.state.filling or not set(stops) <= set(self.state.legal_actions) - set(
            self._loadable()
        ):
            raise ValueError(f"{stops} are not all stops to drive to.")
        self._checked(1)
        rows = np.zeros((len(stops), len(self._rows)), ROW)
        found, parts = np.zeros((len(stops), 2)), np.zeros(len(SAME_DAY_COST_PARTS))
        chosen = np.zeros((len(stops), self._parcels.shape[1]), bool)
        for marks, own in zip(chosen, parcels, strict=False):
            marks[list(own)] = True
        search = float(effort), efforts.temperature(effort)
        _first_stops(self.plans, np.array(stops, np.int64), *search, rows, parts, chosen, found)
        return [
            FirstStop(cost, own[: int(count)], marks.nonzero()[0].tolist())
            for own, marks, (cost, count) in zip(rows, chosen, found.tolist(), strict=True)
        ]

    def _loadable(self) -> tuple[int, ...]:
        return () if self.problem.rules.shared_parcels else self.state.remaining

    def seconds_to(self, stops: Array) -> Array:
        """From the deciding van, once it has left the depot."""
        return np.asarray(self.travel.legs["out_s"][-1, self.travel.place_of[self._nodes[stops]]])

    def route_costs(self, vans: Sequence[int]) -> Array:
        """Of these vans, after the latest search on plan 0."""
        return np.asarray(self._origins()["cost"][vans])

    def _origins(self) -> Array:
        return self.plans.fields.visits[0, self.problem.n_stops :]

    def leaving_parcels(self, plan: int, wait_s: float) -> Array:
        """(customers + 1,) true for those on a plan's trips that leave now and cannot wait."""
        visits = self.plans.fields.visits[plan]
        heads = visits[visits["head"][: self._parcels.shape[1]]]
        return np.asarray((heads["time"] <= self.time) & (heads["slack"] < wait_s))

    def must_leave(self, wait_s: float, plan: int = 0, later_s: float = 0.0) -> Array:
        """(customers + 1,) true where a wait costs a parcel more than a trip of its own.

        The wait begins ``later_s`` from now.
        """
        marks, begins = np.zeros(self._parcels.shape[1], bool), self.time + later_s
        mark_leaving(self.plans, self._checked(plan), begins, float(wait_s), marks)
        return marks

    def free_vans(self) -> Array:
        """Those that are empty and free at the depot."""
        vans = self._vans[0]
        is_free = ~vans["has_left"] & (vans["time"] <= self.time + INSTANT_S)
        return np.flatnonzero(is_free & vans["is_working"])

    def _checked(self, plan: int) -> int:
        """A plan's number, as kernels may be given it."""
        return range(len(self.plans))[plan]

    def checked_rows(self, rows: Array) -> Array:
        """ROW records, as kernels may be given them."""
        if rows.dtype != ROW or (rows.view(np.uint32).reshape(-1, 3) >= self._bounds).any():
            raise ValueError("These are no routes of this problem.")
        return rows

    def _checked_routes(self, routes: Array) -> Array:
        routes = self.checked_rows(routes)
        return routes[routes["van"].argsort(kind="stable")] if len(routes) else NO_ROUTES

    def _progress(self) -> list[Array]:
        root = [getattr(self._root.fields, name) for name in own_arrays(self._root)]
        return [
            self.plans.fields.random,
            self.plans.fields.visits,
            self._parcels,
            self._vans,
            *root,
        ]

    def __getstate__(self) -> tuple[object, ...]:
        state = vars(self).get("state")
        return self._arguments, state, self._present_s, self._present, self._progress()

    def __setstate__(self, saved: Any) -> None:
        arguments, state, travel_s, present, progress = saved
        Planner.__init__(self, *arguments)
        if state is not None:
            self.set_state(state, travel_s)
        self.release_root()
        for array, values in zip(self._progress(), progress, strict=True):
            array[...] = values
        if present is not None:
            self.cover(present)
        visits = self.plans.fields.visits
        visits["saved_in"] = visits["marked_in"] = 0


def _has_released_rules(problem: Problem) -> bool:
    service = problem.service
    is_new = problem.rules.agent_fills_lockers or problem.rules.refusals
    return not is_new and service.window_at_locker and service.locker_capacity is None


def _margin_s(problem: Problem) -> float:
    """How early parcels are planned to be, in case of slow traffic."""
    ratio = problem.parameters.late_per_second * problem.units.seconds / problem.units.cost
    is_uncertain = problem.traffic.is_random
    return float(
        is_uncertain * _MARGIN_LEGS * problem.units.seconds * np.log10(np.clip(ratio, 1, 100))
    )


@entry
def set_up_problem(
    plans: Plans, plan: int, root: EpisodeArrays, day: CustomerDay, until: float, scope: int
) -> None:
    problem = plans[plan].problem
    episode = problem.episode
    copy_progress(episode, root)
    for rank in range(len(day.times)):
        if day.times[rank] == NEVER or day.times[rank] > until:
            break
        take_order(episode, day, day.customers[rank], day.times[rank])
    for customer in range(1, len(episode.orders) if scope == WHOLE_DAY else 0):
        release = episode.addresses[customer].release
        if episode.orders[customer].released == NEVER and release != NEVER:
            rules.place_order(episode, customer, release)
    read_episode(problem, scope)


@kernel
def reserve_room(plans: Plans, plan: int, root: EpisodeArrays, routes: Array) -> None:
    """Keep a plan off the locker room that ``routes`` give to parcels outside its problem."""
    problem = plans[plan].problem
    for index in range(len(routes) if problem.assigns_lockers else 0):
        parcel, stop = routes[index].parcel, routes[index].stop
        is_outside = actions.is_open(root, parcel) and not problem.parcels[parcel].is_planned
        if is_outside and actions.is_locker(root, stop):
            problem.reserved[stop] += root.stops[parcel].demand


@entry
def improve_routes(
    plans: Plans, plan: int, routes: Array, effort: float, temperature: float, best: Array
) -> tuple[float, int]:
    start_from(plans[plan], routes)
    count = anneal(plans[plan], effort, temperature, best)
    return plan_cost(plans[plan]), count


@entry
def _improve_jointly(
    plans: Plans,
    n_futures: int,
    effort: float,
    future_effort: float,
    temperature: float,
    rows: Array,
) -> int:
    anneal_jointly(plans, n_futures, effort, future_effort, temperature)
    return write_routes(plans[0], rows)


@entry
def _price_waiting(plans: Plans, n_futures: int, prices: Array) -> None:
    for index in range(plans[0].status.n_planned):
        number = plans[0].planned[index]
        prices[number] = price_of_waiting(plans, n_futures, number, np.inf)


@entry
def _first_stops(
    plans: Plans,
    stops: Array,
    effort: float,
    temperature: float,
    rows: Array,
    parts: Array,
    chosen: Array,
    found: Array,
) -> None:
    for index in range(len(stops)):
        found[index, 0], found[index, 1] = price_first_stop(
            plans[0], plans[1], stops[index], effort, temperature, rows[index], parts, chosen[index]
        )
