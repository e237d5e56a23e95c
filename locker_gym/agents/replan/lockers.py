"""Which stops a choice of lockers leaves to visit."""

from collections.abc import Sequence

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import entry
from locker_gym.mdp import actions
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import OPEN, Episodes
from locker_gym.mdp.snapshots import opening
from locker_gym.mdp.state import State


class Catchments:
    """Asks the rules whom each locker would take from a full vehicle."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._episodes = opening(problem)

    def takers(self, state: State, lockers: Sequence[int]) -> dict[int, int]:
        """The stop that serves each remaining customer, if these lockers are visited in order."""
        served_by = self._episodes.fields.served_by[0]
        served_by[:] = state.served_by
        _fill(self._episodes, np.array(lockers, np.int64))
        takers = served_by.tolist()
        return {one: one if takers[one] == OPEN else takers[one] for one in state.remaining}

    def visits(self, state: State, lockers: Sequence[int]) -> dict[int, int]:
        """The parcels left at each stop. A locker that would take nobody is not visited."""
        parcels: dict[int, int] = {}
        for customer, stop in self.takers(state, lockers).items():
            parcels[stop] = parcels.get(stop, 0) + int(self._problem.stops.demand[customer])
        return parcels

    def reach(self, state: State) -> dict[int, set[int]]:
        """The customers that each locker would take on its own, for those that would take any."""
        reach = {
            locker: {one for one, stop in self.takers(state, [locker]).items() if stop == locker}
            for locker in state.lockers
        }
        return {locker: customers for locker, customers in reach.items() if customers}


@entry
def _fill(episodes: Episodes, lockers: Array) -> None:
    episode = episodes[0]
    for locker in lockers:
        actions.locker_intake(episode, locker, True)
