"""Street maps from OSMnx's GraphML files, and from NetworkX graphs."""

import math
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, require
from locker_gym.files import PathLike
from locker_gym.limits import LARGEST_NUMBER
from locker_gym.scenarios.faults import Faults, unused_note
from locker_gym.scenarios.geography import BoundingBox, Positions, could_be_degrees
from locker_gym.scenarios.importers import osm_tags
from locker_gym.scenarios.importers.destination import Destination, Imported, write_map
from locker_gym.scenarios.importers.road_map import RoadMap, to_degrees
from locker_gym.scenarios.map_formats import check_importer
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.encoding import first_garbled
from locker_gym.scenarios.tables.numbers import is_missing
from locker_gym.scenarios.tables.opening import read_text

_WIDEST_CITY_DEGREES = 3
_EDGE_ATTRIBUTES = ("length", "length_m", "name", "highway", "reversed", "travel_time")
_Edge = tuple[Any, Any, Any, Mapping[str, Any]]


def import_graphml(
    path: PathLike,
    out: PathLike,
    *,
    bbox: BoundingBox | None = None,
    stops: PathLike | None = None,
    lockers: PathLike | None = None,
    speeds: PathLike | None = None,
    orders: bool = False,
    windows: bool = False,
    crs: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    max_lockers: int | None = None,
    overwrite: bool = False,
) -> Imported:
    """Write a GraphML street map as the scenario folder ``out``; see ``import_networkx``."""
    check_importer(Path(path), "graphml")
    networkx = require("networkx", "geo", "Reading GraphML")
    hints = Hints(encoding, decimal, table=None)
    destination = Destination(
        out, overwrite, (path,), stops, lockers, speeds, hints, orders, columns, max_lockers,
        windows=windows,
    )  # fmt: skip
    text = read_text(Path(path), hints)
    try:
        graph = networkx.parse_graphml(text, force_multigraph=True)
    except (ParseError, networkx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(
            f"{path}: it is not valid GraphML ({error}). Save it again with osmnx.save_graphml."
        ) from error
    return write_graph(graph, str(path), destination, bbox, crs, [])


def import_networkx(
    graph: Any,
    out: PathLike,
    *,
    bbox: BoundingBox | None = None,
    stops: PathLike | None = None,
    lockers: PathLike | None = None,
    speeds: PathLike | None = None,
    orders: bool = False,
    windows: bool = False,
    crs: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    max_lockers: int | None = None,
    overwrite: bool = False,
) -> Imported:
    """Write a graph's largest strongly connected part as the scenario folder ``out``.

    Nodes need ``x`` and ``y``, or ``lon`` and ``lat``. Edges may have ``length`` in metres,
    ``maxspeed``, ``highway`` and ``name``. The road from u to v is named ``u_v_key``.
    An undirected edge is two roads, unless it has ``oneway`` and ``from``, and a missing ``length``
    is that of the straight line. Without a ``crs``, ``x`` and ``y`` are taken as degrees if they
    can be and span under 3 degrees, and otherwise as metres.

    ``maxspeed`` is in km/h unless it names a unit, and a zone such as ``DE:urban`` gives its legal
    limit. ``walk`` gives 7, ``none`` gives 130 except on small streets, and the values of a list
    count as equally long parts. A road without a limit uses ``maxspeed:type``, then ``speed_kph``,
    then the median of its ``highway`` class on the map. Failing that, a motorway has 100, a trunk
    road 80, a primary 60, a secondary 50, a tertiary 40, a living street or service road 20, a
    footpath or cycleway 10, and any other 30.

    The options are those of ``import_nodelink``.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"import_networkx needs a NetworkX graph, not a {type(graph).__name__}.")
    hints = Hints(encoding, decimal, table=None)
    destination = Destination(
        out, overwrite, (), stops, lockers, speeds, hints, orders, columns, max_lockers,
        windows=windows,
    )  # fmt: skip
    return write_graph(graph, "The graph", destination, bbox, crs, [])


def write_graph(
    graph: Any,
    source: str,
    to: Destination,
    bbox: BoundingBox | None,
    crs: str | None,
    notes: list[str],
) -> Imported:
    """Write a graph's roads to their destination. ``source`` names the graph in messages."""
    edges, faults = _directed_edges(graph), Faults()
    if not edges:
        raise InputError(f"{source}: it has no edges.")
    number = {node: at for at, node in enumerate(graph)}
    tail, head = (np.array([number[edge[end]] for edge in edges]) for end in (0, 1))
    node_ids, tags = [str(node) for node in graph], [edge[3] for edge in edges]
    positions, axes = _positions(graph, source, crs)
    road_map = RoadMap(source, node_ids, positions, tail, head, faults, notes)
    kept_nodes, kept = road_map.crop(bbox)

    faults.add_alike(
        source,
        np.flatnonzero(kept_nodes & np.isnan(positions.east + positions.north)).tolist(),
        lambda at: f"{source}, node '{node_ids[at]}': give it {axes} as numbers that fit the map.",
    )
    road_ids = [f"{u}_{v}_{key}" for u, v, key, _ in edges]
    streets = [next(iter(osm_tags.values(edge.get("name"))), "") for edge in tags]
    if found := first_garbled(np.where(kept, np.array(streets, object), "")):
        faults.warnings.append(f"{source}, road '{road_ids[found[0]]}': {found[1]}")
    if warning := osm_tags.unit_warning(tags):
        faults.warnings.append(f"{source}: {warning}")
    on_foot = [osm_tags.road_class(edge.get("highway")) in osm_tags.NOT_FOR_CARS for edge in tags]
    if paths := int((kept & on_foot).sum()):
        notes.append(
            f"Kept the footpaths and cycleways as slow roads ({paths:,}). "
            "'locker-gym import osm' leaves them out."
        )
    network = road_map.network(
        (kept_nodes, kept),
        road_ids,
        _lengths(edges, kept, source, faults),
        osm_tags.speed_limits(tags, notes, kept),
        streets,
    )
    used = {
        *_EDGE_ATTRIBUTES,
        *osm_tags.SPEED_KEYS,
        *["oneway", "from"] * (not graph.is_directed()),
    }
    notes += _unused("the edges", tags, used)
    notes += _unused("the nodes", graph.nodes.values(), axes.split(" and "))
    return write_map(network, node_ids, notes, to)


def _unused(what: str, items: Iterable[Mapping[str, Any]], used: Collection[str]) -> list[str]:
    names = dict.fromkeys(name for attributes in items for name in attributes)
    return unused_note(what, (str(name) for name in names if name not in used))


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


def _positions(graph: Any, source: str, crs: str | None) -> tuple[Positions, str]:
    """The nodes' positions, NaN where they are faulty, and the attributes that hold them."""
    nodes = [tags for _, tags in graph.nodes(data=True)]
    lon_lat, x_y = (
        np.array([[_number(tags.get(name)) for tags in nodes] for name in names])
        for names in (("lon", "lat"), ("x", "y"))
    )
    if np.isnan(lon_lat).sum() <= np.isnan(x_y).sum() and not np.isnan(lon_lat).all():
        return to_degrees(lon_lat[0], lon_lat[1], "EPSG:4326", source), "lon and lat"
    x, y = np.where(np.abs(x_y).sum(axis=0) <= LARGEST_NUMBER, x_y, np.nan)
    system = crs or graph.graph.get("crs")
    if is_missing(str(system)):
        known = ~np.isnan(x)
        is_small = known.any() and max(np.ptp(x[known]), np.ptp(y[known])) < _WIDEST_CITY_DEGREES
        if not (is_small and could_be_degrees(x, y)):
            return Positions(x, y, False), "x and y"
        system = "EPSG:4326"
    return to_degrees(x, y, system, source), "x and y"


def _lengths(edges: list[_Edge], kept: Array, source: str, faults: Faults) -> Array:
    """(roads,) metres; NaN where an edge states none."""
    stated = [tags.get("length", tags.get("length_m")) for *_, tags in edges]
    length_m = np.array([_number(length) for length in stated])
    given = np.array([not is_missing(str(length)) for length in stated])
    faults.add_alike(
        source,
        np.flatnonzero(kept & given & ~((length_m >= 0) & (length_m <= LARGEST_NUMBER))).tolist(),
        lambda at: (
            f"{source}, edge from '{edges[at][0]}' to '{edges[at][1]}': "
            f"length is {stated[at]!r}. Write a number of metres that is not negative."
        ),
    )
    return length_m
