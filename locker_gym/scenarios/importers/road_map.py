"""A road map as it was read, and cutting it down to a network that can be driven."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, TooLargeError, require
from locker_gym.roads.network import Network
from locker_gym.scenarios.folder.positions import Positions
from locker_gym.scenarios.geography import largest_part

Box = Sequence[float]


@dataclass
class RoadMap:
    """The fields of a ``Network``, before any checks. An end that is not a known node is -1."""

    node_ids: list[str]
    positions: Positions
    road_ids: list[str]
    tail: Array
    head: Array
    length_m: Array
    speed_kmh: Array
    streets: list[str]

    def drivable(
        self, notes: list[str], bbox: Box | None, unwanted: dict[str, Array] | None = None
    ) -> Network:
        """The largest strongly connected part of the wanted roads; ``notes`` gets what is lost.

        ``unwanted`` marks roads to drop, by a description of them.
        """
        tail, head, n_nodes = self.tail, self.head, len(self.node_ids)
        notes.insert(0, f"Read {n_nodes:,} nodes and {len(tail):,} roads.")
        kept = np.ones(len(tail), bool)

        def drop(roads: Array, why: str) -> None:
            if count := int((kept & roads).sum()):
                notes.append(f"Dropped {count:,} road{'s' * (count > 1)} {why}.")
                kept[roads] = False
            if not kept.any():
                raise InputError(" ".join(["No roads are left.", *notes]))

        drop((tail < 0) | (head < 0), "with an end that is not among the nodes")
        drop(tail == head, "from a node to itself")
        if bbox is not None:
            inside = self._inside(bbox)
            drop(~(inside[tail] & inside[head]), "with an end outside the box")
        for why, roads in (unwanted or {}).items():
            drop(roads, why)
        part = largest_part(n_nodes, tail[kept], head[kept])
        drop(~(part[tail] & part[head]), "outside the largest strongly connected part")
        if lost := int((~part).sum()):
            notes.append(f"Dropped {lost:,} node{'s' * (lost > 1)} left with no road.")
        try:
            return self._network(np.flatnonzero(part), np.flatnonzero(kept))
        except TooLargeError as error:
            raise TooLargeError(f"{error} Choose a smaller area with --bbox.") from error

    def _inside(self, bbox: Box) -> Array:
        if len(bbox) != 4 or not (bbox[0] < bbox[2] and bbox[1] < bbox[3]):
            raise InputError(
                f"bbox must be west, south, east, north, with west below east and south below "
                f"north, not {tuple(bbox)}."
            )
        east, north, _ = self.positions
        inside = (bbox[0] <= east) & (east <= bbox[2]) & (bbox[1] <= north) & (north <= bbox[3])
        if not inside.any():
            span = ",".join(f"{f(v):.4f}" for f in (np.min, np.max) for v in (east, north))
            raise InputError(
                f"No node is inside the box. As west,south,east,north, the nodes span {span}."
            )
        return np.asarray(inside)

    def _network(self, nodes: Array, roads: Array) -> Network:
        east, north, in_degrees = self.positions
        x, y, projection = Positions(east[nodes], north[nodes], in_degrees).on_map()
        return Network(
            x=x,
            y=y,
            tail=np.searchsorted(nodes, self.tail[roads]),
            head=np.searchsorted(nodes, self.head[roads]),
            length_m=self.length_m[roads],
            speed_kmh=self.speed_kmh[roads],
            node_ids=tuple(self.node_ids[node] for node in nodes),
            road_ids=tuple(self.road_ids[road] for road in roads),
            streets=tuple(self.streets[road] for road in roads),
            projection=projection,
        )


def could_be_degrees(x: Array, y: Array) -> bool:
    return bool(np.median(np.maximum(np.abs(x), np.abs(y))) <= 180)


def to_degrees(x: Array, y: Array, crs: str, source: object) -> Positions:
    """Longitudes and latitudes of points in the coordinate system ``crs``."""
    if crs.lower() != "epsg:4326":
        pyproj = require("pyproj", "geo", "Converting projected coordinates")
        try:
            x, y = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
        except pyproj.exceptions.ProjError as error:
            raise InputError(
                f"{source}: the coordinate system '{crs[:60]}' is unknown. "
                "Name it with --crs, like EPSG:5186."
            ) from error
    if not ((np.abs(x) <= 180) & (np.abs(y) <= 90)).all():
        raise InputError(
            f"{source}: its coordinates do not fit '{crs[:60]}'. Check that x and y are not "
            "swapped, or name the right system with --crs."
        )
    return Positions(x, y, True)
