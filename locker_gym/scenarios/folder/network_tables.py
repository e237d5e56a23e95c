"""Reading the nodes and the roads."""

from dataclasses import dataclass

import numpy as np

from locker_gym.arrays import Array
from locker_gym.limits import LIMITS
from locker_gym.roads.network import Network
from locker_gym.scenarios.folder import headings
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.folder.positions import RoadGeometry, node_positions
from locker_gym.scenarios.geography import Positions
from locker_gym.scenarios.tables import IdIndex, InputTable, header_key, read_table
from locker_gym.scenarios.units import HIGHEST_LIMIT_KMH, KMH_PER, METRES_PER, speed_limit_warning


@dataclass
class PartialNetwork:
    """As much of a network as could be read, so that the stops can be checked against it.

    Attributes:
        nodes: finds a node's number; None if the nodes could not be read.
        network: None unless every node's position and every road's ends are known. Other faulty
            values have stand-ins.
        deviation_kmh, correlation: (roads,) the optional columns; None if there are neither.
    """

    nodes: IdIndex | None = None
    network: Network | None = None
    deviation_kmh: Array | None = None
    correlation: Array | None = None


def read_network(manifest: Manifest) -> PartialNetwork:
    """Read the two tables, noting their faults."""
    faults, partial = manifest.faults, PartialNetwork()
    positions: Positions | None = None
    with faults.caught():
        path = manifest.file("nodes")
        nodes = read_table(
            path, headings.NODES, faults, manifest.hints("nodes"), most_rows=LIMITS["nodes"]
        )
        nodes.require("node")
        node_ids = nodes.ids("node")
        partial.nodes = IdIndex(node_ids)
        through = nodes.flags("through", True)
        positions = node_positions(nodes)
    with faults.caught():
        path = manifest.file("roads")
        roads = read_table(
            path, headings.ROADS, faults, manifest.hints("roads"), most_rows=LIMITS["roads"]
        )
        roads.require("road", "from", "to", length_column(roads)[0], limit_column(roads)[0])
        road_ids = roads.ids("road")
        length_m, speed_kmh = read_lengths(roads), read_limits(roads, path.name)
        roads.fault(
            speed_kmh == 0,
            lambda i: f"{limit_column(roads)[0]} is 0. Give the limit, or remove the road.",
        )
        if "deviation_kmh" in roads or "correlation" in roads:
            partial.deviation_kmh = roads.numbers("deviation_kmh", 0, most=HIGHEST_LIMIT_KMH)
            partial.correlation = roads.numbers("correlation", 0, least=-1, most=1)
        if partial.nodes is None:
            return partial
        tail, head = (node_column(roads, end, partial.nodes) for end in ("from", "to"))
        if positions is None or np.isnan(positions[:2]).any() or min(tail.min(), head.min()) < 0:
            return partial
        geometry = RoadGeometry(positions, tail, head, length_m)
        if cause := geometry.coordinate_fault():
            faults.add(f"{nodes.path}, every row: {cause}")
            return partial
        # Where no node can be passed, the roads are a distance matrix and positions are a sketch.
        if positions.in_degrees or through.any():
            geometry.doubt_lengths(faults, path, lambda i: f"row {roads.rows[i]}", path.name)
        partial.network = geometry.network(
            speed_kmh=np.where(speed_kmh > 0, speed_kmh, 1),
            node_ids=tuple(node_ids),
            road_ids=tuple(road_ids),
            through=through,
            streets=tuple(read_street_names(roads)),
            path_order=manifest.path_order,
        )
    return partial


def length_column(roads: InputTable) -> tuple[str, float]:
    """The column that holds the lengths, and the metres in its unit."""
    unit = next((unit for unit in METRES_PER if f"length_{unit}" in roads), "m")
    return f"length_{unit}", METRES_PER[unit]


def limit_column(roads: InputTable) -> tuple[str, float]:
    """The column that holds the speed limits, and the km/h in its unit."""
    unit = next((unit for unit in KMH_PER if f"speed_{unit}" in roads), "kmh")
    return f"speed_{unit}", KMH_PER[unit]


def read_lengths(roads: InputTable) -> Array:
    """(roads,) metres."""
    column, metres = length_column(roads)
    return roads.numbers(column) * metres


def read_limits(roads: InputTable, remedy_in: object, default: float | None = None) -> Array:
    """(roads,) km/h. ``remedy_in`` is the file in which a user can state another unit."""
    column, kmh = limit_column(roads)
    limits = roads.numbers(column, default, most=int(HIGHEST_LIMIT_KMH / kmh))
    states_unit = kmh != 1 or header_key(roads.heading(column)).endswith(("kmh", "kph"))
    if not states_unit and (warning := speed_limit_warning(limits, remedy_in)):
        roads.faults.warnings.append(f"{roads.path}: {warning}")
    return limits * kmh


def read_street_names(roads: InputTable) -> list[str]:
    """Each road's street. Roads marked ``NA`` have none, or they would share their congestion."""
    names = zip(roads.names("street"), roads.filled("street"), strict=True)
    return [name if filled else "" for name, filled in names]


def node_column(table: InputTable, column: str, nodes: IdIndex, *, optional: bool = False) -> Array:
    """The node numbers that a column names; -1 where it is blank or faulty."""
    codes, names = table.coded(column)
    numbers = nodes.find_all(names)[codes]
    blank = (numbers < 0) & ~table.filled(column)  # A node may really be called NA.
    blank |= np.array([not name for name in names], bool)[codes]
    if not optional:
        table.fault(blank, lambda i: f"'{column}' has no value. Name a node.")
    table.fault((numbers < 0) & ~blank, lambda i: unknown_node(names[codes[i]], nodes))
    return np.where(blank, -1, numbers)


def unknown_node(name: str, nodes: IdIndex) -> str:
    return f"unknown node '{name}'.{nodes.advice(name) or ' Correct it, or add it to the nodes.'}"
