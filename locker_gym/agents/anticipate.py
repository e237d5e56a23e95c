"""Same-day dispatch by planning on sampled futures of orders."""

from collections import Counter

import numpy as np

from locker_gym.agents.dispatch.sampling import SEARCH_EFFORT, SamplingDispatcher
from locker_gym.arrays import Array
from locker_gym.limits import checked_number
from locker_gym.mdp.state import State

_FEWEST_FUTURES = 4  # for the choice to wait
_SURE = 2.5  # standard errors


class Anticipate(SamplingDispatcher):
    """Plans the day on sampled futures of orders, and sends what they agree should leave now.

    A van leaves once the futures cost less on average than if it left a little later. Each future
    then votes for the parcels on its own first trip. The load that most agree on is priced on all
    futures against a few close alternatives, and the cheapest leaves.

    Args:
        samples: how many futures choose a load. Up to half as many choose when to leave.
        loads: how many loads are priced. With 1, the vote alone decides.
    """

    def __init__(self, samples: int = 40, loads: int = 8) -> None:
        self.samples = checked_number("samples", samples, whole=True, least=1, most=1000)
        self.loads: int = checked_number("loads", loads, whole=True, least=1, most=1000)

    def choose_load(self, observation: dict[str, Array], state: State) -> list[int]:
        self.plan()
        if not self.longest_wait_s(state):
            return self.send_most_urgent(state)
        if not self.is_time_near(state) or self._should_wait(state):
            return []
        return self.cheapest_load(
            state, dict.fromkeys(self._popular_loads(state)[: self.loads], 0.0)
        )

    def _should_wait(self, state: State) -> bool:
        savings = []
        for saving in self.savings_from_waiting(state, -(-self.samples // 2)):
            savings.append(saving)
            count = len(savings)
            if (
                count >= _FEWEST_FUTURES
                and abs(np.mean(savings)) > _SURE * np.std(savings, ddof=1) / count**0.5
            ):
                break
        return sum(savings) > 0

    def _popular_loads(self, state: State) -> list[frozenset[int]]:
        """The majority's load, that with one parcel more or less, and then the futures' own."""
        trips = Counter[frozenset[int]]()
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
        loads += sorted(trips, key=lambda trip: (-trips[trip], len(trip ^ loads[0])))
        return list(dict.fromkeys(loads))
