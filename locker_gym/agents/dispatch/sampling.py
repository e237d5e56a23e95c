"""Planning on sampled futures of orders, for ``anticipate``, ``learned-search`` and the teacher."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from locker_gym.agents.dispatch.dispatcher import MAIN, SPARE, Dispatcher
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.roads.days import SimulatedDay

_FIRST_SAMPLED = 2  # each future has a plan that leaves now, and then one that leaves later
_HORIZON_PROMISES = 4 / 3  # how far futures reach, in multiples of promise_min
_LATER_WAITS = 1.5  # how much later the second plan leaves, in multiples of wait_min
_NEAR_WAITS = 2  # leaving is considered once a trip has less slack than this many waits
_WAITING_BONUS = 0.3  # in typical legs for each wait, since a van that waits can wait again
_FEWEST_FUTURES = 4  # for the choice to wait
_SURE = 2.5  # standard errors
SEARCH_EFFORT = 6


class SamplingDispatcher(Dispatcher):
    """Keeps a plan for each of some futures, which are drawn anew for each trip."""

    samples: int

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        self.n_plans = _FIRST_SAMPLED + 2 * self.samples
        super().reset(problem, seed)
        self._trips_seen = -1

    def is_time_near(self, state: State) -> bool:
        """Whether the known orders give any reason to leave soon. It needs the main plan."""
        trips, problem = self.ready_trips(), self.problem
        is_full = problem.stops.demand[list(state.remaining)].sum() >= problem.fleet.capacity
        is_urgent = bool(trips) and trips[0].slack_s <= _NEAR_WAITS * problem.parameters.wait_s
        return bool(trips) and (is_full or is_urgent)

    def futures(self, state: State, count: int | None = None) -> Iterator[int]:
        """Put each future's orders into the planner in turn, and give the number of its plan."""
        if self._trips_seen != state.trips:
            self._trips_seen, self._n_planned = state.trips, 0
            self._keys = self.rng.integers(2**63, size=self.samples).tolist()
        until = state.time + _HORIZON_PROMISES * self.problem.parameters.promise_s
        for number, key in enumerate(self._keys[:count]):
            plan = _FIRST_SAMPLED + 2 * number
            self.planner.expect(SimulatedDay(key, state.time), until)
            if number == self._n_planned:
                self._n_planned += 1
                self.planner.improve(plan, 2 * SEARCH_EFFORT, start=MAIN)
                self.planner.copy(plan + 1, plan)
            yield plan

    def savings_from_waiting(self, state: State, count: int | None = None) -> Iterator[float]:
        """For each future, how much cheaper it is to leave a little later than to leave now.

        Both plans may suit their loads to that future, so neither gains more from knowing it.
        """
        planner, wait_s = self.planner, self.problem.parameters.wait_s
        seconds = min(_LATER_WAITS * wait_s, self.problem.closes - state.time)
        bonus = _WAITING_BONUS * self.problem.units.cost * seconds / wait_s
        free = planner.free_vehicles()
        planner.assume_loaded(state.vehicle, [], may_add=True)
        for plan in self.futures(state, count):
            with planner.delayed(free, seconds):
                later = planner.improve(plan + 1, SEARCH_EFFORT)
            now = self._best_of(plan, planner.improve(plan, SEARCH_EFFORT), plan + 1)
            with planner.delayed(free, seconds):
                later = self._best_of(plan + 1, later, plan)
            yield now - later + bonus

    def is_waiting_cheaper(self, state: State, head_start: float = 0.0) -> bool:
        """By at most half the futures, and a ``head_start`` for waiting in standard deviations."""
        savings, total = [], 0.0
        for saving in self.savings_from_waiting(state, (self.samples + 1) // 2):
            savings.append(saving)
            spread = float(np.std(savings, ddof=1)) if len(savings) > 1 else 0.0
            total = sum(savings) + head_start * spread
            if (
                len(savings) >= _FEWEST_FUTURES
                and abs(total) > _SURE * spread * len(savings) ** 0.5
            ):
                break
        return total > 0

    def _best_of(self, plan: int, cost: float, other: int) -> float:
        """Try another plan as a start, so that the luck of the search counts for little."""
        borrowed = self.planner.improve(SPARE, SEARCH_EFFORT / 3, start=other)
        if borrowed < cost:
            self.planner.copy(plan, SPARE)
        return min(borrowed, cost)

    def popular_loads(self, state: State) -> list[frozenset[int]]:
        """The majority's load, that with one parcel more or less, and then the futures' own."""
        trips = Counter[frozenset[int]]()
        self.planner.assume_loaded(state.vehicle, [], may_add=True)
        for plan in self.futures(state):
            self.planner.improve(plan, SEARCH_EFFORT)
            trips[frozenset(self.planner.first_trip(plan, state.vehicle))] += 1
        votes = Counter(customer for trip in trips.elements() for customer in sorted(trip))
        ranked = [customer for customer, _ in votes.most_common()]
        fitting = int(
            (self.problem.stops.demand[ranked].cumsum() <= self.problem.fleet.capacity).sum()
        )
        size = min(max(sum(2 * count >= self.samples for count in votes.values()), 1), fitting)
        loads = [
            frozenset(ranked[:one]) for one in (size, size + 1, size - 1) if 0 < one <= fitting
        ]
        if not loads:  # no future sends a parcel now
            return []
        loads += sorted(trips, key=lambda trip: (-trips[trip], len(trip ^ loads[0])))
        return list(dict.fromkeys(loads))

    def cheapest_load(self, state: State, loads: Sequence[frozenset[int]]) -> list[int]:
        """The load that costs least on the futures. The dearest are dropped along the way."""
        totals = dict.fromkeys(loads, 0.0)
        for number, plan in enumerate(self.futures(state) if len(totals) > 1 else (), 1):
            for load in totals:
                self.planner.assume_loaded(state.vehicle, sorted(load), may_add=False)
                totals[load] += self.planner.improve(SPARE, SEARCH_EFFORT, start=plan)
            if number in (self.samples // 3, 2 * self.samples // 3):
                kept = sorted(totals, key=totals.__getitem__)[: max(2 * len(totals) // 3, 2)]
                totals = {load: totals[load] for load in kept}
        return sorted(min(totals, key=totals.__getitem__, default=frozenset()))
