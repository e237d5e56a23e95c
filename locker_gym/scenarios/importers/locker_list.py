"""A list of lockers as a city publishes it: names and coordinates, perhaps for a larger area."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, TooLargeError
from locker_gym.limits import LIMITS
from locker_gym.roads.network import Network
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.folder import headings
from locker_gym.scenarios.folder.positions import SWAPPED, read_positions
from locker_gym.scenarios.folder.stop_table import FAR_M, kind_number
from locker_gym.scenarios.tables import Hints, InputTable, read_table

_MOST_ROWS = 1_000_000
_COLUMNS = {
    "name": ("locker_name", "locker", "site_name", "location_name", "facility_name", "title",
             "시설명", "보관함명", "택배함명", "명칭", "이름", "stop", "id"),
    "lon": (*headings.POSITION["lon"], "wgs84경도", "경도wgs84", "lon_wgs84", "longitude_wgs84"),
    "lat": (*headings.POSITION["lat"], "wgs84위도", "위도wgs84", "lat_wgs84", "latitude_wgs84"),
    "x": headings.POSITION["x"],
    "y": headings.POSITION["y"],
    "point": ("geometry", "the_geom", "geom", "wkt"),
    "kind": (),
}  # fmt: skip
_POINT = re.compile(r"(?:srid=4326;)?point ?z? ?\( ?(\S+) ([^\s)]+)[^)]*\)", re.IGNORECASE)


def read_lockers(path: Path, network: Network, hints: Hints, notes: list[str]) -> dict[int, str]:
    """The node of each locker that is on the map, in file order, with the lockers' names."""
    from scipy.spatial import KDTree

    faults = Faults()
    table = read_table(path, _COLUMNS, faults, hints, most_rows=_MOST_ROWS)
    if any(kind_number(word) in (0, 1) for word in table.text("kind")):
        raise InputError(f"{path}: it lists a depot or customers too. Give it with --stops.")
    names = table.names("name")
    faults.report()
    east, north = _coordinates(table, network)
    located = np.flatnonzero(~np.isnan(east + north))
    tree = KDTree(np.column_stack([network.x, network.y]))

    def nearest(first: Array, second: Array) -> tuple[Array, Array]:
        points = first[located], second[located]
        on_map = network.projection.to_metres(*points) if network.projection else points
        distance, node = tree.query(np.column_stack(on_map))
        return np.asarray(distance <= FAR_M), np.asarray(node)

    near, node = nearest(east, north)
    if not near.any():
        swapped = nearest(north, east)[0].any()
        advice = f"Its {SWAPPED}" if swapped else "Check that it lists lockers of this area."
        raise InputError(f"{path}: no locker is within {FAR_M} m of the map's nodes. {advice}")
    at_node: dict[int, list[str]] = {}
    for record, place in zip(located[near].tolist(), node[near].tolist(), strict=True):
        at_node.setdefault(place, []).append(names[record] or f"row {table.rows[record]}")
    if len(at_node) > LIMITS["lockers"]:
        raise TooLargeError(
            f"{path}: {len(at_node):,} of its lockers are on the map, which is past the limit of "
            f"{LIMITS['lockers']:,}. Shorten the list, or choose a smaller area with --bbox."
        )
    left_out = {
        f"more than {FAR_M} m from any node": int((~near).sum()),
        "with no usable coordinates": len(table) - len(located),
        "at the same node as another": int(near.sum()) - len(at_node),
    }
    notes.append(f"Placed {len(at_node):,} of the {len(table):,} listed lockers on the map.")
    notes += [
        f"Left out {count:,} locker{'s' * (count > 1)} {why}."
        for why, count in left_out.items()
        if count
    ]
    return {place: "; ".join(lockers) for place, lockers in at_node.items()}


def _coordinates(table: InputTable, network: Network) -> tuple[Array, Array]:
    """Of the same kind as the map's. A published list may have a few bad rows, which become NaN."""
    if "point" in table and not any(axis in table for axis in headings.POSITION):
        points = [_POINT.fullmatch(cell) for cell in table.text("point")]
        cells = {
            axis: [point[at] if point else "" for point in points]
            for at, axis in enumerate(("x", "y"), 1)
        }
        table = replace(table, cells=table.cells | cells)
    in_metres = network.projection is None
    if "x" not in table and (in_metres or "lon" not in table):
        wanted = "x and y, in the map's metres" if in_metres else "longitude and latitude"
        raise InputError(
            f"{table.path}: it needs the columns {wanted}. Its headings are "
            f"{', '.join(table.layout.header[:30])}."
        )
    faults = Faults()
    in_degrees = not in_metres and "lon" in table
    east, north, _ = read_positions(replace(table, faults=faults), in_degrees, np.nan)
    if np.isnan(east + north).all():
        faults.report()
        raise InputError(f"{table.path}: no locker has coordinates. Fill them in.")
    if not in_metres and np.nanmedian(np.abs(east) + np.abs(north)) > 270:
        raise InputError(f"{table.path}: x and y are not degrees. Give longitude and latitude.")
    faults.warnings, faults.errors = faults.errors, []
    faults.report()
    return east, north
