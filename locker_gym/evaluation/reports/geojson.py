"""The example day's routes, stops and walks as GeoJSON."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import format_clock
from locker_gym.drawing.scene import leg_points, stop_points
from locker_gym.mdp.history import History
from locker_gym.mdp.records import DEPOT

_DECIMALS = 6  # about a tenth of a metre


def routes_geojson(examples: Mapping[Any, History], key_name: str) -> str | None:
    """A feature collection, or None where the map has no longitude and latitude.

    Each feature has the key of its history as the property ``key_name``.
    """
    features = [
        {
            "type": "Feature",
            "geometry": _geometry(history, points),
            "properties": {key_name: key} | properties,
        }
        for key, history in examples.items()
        if history.problem.network.projection
        for points, properties in (*_legs(history), *_stops(history))
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False) + "\n" if features else None


def _geometry(history: History, points: Array) -> dict[str, Any]:
    projection = history.problem.network.projection
    assert projection is not None
    degrees = np.stack(projection.to_degrees(*points.T), axis=-1).round(_DECIMALS)
    return {"type": "Point" if points.ndim == 1 else "LineString", "coordinates": degrees.tolist()}


def _legs(history: History) -> Iterator[tuple[Array, dict[str, Any]]]:
    problem = history.problem
    for leg in history.legs:
        if len(leg.roads):
            properties = {
                "kind": "leg",
                "vehicle": int(leg.vehicle),
                "from": problem.stops.names[leg.origin],
                "to": problem.stops.names[leg.target],
                "departure": format_clock(leg.times[0]),
                "arrival": format_clock(leg.times[-1]),
                "distance_m": round(float(problem.network.length_m[leg.roads].sum()), 1),
            }
            yield leg_points(problem, leg), properties


def _stops(history: History) -> Iterator[tuple[Array, dict[str, Any]]]:
    stops, points = history.problem.stops, stop_points(history.problem)
    for stop, taker in enumerate(history.state.served_by):
        kind = "depot" if stop == DEPOT else "locker" if stop in stops.lockers else "customer"
        properties: dict[str, Any] = {"kind": kind, "stop": stop, "name": stops.names[stop]}
        if kind == "locker":
            properties |= {"open": stop in history.problem.open_lockers, "used": taker == stop}
        yield points[stop], properties
        if kind == "customer" and taker != stop:
            walk = points[[stop, taker]]
            metres = round(float(np.linalg.norm(walk[1] - walk[0])), 1)
            ends = {"from": stops.names[stop], "to": stops.names[taker]}
            yield walk, {"kind": "walk", **ends, "distance_m": metres}
