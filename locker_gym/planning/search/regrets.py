"""How much dearer the best plan gets by each next stop or parcel, as labels for a learner."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.planning.search.planner import FirstStop, Planner
from locker_gym.planning.search.routes import ROW

_SEARCHED_STOPS = 5  # the others get only a rough price, which is enough to rule them out
_STOP_EFFORT = 1  # iterations for each parcel, since training asks at every step
_EXCHANGED_PARCELS = 2  # of a full locker's, which are tried against each of the others


def label_stops(
    planner: Planner, stops: list[int], log_chances: Array, action: int, labels: Array
) -> dict[int, FirstStop]:
    """Write the stops' regrets, in typical legs. Returns the plan by each searched stop.

    Those are ``action``, and the stops that are cheap or likely by the learner's ``log_chances``.
    """
    leg = planner.problem.units.cost
    costs = np.array([one.cost for one in planner.first_stops(stops, 0)]) / leg
    scores = np.where(np.equal(stops, action), -np.inf, costs - log_chances[stops])
    ranks = scores.argsort(kind="stable")[:_SEARCHED_STOPS]
    closer = planner.first_stops([stops[rank] for rank in ranks], _STOP_EFFORT)
    costs[ranks] = np.minimum(costs[ranks], [one.cost / leg for one in closer])
    labels[stops] = costs - costs.min()
    return {stops[rank]: one for rank, one in zip(ranks, closer, strict=True)}


class VisitPrices:
    """The regrets of a visit's actions, while a locker is filled parcel by parcel.

    ``planner`` holds the state before the locker was chosen, and ``first`` is its plan by it.
    A parcel's cost is that of the cheapest set with it, of the planned one and those near that.
    """

    def __init__(self, planner: Planner, locker: int, first: FirstStop) -> None:
        self._planner, self._locker = planner, locker
        visit = np.array([(planner.state.vehicle, one, locker) for one in first.parcels], ROW)
        planner.improve(np.concatenate([visit, first.routes]), 0)
        self._room = min(planner.state.van.load, planner.problem.stop_records["capacity"][locker])
        self._added: frozenset[int] = frozenset()
        self._priced: dict[frozenset[int], FirstStop] = {}
        self._price([frozenset(first.parcels)])

    def label(self, legal: list[int], labels: Array) -> None:
        """Write the regret of each legal action, in typical legs."""
        added, demand, room = self._added, self._planner.demand, self._room
        best = self._cheapest(added)
        self._price([added, best, *(best - {one} for one in best - added)])
        # The parcels that are missed least make room for another.
        spare = sorted(best - added, key=lambda one: self._cost(best - {one}))
        tried = []
        for other in sorted(set(legal) - best - {self._locker}):
            changed = [best, *(best - {one} for one in spare[:_EXCHANGED_PARCELS]), added]
            fitting = [one | {other} for one in changed if demand[[*one, other]].sum() <= room]
            tried += fitting[:_EXCHANGED_PARCELS]
        self._price(tried)
        sets = [added if one == self._locker else self._cheapest(added | {one}) for one in legal]
        costs = np.array([self._cost(one) for one in sets]) / self._planner.problem.units.cost
        labels[legal] = costs - costs.min()

    def add(self, parcel: int) -> None:
        self._added |= {parcel}
        if not any(one >= self._added for one in self._priced):
            self._price([self._added])

    def routes_after(self) -> Array:
        """The best that are known for a visit with the parcels that have been added."""
        return self._priced[self._cheapest(self._added)].routes

    def _cheapest(self, within: frozenset[int]) -> frozenset[int]:
        """Of the priced sets of parcels that hold these."""
        return min((one for one in self._priced if one >= within), key=self._cost)

    def _cost(self, parcels: frozenset[int]) -> float:
        return self._priced[parcels].cost if parcels else np.inf

    def _price(self, sets: list[frozenset[int]]) -> None:
        if new := [one for one in dict.fromkeys(sets) if one and one not in self._priced]:
            found = self._planner.first_stops([self._locker] * len(new), 0, new)
            self._priced.update(zip(new, found, strict=True))
