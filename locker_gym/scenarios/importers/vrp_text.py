"""Reading VRPLIB's instance and solution files, and refusing what is not modelled."""

import re
from pathlib import Path
from typing import Any

from locker_gym.errors import InputError, TooLargeError, require
from locker_gym.files import PathLike
from locker_gym.limits import LIMITS
from locker_gym.scenarios.importers.vrp_distances import FROM_COORDINATES, MATRIX_FORMATS
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.opening import read_text

Instance = dict[str, Any]
LARGEST_FILE_BYTES = 2**26
_SUPPORTED = {
    "TYPE": ("CVRP", "ACVRP", "VRPTW", "CVRPTW", "MTVRP", "MTVRPTW", "MTVRPTWR"),
    "EDGE_WEIGHT_TYPE": (*FROM_COORDINATES, "EXPLICIT"),
    "EDGE_WEIGHT_FORMAT": (*MATRIX_FORMATS, "FUNCTION"),
    "DEMAND_DIMENSION": ("1",),
}
_TIMED = ("TIME_WINDOW_SECTION", "RELEASE_TIME_SECTION")
_PER_NODE = ("NODE_COORD_SECTION", "DEMAND_SECTION", "DISPLAY_DATA_SECTION", *_TIMED)
_REMARKS = ("COMMENT", "BEST_KNOWN", "OPTIMUM", "OPTIMAL_VALUE")
_KEYWORDS = {
    *_SUPPORTED, *_PER_NODE, *_REMARKS, "NAME", "DIMENSION", "CAPACITY", "VEHICLES", "SCALE",
    "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "EDGE_WEIGHT_SECTION", "DEPOT_SECTION",
    "SERVICE_TIME", "SERVICE_TIME_SECTION", "VEHICLES_RELOAD_DEPOT_SECTION",
}  # fmt: skip
_MEANINGS = {
    "DISTANCE": "a limit on a route's length",
    "VEHICLES_MAX_RELOADS": "a limit on reloads",
    "VEHICLES_MAX_DURATION": "a limit on a route's duration",
    "BACKHAUL_SECTION": "backhauls",
    "CAPACITY_SECTION": "vehicles of different sizes",
    "PRIZE_SECTION": "optional customers",
}
_ONLY = "An instance can have one depot, equal vehicles, time windows and release times."
_SOLOMON = re.compile(r"\A.*\n\s*VEHICLE\s+NUMBER\s+CAPACITY\s")


def read_instance(path: Path) -> Instance:
    """The instance as the vrplib package parses it, with the words of any matrix in ``listed``."""
    parse = require("vrplib.parse", "solvers", "Reading a VRPLIB file")
    text = read_text(path, Hints(table=""), LARGEST_FILE_BYTES, lenient=True)
    if _SOLOMON.match(text.lstrip()):
        text = _solomon_as_vrplib(path, text)
    lines, set_aside = _checked_lines(path, text)
    try:
        return dict(parse.parse_vrplib("\n".join(lines), compute_edge_weights=False)) | set_aside
    except (ValueError, RuntimeError, TypeError, IndexError) as error:
        raise InputError(f"{path}: it is not a valid VRPLIB instance ({error}).") from error


def _solomon_as_vrplib(path: Path, text: str) -> str:
    """Solomon's table as sections, since vrplib's own reader of it allows no fractions."""
    name, *lines = text.strip().split("\n")
    fleet, *rows = [line.split() for line in lines if re.match(r"\s*\d", line)] or [[]]
    for number, row in enumerate(rows):
        if len(row) != 7 or row[0] != str(number):
            found = " ".join(row)[:60]
            raise InputError(f"{path}: expected customer {number} with 7 numbers, not '{found}'.")
    if len(fleet) != 2:
        raise InputError(f"{path}: give two numbers under NUMBER and CAPACITY.")
    columns = {
        "NODE_COORD": (1, 3),
        "DEMAND": (3, 4),
        "TIME_WINDOW": (4, 6),
        "SERVICE_TIME": (6, 7),
    }
    lines = [f"NAME: {name}", f"DIMENSION: {len(rows)}", "EDGE_WEIGHT_TYPE: EUC_2D"]
    lines += [f"VEHICLES: {fleet[0]}", f"CAPACITY: {fleet[1]}"]
    for section, (first, end) in columns.items():
        lines.append(f"{section}_SECTION")
        lines += [" ".join([str(node), *row[first:end]]) for node, row in enumerate(rows, 1)]
    return "\n".join(lines)


