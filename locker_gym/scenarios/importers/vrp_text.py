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

_LARGEST_FILE_BYTES = 2**26
_SUPPORTED = {
    "TYPE": ("CVRP", "ACVRP"),
    "EDGE_WEIGHT_TYPE": (*FROM_COORDINATES, "EXPLICIT"),
    "EDGE_WEIGHT_FORMAT": (*MATRIX_FORMATS, "FUNCTION"),
}
_PER_NODE = ("NODE_COORD_SECTION", "DEMAND_SECTION", "DISPLAY_DATA_SECTION")
# Service times are harmless: they matter only with a limit on time, and that is refused.
_KEYWORDS = {
    *_SUPPORTED, *_PER_NODE, "NAME", "COMMENT", "DIMENSION", "CAPACITY", "VEHICLES", "EOF",
    "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "EDGE_WEIGHT_SECTION", "DEPOT_SECTION",
    "SERVICE_TIME", "SERVICE_TIME_SECTION",
}  # fmt: skip
_MEANINGS = {
    "DISTANCE": "a limit on a route's length",
    "TIME_WINDOW_SECTION": "time windows",
    "BACKHAUL_SECTION": "backhauls",
    "CAPACITY_SECTION": "vehicles of different sizes",
    "PRIZE_SECTION": "optional customers",
    "VEHICLE": "Solomon's format, with time windows",
}
_ONLY = "Only capacitated routing from one depot can be imported."


def read_instance(path: Path) -> dict[str, Any]:
    """The instance as the vrplib package parses it, with the words of any matrix in ``listed``."""
    parse = require("vrplib.parse", "solvers", "Reading a VRPLIB file")
    text = read_text(path, Hints(table=""), _LARGEST_FILE_BYTES, lenient=True)
    lines, set_aside = _checked_lines(path, text)
    try:
        return dict(parse.parse_vrplib("\n".join(lines), compute_edge_weights=False)) | set_aside
    except (ValueError, RuntimeError, TypeError, IndexError) as error:
        raise InputError(f"{path}: it is not a valid VRPLIB instance ({error}).") from error


def _checked_lines(path: Path, text: str) -> tuple[list[str], dict[str, Any]]:
    """The lines for the parser, and what it would misread: a name that holds EOF, and the matrix.

    The parser would also pass over unknown keys, and the numbers of the nodes.
    """
    set_aside: dict[str, Any] = {"listed": []}
    lines, section, count, seen = [], "", 0, set()
    unknown = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        place = f"{path}, line {number}"
        if not line or line.startswith("#"):
            continue
        if keyword := re.match(r"([A-Za-z]\w*)\s*:?\s*(.*)", line):
            section, value, count = keyword[1].upper(), keyword[2], 0
            if section == "EOF":
                break
            seen.add(section)
            if section not in _KEYWORDS:
                unknown.append((section not in _MEANINGS, number, section))
            _check_value(place, section, value)
            if section == "NAME":
                set_aside["name"] = "" if "\ufffd" in value else value
            elif section not in ("COMMENT", "EDGE_WEIGHT_SECTION"):
                value = value.upper() if section in _SUPPORTED else value
                lines.append(section if section.endswith("_SECTION") else f"{section}: {value}")
            continue
        if section == "EDGE_WEIGHT_SECTION":
            set_aside["listed"] += line.split()
            continue
        count += 1
        if section in _PER_NODE:
            if line.split()[0] != str(count):
                raise InputError(f"{place}: node {count} is due here. List them in order, from 1.")
            _check_value(place, "DIMENSION", str(count))
        lines.append(line)
    if not seen & {"DIMENSION", "VEHICLE"}:
        raise InputError(f"{path}: it has no DIMENSION, so it is not a VRPLIB instance.")
    if unknown:
        _, number, key = min(unknown)
        meaning = f" ({_MEANINGS[key]})" if key in _MEANINGS else ""
        raise InputError(f"{path}, line {number}: {key}{meaning} is not modelled. {_ONLY}")
    for key in ("CAPACITY", "EDGE_WEIGHT_TYPE", "DEMAND_SECTION"):
        if key not in seen:
            raise InputError(f"{path}: it has no {key}. {_ONLY}")
    return lines, set_aside


def _check_value(place: str, key: str, value: str) -> None:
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
    """The routes of a ``.sol`` file, as the stop numbers of the imported instance's customers."""
    parse = require("vrplib.parse", "solvers", "Reading a VRPLIB file")
    text = read_text(Path(path), Hints(table=""), _LARGEST_FILE_BYTES)
    try:
        routes = parse.parse_solution(text.replace("\t", " "))["routes"]
    except (ValueError, IndexError):
        routes = []
    if not routes:
        raise InputError(f"{path}: it is not a VRPLIB solution, with lines like 'Route #1: 4 2 7'.")
    return [route for route in routes if route]
