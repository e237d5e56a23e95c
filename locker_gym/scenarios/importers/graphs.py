"""Street maps from OSMnx's GraphML files, and from NetworkX graphs."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, require
from locker_gym.files import PathLike
from locker_gym.mdp.settings import LARGEST_NUMBER
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.folder.positions import Positions, misreading
from locker_gym.scenarios.importers import osm_tags
from locker_gym.scenarios.importers.finishing import Destination, Imported, finish_city
from locker_gym.scenarios.importers.road_map import Box, RoadMap, could_be_degrees, to_degrees
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.opening import read_text

_WIDEST_CITY_DEGREES = 3
_LARGEST_FILE_BYTES = 2**29
_Edge = tuple[Any, Any, Any, Mapping[str, Any]]


def import_graphml(
    path: PathLike,
    out: PathLike,
    *,
    bbox: Box | None = None,
    stops: PathLike | None = None,
    speeds: PathLike | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    overwrite: bool = False,
) -> Imported:
    """Write a GraphML street map as the scenario folder ``out``; see ``import_networkx``."""
    networkx = require("networkx", "geo", "Reading GraphML")
    hints = Hints(encoding, decimal, table=None)
    destination = Destination(out, overwrite, (path,), stops, speeds, hints)
    text = read_text(Path(path), hints, _LARGEST_FILE_BYTES).lstrip()
    # It is decoded by now, so the encoding that it declares no longer holds.
    text = re.sub(r"^<\?xml[^>]*>", "", text)
    try:
        graph = networkx.parse_graphml(text, force_multigraph=True)
    except (ParseError, networkx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(
            f"{path}: it is not valid GraphML ({error}). Save it again with osmnx.save_graphml."
        ) from error
    return _import(graph, str(path), destination, bbox, crs)


def import_networkx(
    graph: Any,
    out: PathLike,
    *,
    bbox: Box | None = None,
    stops: PathLike | None = None,
    speeds: PathLike | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    overwrite: bool = False,
) -> Imported:
    """Write a graph's largest strongly connected part as the scenario folder ``out``.

    Nodes need ``x`` and ``y``, or ``lon`` and ``lat``. Edges may have ``length`` in metres,
    ``maxspeed``, ``highway`` and ``name``. The road from u to v is named ``u_v_key``.
    The options are those of ``import_nodelink``.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"import_networkx needs a NetworkX graph, not a {type(graph).__name__}.")
    destination = Destination(out, overwrite, (), stops, speeds, Hints(encoding, decimal, None))
    return _import(graph, "The graph", destination, bbox, crs)


def _import(
    graph: Any, source: str, to: Destination, bbox: Box | None, crs: str | None
) -> Imported:
    edges, notes = _directed_edges(graph), list[str]()
    if not edges:
        raise InputError(f"{source}: it has no edges.")
    positions = _positions(graph, source, crs)
    number = {node: at for at, node in enumerate(graph)}
    tail, head = (np.array([number[edge[end]] for edge in edges]) for end in (0, 1))
    length_m = _lengths(edges, source)
    if cause := misreading(positions, tail, head, length_m):
        raise InputError(f"{source}: {cause}")
    if unstated := int(np.isnan(length_m).sum()):
        x, y, _ = positions.on_map()
        straight = np.hypot(x[tail] - x[head], y[tail] - y[head])
        length_m = np.where(np.isnan(length_m), straight, length_m)
        notes.append(f"Roads with no length, given that of the straight line: {unstated:,}.")
    road_map = RoadMap(
        node_ids=[str(node) for node in graph],
        positions=positions,
        road_ids=[f"{u}_{v}_{key}" for u, v, key, _ in edges],
        tail=tail,
        head=head,
        length_m=length_m,
        speed_kmh=osm_tags.speed_limits([edge[3] for edge in edges], notes),
        streets=[next(iter(osm_tags.values(edge[3].get("name"))), "") for edge in edges],
    )
    return finish_city(road_map.drivable(notes, bbox), road_map.node_ids, notes, to)


def _directed_edges(graph: Any) -> list[_Edge]:
    """Each way that can be driven. In a directed graph, a two-way street has two edges already."""
    if graph.is_multigraph():
        edges = list(graph.edges(keys=True, data=True))
    else:
        edges = [(u, v, 0, tags) for u, v, tags in graph.edges(data=True)]
    if graph.is_directed():
        return edges
    ways = []
    for u, v, key, tags in edges:
        # An undirected OSMnx graph keeps a one-way street's direction in "from".
        one_way = str(tags.get("oneway")).lower() in ("true", "yes", "1")
        start = str(tags.get("from")) if one_way else None
        ways += [(a, b, key, tags) for a, b in ((u, v), (v, u)) if start != str(b)]
    return ways


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _positions(graph: Any, source: str, crs: str | None) -> Positions:
    nodes = list(graph.nodes(data=True))
    in_degrees = all("lon" in tags and "lat" in tags for _, tags in nodes)
    names = ("lon", "lat") if in_degrees else ("x", "y")
    x, y = (np.array([_number(tags.get(name)) for _, tags in nodes]) for name in names)
    faults = Faults()
    faults.add_alike(
        source,
        np.flatnonzero(~(np.abs(x) + np.abs(y) <= LARGEST_NUMBER)).tolist(),
        lambda at: f"{source}, node '{nodes[at][0]}': give it {' and '.join(names)} as numbers.",
    )
    faults.settle()
    crs = "EPSG:4326" if in_degrees else crs or graph.graph.get("crs")
    if not crs and could_be_degrees(x, y) and max(np.ptp(x), np.ptp(y)) < _WIDEST_CITY_DEGREES:
        crs = "EPSG:4326"
    return to_degrees(x, y, str(crs), source) if crs else Positions(x, y, False)


def _lengths(edges: list[_Edge], source: str) -> Array:
    """(roads,) metres; NaN where an edge states none."""
    stated = [tags.get("length", tags.get("length_m")) for *_, tags in edges]
    length_m = np.array([_number(length) for length in stated])
    given = np.array([length not in (None, "") for length in stated])
    faults = Faults()
    faults.add_alike(
        source,
        np.flatnonzero(given & ~((length_m >= 0) & (length_m <= LARGEST_NUMBER))).tolist(),
        lambda at: (
            f"{source}, edge from '{edges[at][0]}' to '{edges[at][1]}': "
            f"length is {stated[at]!r}. Write a finite number of metres, from 0."
        ),
    )
    faults.settle()
    return length_m