def _checked_lines(path: Path, text: str) -> tuple[list[str], dict[str, Any]]:
    """The lines for the parser, and what it would misread: a name that holds EOF, and the matrix.

    The parser would also pass over unknown keys, and the numbers of the nodes.
    """
    set_aside: dict[str, Any] = {"listed": []}
    lines, section, count, seen = [], "", 0, set()
    unknown = []
    # Service times matter, and so are checked, only where something depends on the time.
    is_timed = any(key in text.upper() for key in _TIMED)
    per_node = (*_PER_NODE, "SERVICE_TIME_SECTION") if is_timed else _PER_NODE
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        place = f"{path}, line {number}"
        if not line or line.startswith("#"):
            continue
        if keyword := re.match(r"([A-Za-z]\w*)\s*:?\s*(.*)", line):
            section, value, count = keyword[1].upper(), keyword[2], 0
            if section == "EOF":
                break
            section = "VEHICLES" if section == "SALESMEN" else section  # LKH's name for them.
            seen.add(section)
            if section not in _KEYWORDS:
                unknown.append((section not in _MEANINGS, number, section))
            check_value(place, section, value)
            if section == "NAME":
                set_aside["name"] = "" if "\ufffd" in value else value
            elif section not in (*_REMARKS, "EDGE_WEIGHT_SECTION"):
                value = value.upper() if section in _SUPPORTED else value
                lines.append(section if section.endswith("_SECTION") else f"{section}: {value}")
            continue
        if section == "EDGE_WEIGHT_SECTION":
            set_aside["listed"] += line.split()
            continue
        count += 1
        if section in per_node:
            if line.split()[0] != str(count):
                raise InputError(
                    f"{place}: expected node {count}. List the nodes in order, from 1."
                )
            check_value(place, "DIMENSION", str(count))
        lines.append(line)
    if "DIMENSION" not in seen:
        raise InputError(f"{path}: it has no DIMENSION, so it is not a VRPLIB instance.")
    if unknown:
        _, number, key = min(unknown)
        meaning = f" ({_MEANINGS[key]})" if key in _MEANINGS else ""
        raise InputError(f"{path}, line {number}: {key}{meaning} is not modelled. {_ONLY}")
    for key in ("CAPACITY", "EDGE_WEIGHT_TYPE", "DEMAND_SECTION"):
        if key not in seen:
            raise InputError(f"{path}: it has no {key}. {_ONLY}")
    return lines, set_aside


def check_value(place: str, key: str, value: str) -> None:
    if key in _SUPPORTED and value.upper() not in _SUPPORTED[key]:
        raise InputError(
            f"{place}: {key} {value} is not modelled. It must be {' or '.join(_SUPPORTED[key])}."
        )
    if key == "DIMENSION" and re.fullmatch(r"[0-9]{1,18}", value):
        roads = int(value) * (int(value) - 1)
        if roads > LIMITS["roads"]:
            raise TooLargeError(
                f"{place}: {int(value):,} nodes need {roads:,} roads between them, past the limit "
                f"of {LIMITS['roads']:,}."
            )


def read_vrplib_solution(path: PathLike) -> list[list[int]]:
    """The routes of a ``.sol`` file, as the stop numbers of the imported instance's customers.

    A 0 inside a route is a return to the depot to reload.
    """
    parse = require("vrplib.parse", "solvers", "Reading a VRPLIB file")
    text = read_text(Path(path), Hints(table=""), LARGEST_FILE_BYTES)
    try:
        routes = parse.parse_solution(text.replace("\t", " "))["routes"]
    except (ValueError, IndexError):
        routes = []
    if not routes:
        raise InputError(f"{path}: it is not a VRPLIB solution, with lines like 'Route #1: 4 2 7'.")
    return [route for route in routes if route]
