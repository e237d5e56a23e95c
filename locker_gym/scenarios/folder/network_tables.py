"""Reading the nodes and the roads."""

from dataclasses import dataclass

import numpy as np

from locker_gym.arrays import Array
from locker_gym.limits import LIMITS
from locker_gym.roads.network import Network
from locker_gym.scenarios.folder import headings
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.folder.positions import Positions, misreading, node_positions
from locker_gym.scenarios.tables import IdIndex, Table, read_table

FASTEST_KMH = 1000


@dataclass
class Streets:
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


def read_streets(manifest: Manifest) -> Streets:
    """Read the two tables, noting their faults."""
    faults, streets = manifest.faults, Streets()
    positions: Positions | None = None
    with faults.caught():
        path = manifest.file("nodes")
        nodes = read_table(path, headings.NODES, faults, manifest.hints, most_rows=LIMITS["nodes"])
        nodes.require("node")
        node_ids = nodes.ids("node")
        streets.nodes = IdIndex(node_ids)
        through = nodes.flags("through", True)
        positions = node_positions(nodes)
    with faults.caught():
        path = manifest.file("roads")
        roads = read_table(path, headings.ROADS, faults, manifest.hints, most_rows=LIMITS["roads"])
        roads.require("road", "from", "to", "length_m", "speed_kmh")
        road_ids = roads.ids("road")
        length_m = roads.numbers("length_m")
        speed_kmh = roads.numbers("speed_kmh", most=FASTEST_KMH)
        roads.fault(speed_kmh == 0, lambda i: "speed_kmh is 0. Give the limit, or remove the road.")
        if "deviation_kmh" in roads or "correlation" in roads:
            streets.deviation_kmh = roads.numbers("deviation_kmh", 0, most=FASTEST_KMH)
            streets.correlation = roads.numbers("correlation", 0, least=-1, most=1)
        if streets.nodes is None:
            return streets
        tail, head = (node_column(roads, end, streets.nodes) for end in ("from", "to"))
        if positions is None or np.isnan(positions[:2]).any() or min(tail.min(), head.min()) < 0:
            return streets
        if cause := misreading(positions, tail, head, length_m):
            faults.add(f"{nodes.path}, every row: {cause}")
            return streets
        x, y, projection = positions.on_map()
        streets.network = Network(
            x=x,
            y=y,
            tail=tail,
            head=head,
            length_m=np.nan_to_num(length_m),
            speed_kmh=np.where(speed_kmh > 0, speed_kmh, 1),
            node_ids=tuple(node_ids),
            road_ids=tuple(road_ids),
            through=through,
            streets=tuple(roads.text("street")),
            projection=projection,
        )
    return streets


def node_column(table: Table, column: str, nodes: IdIndex, *, optional: bool = False) -> Array:
    """The node numbers that a column names; -1 where it is blank or faulty."""
    names = table.text(column)
    numbers = nodes.find_all(names)
    blank = np.array([not name for name in names])
    if not optional:
        table.fault(blank, lambda i: f"'{column}' is blank. Name a node.")
    table.fault((numbers < 0) & ~blank, lambda i: unknown_node(names[i], nodes))
    return np.where(blank, -1, numbers)


def unknown_node(name: str, nodes: IdIndex) -> str:
    return f"unknown node '{name}'.{nodes.advice(name) or ' Correct it, or add it to the nodes.'}"
