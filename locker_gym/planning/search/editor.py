"""The changes that a caller may make to a routing problem, between setting it up and a search."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.mdp.records import ON_SHELF

Selection = Any  # of parcels or of vans: a number, a list of numbers, or a mask over all of them


class ProblemEditor:
    """Reads and changes one problem. Arrays that go by parcel have (customers + 1,) entries."""

    def __init__(self, parcels: Array, vans: Array) -> None:
        self._parcels, self._vans = parcels, vans

    def count_parcels(self) -> int:
        return int(np.count_nonzero(self._parcels["is_planned"]))

    def unloaded(self) -> Array:
        """True for the problem's parcels that are in no van yet."""
        return np.asarray(self._parcels["is_planned"] & (self._parcels["van"] == ON_SHELF))

    def least_costs(self) -> Array:
        """What each parcel adds to a plan even if it needs no driving."""
        return self._parcels["least_cost"].copy()

    def has_left(self, van: int) -> bool:
        return bool(self._vans["has_left"][van])

    def keep_active(self, mask: Array) -> None:
        """Centre the search's iterations on these parcels, and on any that are new or late."""
        self._parcels["is_active"] &= mask

    def exclude(self, parcels: Selection) -> None:
        self._parcels["is_planned"][parcels] = False

    def include(self, parcels: Selection) -> None:
        """Undo ``exclude`` for parcels that the problem was set up with."""
        self._parcels["is_planned"][parcels] = True

    def allow_skipping(self, prices: Array | float, parcels: Selection = ...) -> None:
        """Let a plan leave parcels off its routes, at a price for each."""
        costs = self._parcels["skip_cost"]
        costs[parcels] = np.minimum(costs[parcels], prices)

    def charge_later_trips(self, parcels: Selection, price: float) -> None:
        """These parcels cost more on any trip that has not begun."""
        self._parcels["later_trip_cost"][parcels] = price

    def leave_by(self, parcels: Selection, time: float) -> None:
        self._parcels["leave_by"][parcels] = time

    def hold_until(self, parcels: Selection, time: float) -> None:
        self._parcels["release"][parcels] = time

    def use_only(self, vans: Selection) -> None:
        """Take all other vans out of the problem, with the parcels that they carry."""
        self._vans["is_working"] = np.isin(np.arange(len(self._vans)), vans)
        self._parcels["is_planned"] &= np.isin(self._parcels["van"], np.append(vans, ON_SHELF))

    def delay(self, vans: Selection, seconds: float) -> None:
        self._vans["time"][vans] += seconds

    def make_leave(self, vans: Selection, empty_cost: Array | float = 0.0) -> None:
        """Begin the vans' first trips now. Such a trip costs ``empty_cost`` if it has no parcel."""
        self._vans["has_left"][vans], self._vans["empty_cost"][vans] = True, empty_cost

    def fix_load(self, van: int, parcels: Selection) -> None:
        """Put just these parcels on a van's first trip. Any others go back to the shelf."""
        holders = self._parcels["van"]
        holders[holders == van], holders[parcels], self._vans["room"][van] = ON_SHELF, van, -1

    def drop_load(self, van: int, capacity: int) -> None:
        """Take a van's parcels out of the problem, and leave it empty at the depot."""
        self.exclude(self._parcels["van"] == van)
        self._vans["has_left"][van], self._vans["room"][van] = False, capacity

    @contextmanager
    def vans_restored(self) -> Iterator[None]:
        """Changes to the vans inside this block are undone at its end."""
        raw = self._vans.view(np.uint8)  # NumPy would copy records field by field
        saved = raw.copy()
        yield
        raw[:] = saved
