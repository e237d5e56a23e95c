"""The search for the cheapest set of each size, when a set's cost is a noisy mean over days."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from locker_gym.arrays import Array

Subset = tuple[int, ...]
# Each set's cost on each of the first so many days: (sets, days). Asking again is free.
DailyCosts = Callable[[Sequence[Subset], int], Array]

_FEWEST_DAYS = 6
_SWAPS_TRIED = 6
_SWAP_ROUNDS = 3
_RIDGE = 1.0


def enumerated(candidates: Subset, costs: DailyCosts, days: int) -> list[Subset]:
    """The cheapest set of each size from 0, having played every set on every day."""
    sizes = range(len(candidates) + 1)
    by_size = [list(itertools.combinations(candidates, size)) for size in sizes]
    costs([one for sets in by_size for one in sets], days)  # all at once keeps workers busy
    return [_cheapest(sets, costs, days) for sets in by_size]


def greedy_with_swaps(candidates: Subset, costs: DailyCosts, days: int) -> list[Subset]:
    """A cheap set of each size from 0: add the best candidate, then swap while that helps."""
    search = _Search(candidates, costs, days)
    best: list[Subset] = [()]
    for _ in candidates:
        held = best[-1]
        grown = [_sorted(*held, new) for new in candidates if new not in held]
        best.append(search.swapped(search.race(grown)))
    return best


def within_budgets(by_size: Sequence[Subset], costs: DailyCosts, days: int) -> list[Subset]:
    """For each budget, the cheapest of the sets that fit it. The smaller wins a tie."""
    return [_cheapest(by_size[: budget + 1], costs, days) for budget in range(len(by_size))]


class _Search:
    """Spends its days on the sets that are still in the running."""

    def __init__(self, candidates: Subset, costs: DailyCosts, days: int) -> None:
        self.candidates, self.costs, self.days = candidates, costs, days
        self.first_days = min(days, max(_FEWEST_DAYS, math.ceil(days / 4)))
        self.screened: dict[Subset, float] = {}

    def race(self, sets: Sequence[Subset], holder: Subset | None = None) -> Subset:
        """Successive halving: keep the best third, double the days. ``holder`` stays to the end."""
        days, field = self.first_days, list(sets)
        self.screened |= zip(field, self.costs(field, days).mean(axis=1), strict=True)
        while days < self.days:
            kept = max(math.ceil(len(field) / 3), 2 if holder is None else 1)
            order = np.argsort(self.costs(field, days).mean(axis=1), kind="stable")
            field, days = [field[place] for place in order[:kept]], min(2 * days, self.days)
        return _cheapest(field if holder is None else [holder, *field], self.costs, days)

    def swapped(self, held: Subset) -> Subset:
        for _ in range(_SWAP_ROUNDS):
            swaps = [
                _sorted(*(stop for stop in held if stop != old), new)
                for old in held
                for new in self.candidates
                if new not in held
            ]
            fresh = [one for one in swaps if one not in self.screened]
            if not fresh:
                break
            order = np.argsort(self._predicted(fresh), kind="stable")
            winner = self.race([fresh[place] for place in order[:_SWAPS_TRIED]], held)
            if winner == held:
                break
            held = winner
        return held

    def _predicted(self, sets: Sequence[Subset]) -> Array:
        """Costs by ridge regression on the sets played so far, with a term for each pair.

        There are too many swaps to play them all. The pairs learn which sites share customers.
        """
        known, asked = (
            np.array([[stop in one for stop in self.candidates] for one in group], float)
            for group in (self.screened, sets)
        )
        means = np.array(list(self.screened.values()))
        gram = _kernel(known, known) + _RIDGE * np.eye(len(known))
        predicted = _kernel(asked, known) @ np.linalg.solve(gram, means - means.mean())
        # Rounded, so that sets which differ only in the last bits rank alike on every machine.
        return np.round(predicted / (np.abs(predicted).max() or 1.0), 6)


def _kernel(sets: Array, others: Array) -> Array:
    """A weighted count of shared sites and shared pairs; a site alone matters more than a pair."""
    shared = sets @ others.T
    return np.asarray(100 + 10 * shared + shared * (shared - 1) / 2)


def _cheapest(sets: Sequence[Subset], costs: DailyCosts, days: int) -> Subset:
    return sets[int(np.argmin(costs(sets, days).mean(axis=1)))]


def _sorted(*stops: int) -> Subset:
    return tuple(sorted(stops))
