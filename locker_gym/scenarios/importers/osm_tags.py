"""Speed limits and names from OpenStreetMap tags, as OSMnx stores them."""

import ast
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.scenarios.tables.numbers import is_missing
from locker_gym.scenarios.units import HIGHEST_LIMIT_KMH, KMH_PER

_KMH_PER_UNIT = {"mph": KMH_PER["mph"], "knots": 1.852}
_SPEED = re.compile(r"(?:[a-z]{2}:zone:?)?(\d+(?:[.,]\d+)?)\s*(mph|knots|km/?h|kph)?")
_NOT_FOR_CARS = ("path", "footway", "pedestrian", "cycleway", "steps", "bridleway")
# For classes of road that have no limit anywhere on the map.
_USUAL_KMH = {
    "motorway": 100,
    "trunk": 80,
    "primary": 60,
    "secondary": 50,
    "tertiary": 40,
    "living_street": 20,
    "service": 20,
} | dict.fromkeys(_NOT_FOR_CARS, 10)
_OTHER_KMH = 30


def values(tag: Any) -> list[str]:
    """A tag's values. A merged edge has a list of them, which GraphML stores as text."""
    if isinstance(tag, str) and tag.startswith("[") and len(tag) < 10_000:
        try:
            tag = ast.literal_eval(tag)
        except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
            return [tag]
    items = tag if isinstance(tag, list | tuple | set) else [tag]
    # Sorted, since OSMnx lists them in no fixed order.
    return sorted(
        unicodedata.normalize("NFC", str(item)).strip()
        for item in items
        if not is_missing(str(item))
    )


def stated_limit(tag: Any) -> float:
    """km/h from a ``maxspeed`` tag: the mean of its values; NaN if it has no number."""
    speeds = []
    for value in values(tag):
        unit_of_all = value.lower().split()[-1:]
        for part in re.split(r"[;|]", value.lower()):
            if match := _SPEED.fullmatch(part.strip()):
                factor = _KMH_PER_UNIT.get(match[2] or unit_of_all[0], 1)
                speeds.append(float(match[1].replace(",", ".")) * factor)
    speeds = [speed for speed in speeds if 0 < speed <= HIGHEST_LIMIT_KMH]
    return round(sum(speeds) / len(speeds), 6) if speeds else math.nan


def limits_without_unit(edges: Sequence[Mapping[str, Any]]) -> Array:
    """The limits that ``maxspeed`` states, if it never names a unit."""
    tags = [str(edge["maxspeed"]) for edge in edges if "maxspeed" in edge]
    if any(re.search(r"mph|km|kph|knots", tag, re.IGNORECASE) for tag in set(tags)):
        return np.empty(0)
    limits = {tag: stated_limit(tag) for tag in set(tags)}
    return np.array([limits[tag] for tag in tags])


def speed_limits(
    edges: Sequence[Mapping[str, Any]], notes: list[str], kept: Array | bool = True
) -> Array:
    """(roads,) km/h: an edge's own limit, else the median of its class, else a usual one.

    The notes count only the edges that are ``kept``.
    """
    limits = np.full(len(edges), np.nan)
    for key in ("maxspeed", "speed_kph", "speed_kmh"):
        for road in np.flatnonzero(np.isnan(limits)).tolist():
            if key in edges[road]:
                limits[road] = stated_limit(edges[road][key])
    classes = [_road_class(edge.get("highway")) for edge in edges]
    stated = defaultdict(list)
    for road in np.flatnonzero(~np.isnan(limits)).tolist():
        stated[classes[road]].append(limits[road])
    usual = _USUAL_KMH | {name: median(speeds) for name, speeds in stated.items()}
    missing = np.isnan(limits)
    limits[missing] = [_class_limit(classes[road], usual) for road in np.flatnonzero(missing)]
    if filled := int((missing & kept).sum()):
        notes.append(f"Gave their class's speed limit to the roads that state none ({filled:,}).")
    if paths := int((np.isin(classes, _NOT_FOR_CARS) & kept).sum()):
        notes.append(
            f"Kept the footpaths and cycleways as slow roads ({paths:,}). "
            "'locker-gym import osm' leaves them out."
        )
    return limits


def _class_limit(name: str, limits: Mapping[str, float]) -> float:
    """A class of ramps, such as ``motorway_link``, falls back on the class that it leads to."""
    return limits.get(name, limits.get(name.removesuffix("_link"), _OTHER_KMH))


def _road_class(tag: Any) -> str:
    """The slowest of an edge's classes. A ramp is slower than the road that it leads to."""
    return min(
        values(tag),
        key=lambda name: (_class_limit(name, _USUAL_KMH), not name.endswith("_link")),
        default="",
    )
