"""How many compartments a locker needs. No van is routed here, so years are quick to draw."""

import bisect
import heapq
import itertools
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from locker_gym.arrays import Array
from locker_gym.envs.offers.orders import NO_LOCKER, DayOfOrders, draw_days
from locker_gym.envs.offers.problem import LONGEST_STAY_S, USUAL_ARRIVAL_S
from locker_gym.envs.single import LockerEnv
from locker_gym.mdp.places import acceptance_chance
from locker_gym.scenarios.scenario import Scenario

# A few very busy days turn most parcels away. On a real log, lockers that were sized on one half
# year for 2% turned up to 7% away in another.
SIZING_DAYS = 1092
_MOST_ORDERS = 300_000  # large days reach this sooner, and end the drawing


class Parcels(NamedTuple):
    """Those that customers have sent to one locker, in the order of their delivery."""

    times: Array
    sizes: Array
    stays_s: Array


class LockerDemand:
    """Draws a scenario's orders once, and says which lockers they would go to."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        assert scenario.lockers is not None
        source, generator = LockerEnv(scenario), np.random.default_rng(seed)
        source.reset(seed=seed)
        self._problem, self._n_sizes = source.problem, len(scenario.lockers.size_shares)
        drawn = draw_days(source, self._problem, scenario.lockers, generator)
        drawn = itertools.takewhile(lambda day: day.first < _MOST_ORDERS, drawn)
        days = list(itertools.islice(drawn, SIZING_DAYS))
        starts = [day.midnight_s + day.start + USUAL_ARRIVAL_S for day in days]
        self._times = np.repeat(starts, [len(day) for day in days])
        self._sizes, self._tastes, self._stays_s = (
            np.concatenate([getattr(day, name) for day in days])
            for name in ("sizes", "tastes", "stays_s")
        )
        self._walks_m = np.vstack([self._walks(day) for day in days])

    def _walks(self, day: DayOfOrders) -> Array:
        """(orders, lockers) infinite out of reach. A day itself lists only the three nearest."""
        stops = self._problem.stops
        sites = self._problem.stop_records[stops.lockers.start :]
        walks_m = cdist(day.points, np.column_stack([sites["x"], sites["y"]])).astype(np.float32)
        walks_m[(walks_m > sites["radius_m"]) | (stops.walks_m is not None)] = np.inf
        walks_m[day.choices[:, 0] == NO_LOCKER] = np.inf  # some of these are for the door alone
        order, rank = np.nonzero(day.choices != NO_LOCKER)
        walks_m[order, day.choices[order, rank]] = day.walks_m[order, rank]
        return walks_m

    def accepted(self, lockers: tuple[int, ...], discount: float) -> Array:
        """(orders,) the locker of each, from 0, or NO_LOCKER, if all are offered their nearest."""
        problem, numbers = self._problem, np.array(lockers)
        walks_m = self._walks_m[:, numbers]
        nearest, walk_m = numbers[walks_m.argmin(axis=1)], walks_m.min(axis=1).astype(float)
        radius_m = problem.stop_records["radius_m"][problem.stops.lockers.start + nearest]
        is_in_reach = np.isfinite(walk_m)
        walk_m[~is_in_reach] = 0
        chances = acceptance_chance(problem.parameters, walk_m, radius_m, discount)
        return np.where(is_in_reach & (chances > self._tastes), nearest, NO_LOCKER)

    def compartments(self, lockers: tuple[int, ...], discount: float, turned_away: float) -> Array:
        """(lockers, sizes) what each of these needs, if they are the ones that are open."""
        chosen, stays_s = self.accepted(lockers, discount), self._stays_s.clip(max=LONGEST_STAY_S)
        return np.array(
            [
                needed_compartments(
                    Parcels(self._times[own], self._sizes[own], stays_s[own]),
                    self._n_sizes,
                    turned_away,
                )
                for own in (chosen == locker for locker in lockers)
            ]
        )


def needed_compartments(parcels: Parcels, n_sizes: int, turned_away: float) -> Array:
    """(sizes,) few compartments with which at most this share of the parcels finds no room.

    For each size, those of that size or larger cover one quantile of the room that such parcels
    would take in an endless locker. It is the lowest quantile that is enough.
    """
    if not len(parcels.times):
        return np.zeros(n_sizes, int)
    taken = [_room_taken(parcels, parcels.sizes >= size) for size in range(n_sizes)]
    shares = np.linspace(0, 1, 1001)
    at_least = np.array([np.quantile(one, shares, method="higher") for one in taken])
    at_least = np.maximum.accumulate(at_least[::-1])[::-1].astype(int)
    layouts = -np.diff(np.unique(at_least, axis=1), axis=0, append=0).T

    def is_enough(counts: Array) -> bool:
        return share_turned_away(parcels, counts) <= turned_away

    # The last layout is enough, since it has room for the most parcels of each size.
    layouts[-1] = [_room_taken(parcels, parcels.sizes == size).max() for size in range(n_sizes)]
    counts: Array = layouts[bisect.bisect(list(layouts[:-1]), False, key=is_enough)]
    return counts


def share_turned_away(parcels: Parcels, counts: Array) -> float:
    """As ``Compartments.store`` would find, which is too slow for years of parcels."""
    free_from = [[-np.inf] * count for count in counts.tolist()]  # a heap of times for each size
    fitting = [list(filter(None, free_from[size:])) for size in range(len(counts))]
    ends, lost = parcels.times + parcels.stays_s, 0
    for size, time, end in zip(
        parcels.sizes.tolist(), parcels.times.tolist(), ends.tolist(), strict=True
    ):
        for heap in fitting[size]:
            if heap[0] <= time:
                heapq.heapreplace(heap, end)
                break
        else:
            lost += 1
    return lost / len(parcels.times)


def _room_taken(parcels: Parcels, among: Array) -> Array:
    """How many of these parcels an endless locker holds, once each of them has been put in."""
    times, ends = parcels.times[among], np.sort((parcels.times + parcels.stays_s)[among])
    held = np.arange(1, len(times) + 1) - np.searchsorted(ends, times, "right")
    return np.maximum(held, 1) if len(held) else np.zeros(1, int)
