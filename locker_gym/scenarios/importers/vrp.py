"""Capacitated routing instances as scenarios whose cost is the instance's objective."""

import dataclasses
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.files import PathLike
from locker_gym.limits import LARGEST_NUMBER, checked_number
from locker_gym.mdp.settings import Costs, Fleet, Service
from locker_gym.mdp.stops import Stops
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.scenarios.faults import ScenarioWarning
from locker_gym.scenarios.importers.destination import Destination, Imported
from locker_gym.scenarios.importers.vrp_distances import (
    FROM_COORDINATES,
    from_listed,
    nearest_whole,
)
from locker_gym.scenarios.importers.vrp_text import read_instance
from locker_gym.scenarios.map_formats import check_importer
from locker_gym.scenarios.scenario import Scenario

_SPEED_KMH = 36  # Any speed would do, since time costs nothing.
_WORRYING_ROUNDING = 0.1
_FREE = Costs(**{field.name: 0 for field in dataclasses.fields(Costs)})


def import_vrplib(
    path: PathLike, out: PathLike, *, rounded: bool = True, overwrite: bool = False
) -> Imported:
    """Write a CVRP instance as the scenario folder ``out``.

    Args:
        rounded: whether ``EUC_2D`` distances are rounded to whole numbers, as TSPLIB defines them.
    """
    destination = Destination(out, overwrite, (path,))
    check_importer(Path(path), "vrplib")
    instance, notes = read_instance(Path(path)), list[str]()
    try:
        scenario = _scenario(instance, Path(path).stem, rounded, notes)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    return destination.write(scenario, notes)


def _scenario(instance: dict[str, Any], name: str, rounded: bool, notes: list[str]) -> Scenario:
    size = checked_number("DIMENSION", instance.get("dimension"), whole=True, least=2)
    capacity = checked_number("CAPACITY", instance.get("capacity"), whole=True, least=1)
    depots = np.ravel(instance.get("depot", [0])).tolist()
    if len(depots) > 1:
        raise InputError(f"it has {len(depots)} depots (MDVRP), and only one is modelled.")
    if not depots or depots[0] not in range(size):
        raise InputError(f"DEPOT_SECTION must name a node from 1 to {size}.")
    demand = _section(instance, "demand", (size,))
    if (demand % 1).any():
        raise InputError("DEMAND_SECTION must hold whole numbers.")
    distance = _distances(instance, size, rounded, notes)
    drawn = next((key for key in ("node_coord", "display_data") if key in instance), None)
    if drawn:
        x, y = _section(instance, drawn, (size, 2), least=-LARGEST_NUMBER).T
    else:
        x, y = _drawing_positions(distance)
        notes.append("It has no coordinates, so positions for drawing come from the distances.")

    ids = tuple(str(node + 1) for node in range(size))
    tail, head = np.nonzero(~np.eye(size, dtype=bool))
    # Where distances break the triangle inequality, a path through another stop would be shorter.
    network = Network(
        x, y, tail, head, distance[tail, head], np.full(len(tail), _SPEED_KMH), ids, through=False
    )
    order = np.argsort(np.arange(size) != depots[0], kind="stable")
    names = tuple(ids[node] for node in order)
    stops = Stops(order, x[order], y[order], size - 1, demand[order], names=names)
    name = str(instance.get("name") or name)
    in_name = re.search(r"-k(\d+)$", name)
    stated = instance.get("vehicles", int(in_name[1]) if in_name else 1)
    stated = checked_number("VEHICLES", stated, whole=True, least=1)
    vehicles = min(max(stated, math.ceil(int(stops.demand.sum()) / capacity)), size - 1)
    notes.append("Vehicles reload for nothing, so the number of routes is not limited.")
    return Scenario(
        network,
        TrafficModel(network.speed_kmh, noise=False),
        stops,
        Fleet(vehicles, capacity),
        Service(home_min=0, locker_min=0, reload_min=0),
        dataclasses.replace(_FREE, per_km=1000),
        name,
    )


def _distances(instance: dict[str, Any], size: int, rounded: bool, notes: list[str]) -> Array:
    kind = instance["edge_weight_type"]
    if kind not in ("EUC_2D", "EXACT_2D", "EXPLICIT") and not rounded:
        notes.append(f"--no-round has no effect, since {kind} distances are whole numbers.")
    if kind == "EXPLICIT":
        return from_listed(instance["listed"], instance.get("edge_weight_format"), size)
    if instance["listed"]:
        warnings.warn(
            f"EDGE_WEIGHT_SECTION is not used, since EDGE_WEIGHT_TYPE is {kind}. To use it, make "
            "the type EXPLICIT.",
            ScenarioWarning,
            stacklevel=4,
        )
    distance = FROM_COORDINATES[kind](_section(instance, "node_coord", (size, 2), -LARGEST_NUMBER))
    if distance.max() > LARGEST_NUMBER:
        raise InputError(f"NODE_COORD_SECTION has nodes that are over {LARGEST_NUMBER:,} apart.")
    if kind == "EXACT_2D":
        notes.append("Kept the exact distances. Some solvers report 1000 times such a cost.")
    if kind != "EUC_2D" or not rounded:
        return distance
    whole = nearest_whole(distance)
    notes.append("Rounded the distances to whole numbers; --no-round keeps their fractions.")
    if np.abs(whole - distance).sum() > _WORRYING_ROUNDING * distance.sum():
        warnings.warn(
            "The distances are so short that rounding them changes the instance. To keep their "
            "fractions, pass --no-round.",
            ScenarioWarning,
            stacklevel=4,
        )
    return whole


def _section(instance: dict[str, Any], key: str, shape: tuple[int, ...], least: int = 0) -> Array:
    try:
        values = np.array(instance.get(key), float).reshape(shape)
        if ((values >= least) & (values <= LARGEST_NUMBER)).all():
            return values
    except ValueError:
        pass
    raise InputError(
        f"{key.upper()}_SECTION must cover the {shape[0]} nodes of "
        f"DIMENSION, with numbers from {least:,} to {LARGEST_NUMBER:,}."
    )


def _drawing_positions(distance: Array) -> tuple[Array, Array]:
    """The points in a plane that best match the distances, by classical scaling."""
    squares = ((distance + distance.T) / 2) ** 2
    np.fill_diagonal(squares, 0)
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    spreads, axes = np.linalg.eigh(-centred / 2)
    y, x = (axes[:, -2:] * np.sqrt(np.maximum(spreads[-2:], 0))).round(3).T
    return x, y
