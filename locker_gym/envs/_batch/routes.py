"""Each vehicle's stops, from an episode's visits in the order of their decisions."""

import itertools

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import entry
from locker_gym.mdp.records import DEPOT

Routes = list[list[int]]


def routes_of(visits: Array, controls: Array, envs: Array, fleet: int) -> list[Routes]:
    """For the rows ``envs`` of the (envs, most visits) ``visits``. They are not checked."""
    stops = np.empty(len(envs) * (visits.shape[1] + fleet) + 1, np.int32)
    starts = np.zeros(len(envs) * fleet + 1, np.int32)
    _group_by_vehicle(visits, controls, envs, fleet, stops, starts)
    flat = stops[: starts[-1]].tolist()
    routes = [flat[start:end] for start, end in itertools.pairwise(starts.tolist())]
    return [routes[first : first + fleet] for first in range(0, len(routes), fleet)]


@entry
def _group_by_vehicle(
    visits: Array, controls: Array, envs: Array, fleet: int, stops: Array, starts: Array
) -> None:
    written = 0
    for place in range(len(envs)):
        own = visits[envs[place]]
        for vehicle in range(fleet):
            stops[written] = DEPOT
            written += 1
            for number in range(controls[envs[place]].n_visits):
                stops[written] = own[number].stop
                written += own[number].vehicle == vehicle
            starts[place * fleet + vehicle + 1] = written
