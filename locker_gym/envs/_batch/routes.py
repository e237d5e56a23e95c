"""Each vehicle's stops, from an episode's visits in the order of their decisions."""

import itertools
from collections.abc import Sequence

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import entry
from locker_gym.mdp.records import DEPOT

Routes = list[list[int]]


def routes_of(visits: Array, counts: Array, envs: Sequence[int], fleet: int) -> list[Routes]:
    """For some rows of the (envs, most visits) ``visits``, of which ``counts`` are filled."""
    rows = np.arange(len(visits)).take(envs)  # checked, and never negative
    stops = np.empty(len(envs) * (visits.shape[1] + fleet), np.int32)
    starts = np.zeros(len(envs) * fleet + 1, np.int32)
    _group_by_vehicle(visits, rows, counts[rows], fleet, stops, starts)
    flat = stops[: starts[-1]].tolist()
    routes = [flat[start:end] for start, end in itertools.pairwise(starts.tolist())]
    return [routes[first : first + fleet] for first in range(0, len(routes), fleet)]


@entry
def _group_by_vehicle(
    visits: Array, envs: Array, counts: Array, fleet: int, stops: Array, starts: Array
) -> None:
    written = 0
    for place in range(len(envs)):
        own = visits[envs[place]]
        for vehicle in range(fleet):
            stops[written] = DEPOT
            written += 1
            for number in range(counts[place]):
                if own[number].vehicle == vehicle:
                    stops[written] = own[number].stop
                    written += 1
            starts[place * fleet + vehicle + 1] = written
