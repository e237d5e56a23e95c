"""Reading coordinates, and noticing those that are not what their headings say."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.limits import LARGEST_NUMBER
from locker_gym.roads.network import Network
from locker_gym.roads.projection import Projection
from locker_gym.scenarios.tables import InputTable
from locker_gym.scenarios.units import LENGTH_UNIT_NAMES, length_unit

SWAPPED = "latitude and longitude look swapped. Exchange them."
# Beyond these multiples of the straight line, most of a map's roads cannot be in metres.
_LEAST_DETOUR, _MOST_DETOUR = 0.85, 2.5
_NARROWEST_MAP_M = 100
_POSITION_ERROR_M = 200
_DEGREE_DECIMALS = 10  # A hundredth of a millimetre.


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


def position_columns(network: Network, x: Array, y: Array) -> dict[str, Array]:
    """Points on a network's map, as a folder's tables hold them."""
    if network.projection is None:
        return {"x": x, "y": y}
    lon, lat = network.projection.to_degrees(x, y)
    return {"lon": lon.round(_DEGREE_DECIMALS), "lat": lat.round(_DEGREE_DECIMALS)}


def read_positions(table: InputTable, in_degrees: bool, default: float | None = None) -> Positions:
    """A table's lon and lat, or its x and y."""
    names = ("lon", "lat") if in_degrees else ("x", "y")
    table.require(*names)
    east, north = (table.numbers(name, default, least=-LARGEST_NUMBER) for name in names)
    return on_earth(table, east, north) if in_degrees else Positions(east, north, False)


def on_earth(table: InputTable, east: Array, north: Array) -> Positions:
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
            f"lon {east[i]}, lat {north[i]} is not on Earth. Correct it, or name the "
            "columns x and y if they are metres."
        ),
    )
    east[swapped | off_earth] = north[swapped | off_earth] = np.nan
    return Positions(east, north, True)


def node_positions(table: InputTable) -> Positions:
    """The nodes' lon and lat, or failing those their x and y."""
    if not any(column in table for column in ("lon", "lat", "x", "y")):
        raise InputError(
            f"{table.path}: it has no coordinates. Add columns lon, lat or x, y, or "
            f"{table.layout.hints.how_to_name('lon')}, and likewise lat."
        )
    return read_positions(table, "lon" in table or "lat" in table)


def straight_lines(positions: Positions, tail: Array, head: Array) -> Array:
    """(roads,) the distance in metres between each road's ends."""
    x, y, _ = positions.on_map()
    return np.asarray(np.hypot(x[tail] - x[head], y[tail] - y[head]))


def _detours(positions: Positions, tail: Array, head: Array, length_m: Array) -> Array:
    """Each road's length as a multiple of its straight line, where both are above zero."""
    straight = straight_lines(positions, tail, head)
    known = (straight > 0) & (length_m > 0)
    return np.asarray(length_m[known] / straight[known])


def coordinate_fault(positions: Positions, tail: Array, head: Array, length_m: Array) -> str | None:
    """What the roads' lengths show to be wrong with their nodes' coordinates, if anything."""
    east, north, in_degrees = positions
    as_given = _detours(positions, tail, head, length_m)
    if not len(as_given):
        return None
    if not in_degrees:
        small = np.abs(east).max() <= 180 and np.abs(north).max() <= 180
        if small and np.median(as_given) > 30_000:
            return "x and y look like degrees, not metres. Name the columns lon and lat."
    elif len(as_given) >= 10 and np.abs(east).max() <= 90:
        # No road is shorter than the straight line, and most are about as long.
        swapped = _detours(Positions(north, east, True), tail, head, length_m)
        off, off_swapped = (np.quantile(np.abs(np.log(s)), 0.6) for s in (as_given, swapped))
        if off > 0.1 and off_swapped < off / 5:
            return f"judging by the roads' lengths, {SWAPPED}"
    return None


def scale_warning(
    positions: Positions, tail: Array, head: Array, length_m: Array, table: object
) -> str | None:
    """A warning if the lengths, or x and y, are not metres. ``table`` holds the lengths."""
    east, north, in_degrees = positions
    detours = _detours(positions, tail, head, length_m)
    if not len(detours):
        return None
    detour = float(np.median(detours))
    if detour >= _LEAST_DETOUR and np.quantile(detours, 0.25) <= _MOST_DETOUR:
        width = max(np.ptp(east), np.ptp(north))
        if in_degrees or width >= _NARROWEST_MAP_M:
            return None
        return (
            f"the whole map is only {width:.3g} m across, since x, y and the lengths are read as "
            "metres. Convert them if they are kilometres, miles or degrees."
        )
    finding = f"a typical road is {detour:.3g} times as long as the straight line between its ends"
    if not in_degrees and np.abs(east).max() <= 180 and np.abs(north).max() <= 90:
        on_globe = _detours(Positions(east, north, True), tail, head, length_m)
        if unit := len(on_globe) and length_unit(float(np.median(on_globe))):
            return (
                f"{finding}. It looks as if x and y are degrees and the lengths are "
                f"{LENGTH_UNIT_NAMES[unit]}. If so, name the nodes' columns lon and lat, and the "
                f"lengths' column length_{unit} in {table}."
            )
    if unit := length_unit(detour):
        advice = (
            f"The lengths look like {LENGTH_UNIT_NAMES[unit]}. If they are, name the column "
            f"length_{unit} in {table}."
        )
    else:
        advice = "Check that the lengths are in metres."
    return f"{finding}. {advice}{'' if in_degrees else ' Check that x and y are in metres too.'}"


def too_short(length_m: Array, straight_m: Array) -> Array:
    """(roads,) true where a road is far shorter than the straight line. Zero is a valid length."""
    return np.asarray((length_m > 0) & (2 * length_m < straight_m - _POSITION_ERROR_M))


def shortfall(length_m: float, straight_m: float) -> str:
    """The warning about a road that is ``too_short``."""
    return (
        f"the road is {length_m:,g} m long, but its ends are {straight_m:,.0f} m apart. "
        "Check its length and the positions of its nodes."
    )
