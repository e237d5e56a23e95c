"""The parcels in the lockers, and a forecast of the room that tomorrow's van will find."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import HOUR_S
from locker_gym.envs.offers.problem import LONGEST_STAY_S, PARCEL
from locker_gym.jit import entry

_SAMPLES = 256  # of tomorrow's pick-ups, which gives a risk to about 0.02


class _Stored(NamedTuple):
    order: int
    size: int
    compartment: int
    delivered_s: float
    stay_s: float


class Compartments:
    """Give each locker its times in rising order.

    Attributes:
        counts: (lockers, sizes) how many compartments there are.
        occupied: (lockers, sizes) how many hold a parcel.
        picked_up, removed: how many parcels have left, with their customer or after a week.
    """

    def __init__(self, counts: Array) -> None:
        self.counts, self.occupied = counts, np.zeros_like(counts)
        self.picked_up = self.removed = 0
        self._stored: list[list[_Stored]] = [[] for _ in counts]

    def store(self, locker: int, order: int, size: int, time: float, stay_s: float) -> bool:
        """Put a parcel into the smallest free compartment that fits. False if there is none."""
        self._release(locker, time)
        for compartment in range(size, self.counts.shape[1]):
            if self.occupied[locker, compartment] < self.counts[locker, compartment]:
                self.occupied[locker, compartment] += 1
                self._stored[locker].append(_Stored(order, size, compartment, time, stay_s))
                return True
        return False

    def advance(self, time: float) -> None:
        """Take out the parcels that have left by now."""
        for locker in range(len(self.counts)):
            self._release(locker, time)

    def _release(self, locker: int, time: float) -> None:
        kept = []
        for one in self._stored[locker]:
            if one.delivered_s + min(one.stay_s, LONGEST_STAY_S) > time:
                kept.append(one)
                continue
            self.occupied[locker, one.compartment] -= 1
            self.removed += one.stay_s > LONGEST_STAY_S
            self.picked_up += one.stay_s <= LONGEST_STAY_S
        self._stored[locker] = kept

    def parcels(self, time: float) -> Array:
        """PARCEL records, as an agent may see them."""
        rows = [
            (one.order, locker, one.size, one.compartment, time - one.delivered_s)
            for locker, stored in enumerate(self._stored)
            for one in stored
        ]
        parcels = np.array(rows, PARCEL)
        parcels.flags.writeable = False
        return parcels


def chances_to_stay(parcels: Array, still_there: Array, ahead_s: float) -> Array:
    """(parcels,) that each is still there so much later, given its age."""
    hours, ages_s = np.arange(len(still_there)), parcels["age_s"]
    now, then = (np.interp((ages_s + s) / HOUR_S, hours, still_there) for s in (0, ahead_s))
    return np.asarray(np.divide(then, now, out=np.zeros(len(parcels)), where=now > 0))


class RoomForecast:
    """Samples which parcels stay until tomorrow, and puts the booked ones in on top.

    Its random numbers are always the same, so it follows from what an agent can see.

    Attributes:
        risk: (lockers, sizes) the chance that one more parcel of each size finds no room.
        free: (lockers, sizes) how many compartments that fit it are expected to be free.
        load, booked: (lockers,) as in ``Choice``.
    """

    def __init__(self, counts: Array, parcels: Array, chances: Array) -> None:
        stays = np.random.default_rng(0).random((len(parcels), _SAMPLES)) < chances[:, None]
        self._free = np.repeat(counts[..., None], _SAMPLES, axis=2)
        np.subtract.at(self._free, (parcels["locker"], parcels["compartment"]), stays.astype(int))
        self.load = np.bincount(parcels["locker"], chances, len(counts)).astype(float)
        self.booked = np.zeros(len(counts), int)
        self.risk, self.free = np.zeros((2, *counts.shape))
        for locker in range(len(counts)):
            _sum_up(self._free[locker], self.risk[locker], self.free[locker])

    def book(self, locker: int, size: int) -> None:
        _take_smallest(self._free[locker, size:])
        self.load[locker] += 1
        self.booked[locker] += 1
        _sum_up(self._free[locker], self.risk[locker], self.free[locker])


@entry
def _take_smallest(free: Array) -> None:
    """Take a compartment in each sample that has one. ``free`` is (sizes that fit, samples)."""
    for sample in range(free.shape[1]):
        for size in range(len(free)):
            if free[size, sample] > 0:
                free[size, sample] -= 1
                break


@entry
def _sum_up(free: Array, risk: Array, mean: Array) -> None:
    """One locker's rows of ``risk`` and ``free``, from its (sizes, samples) free compartments."""
    for size in range(len(free)):
        n_full = total = 0
        for sample in range(free.shape[1]):
            fitting = 0
            for larger in range(size, len(free)):
                fitting += free[larger, sample]
            n_full, total = n_full + (fitting == 0), total + fitting
        risk[size], mean[size] = n_full / free.shape[1], total / free.shape[1]
