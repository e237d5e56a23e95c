"""Reading coordinates, and noticing those that are not what their headings say."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.mdp.settings import LARGEST_NUMBER
from locker_gym.roads.projection import Projection
from locker_gym.scenarios.tables import Table

SWAPPED = "latitude and longitude look swapped. Exchange them."


class Positions(NamedTuple):
    """Each record's lon and lat if ``in_degrees``, or else its x and y; NaN where it has none."""

    east: Array
    north: Array
    in_degrees: bool

    def on_map(self) -> tuple[Array, Array, Projection | None]:
        """x and y in metres, and the projection that gives them."""
        if not self.in_degrees:
            return self.east, self.north, None
        projection = Projection.around(self.east, self.north)
        return *projection.to_metres(self.east, self.north), projection


def read_positions(table: Table, in_degrees: bool, default: float | None = None) -> Positions:
    """A table's lon and lat, or its x and y."""
    names = ("lon", "lat") if in_degrees else ("x", "y")
    table.require(*names)
    east, north = (table.numbers(name, default, least=-LARGEST_NUMBER) for name in names)
    return on_earth(table, east, north) if in_degrees else Positions(east, north, False)


def on_earth(table: Table, east: Array, north: Array) -> Positions:
    """A table's longitudes and latitudes, with those that cannot be such noted and made NaN."""
    swapped = (np.abs(north) > 90) & (np.abs(north) <= 180) & (np.abs(east) <= 90)
    off_earth = ~swapped & ((np.abs(north) > 90) | (np.abs(east) > 180))
    if swapped.all():
        table.faults.add(f"{table.path}, every row: {SWAPPED}")
    else:
        table.fault(swapped, lambda i: f"lat is {north[i]}, so {SWAPPED}")
    table.fault(
        off_earth,
        lambda i: (
            f"lon {east[i]}, lat {north[i]} is not on Earth. Correct it, or head the "
            "columns x and y if they are metres."
        ),
    )
    east[swapped | off_earth] = north[swapped | off_earth] = np.nan
    return Positions(east, north, True)


def node_positions(table: Table) -> Positions:
    """The nodes' lon and lat, or failing those their x and y."""
    if not any(column in table for column in ("lon", "lat", "x", "y")):
        raise InputError(f"{table.path}: it has no coordinates. Add columns lon, lat or x, y.")
    return read_positions(table, "lon" in table or "lat" in table)


def misreading(positions: Positions, tail: Array, head: Array, length_m: Array) -> str | None:
    """What the roads' lengths show to be wrong with their nodes' coordinates, if anything."""
    east, north, in_degrees = positions

    def stretch(trial: Positions) -> Array:
        """Each road's length as a multiple of the straight line between its ends."""
        x, y, _ = trial.on_map()
        straight = np.hypot(x[tail] - x[head], y[tail] - y[head])
        telling = (straight > 0) & (length_m > 0)
        return np.asarray(length_m[telling] / straight[telling])

    as_given = stretch(positions)
    if not len(as_given):
        return None
    if not in_degrees:
        small = np.abs(east).max() <= 180 and np.abs(north).max() <= 180
        if small and np.median(as_given) > 30_000:
            return "x and y look like degrees, not metres. Head the columns lon and lat."
    elif len(as_given) >= 10 and np.abs(east).max() <= 90:
        # No road is shorter than the straight line, and most are about as long.
        swapped = stretch(Positions(north, east, True))
        off, off_swapped = (np.quantile(np.abs(np.log(s)), 0.6) for s in (as_given, swapped))
        if off > 0.1 and off_swapped < off / 5:
            return f"by the roads' lengths, {SWAPPED}"
    return None
