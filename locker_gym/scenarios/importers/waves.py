"""The instances and days of the EURO Meets NeurIPS 2022 competition's dynamic track."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.files import PathLike
from locker_gym.limits import checked_number
from locker_gym.mdp.order_days import OrderDay
from locker_gym.mdp.order_models import OrderTable, Waves
from locker_gym.scenarios.importers.destination import Destination, Imported
from locker_gym.scenarios.importers.vrp_text import LARGEST_FILE_BYTES, check_value
from locker_gym.scenarios.scenario import Scenario
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.opening import read_text
from locker_gym.scenarios.waves import METRES_A_SECOND, complete_network, wave_scenario

_NUMBERS = re.compile(r"-?[0-9]{1,8}(?:\s+-?[0-9]{1,8})*")
_LAST_OPENING_S = 24 * 3600 - 1


class _Section(NamedTuple):
    """The numbered lines that a keyword heads. A value on the keyword's own line is the first."""

    line: int
    rows: list[tuple[int, str]]


def import_waves(
    path: PathLike, out: PathLike, *, seeds: Iterable[int] = (), overwrite: bool = False
) -> Imported:
    """Write a competition instance as the scenario folder ``out``.

    Each of ``seeds`` becomes a recorded day. They are labelled "draw 1", "draw 2" and so on, and
    not by their seeds, since a day's key is made from its label.
    """
    tables = "nodes", "roads", "stops", "orders", "recorded"
    destination, scenario = Destination(out, overwrite, (path,), tables=tables), read_waves(path)
    days, notes = {}, ["A cost is in seconds of driving, unless a parcel or a van is late."]
    for number, seed in enumerate([seeds] if isinstance(seeds, int) else seeds, 1):
        days[f"draw {number}"] = orders = competition_day(scenario, seed).orders
        notes.append(
            f"Recorded the day of seed {seed} as draw {number}, with {len(orders or ())} requests."
        )
    return destination.write(scenario, notes, recorded=days)


def read_waves(path: PathLike) -> Scenario:
    """The scenario of a competition instance, as published or gzipped. Nothing is written."""
    file = _InstanceFile(Path(path))
    size, capacity = (int(file.numbers(key, 1, 1, 1)[0, 0]) for key in ("DIMENSION", "CAPACITY"))
    file.refuse("DIMENSION", size < 2, "there must be a depot and a customer")
    check_value(file.place("DIMENSION"), "DIMENSION", str(size))
    seconds = file.numbers("EDGE_WEIGHT_SECTION", size, size)
    x, y = METRES_A_SECOND * file.by_node("NODE_COORD_SECTION", size, 2, least=-np.inf)
    (demand,) = file.by_node("DEMAND_SECTION", size, 1)
    (service_s,) = file.by_node("SERVICE_TIME_SECTION", size, 1)
    ready, due = file.by_node("TIME_WINDOW_SECTION", size, 2)
    file.refuse("EDGE_WEIGHT_SECTION", seconds.diagonal() > 0, "a node's time to itself must be 0")
    depots = file.numbers("DEPOT_SECTION", 2, 1, least=-1)[:, 0]
    file.refuse("DEPOT_SECTION", depots != [1, -1], "the only depot must be node 1")
    file.refuse("DEMAND_SECTION", demand > capacity, f"the demand is above CAPACITY, {capacity}")
    file.refuse("SERVICE_TIME_SECTION", service_s[0] > 0, "the depot's service time must be 0")
    file.refuse("TIME_WINDOW_SECTION", ready[0] > 0, "the depot's window must open at 0")
    file.refuse("TIME_WINDOW_SECTION", due < ready, "the window ends before it begins")
    file.refuse("TIME_WINDOW_SECTION", ready > _LAST_OPENING_S, "the window opens after 24 hours")
    try:
        nodes = OrderTable(
            np.zeros(size), np.arange(size), x, y, demand, ready, due, service_s / 60
        )
        name, network = instance_name(path), complete_network(x, y, seconds)
        drives_s = seconds[0, 1:], seconds[1:, 0]
        return wave_scenario(name, network, 0, nodes[1:], drives_s, capacity, due[0])
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error


def instance_name(path: PathLike) -> str:
    return Path(path).name.removesuffix(".gz").removesuffix(".txt")


def competition_day(scenario: Scenario, seed: int) -> OrderDay:
    """The day that the competition drew for this instance and seed. Stop k is its request k.

    The day holds only its orders, and no trace of the seed.
    """
    model = scenario.order_model
    if not isinstance(model, Waves):
        raise InputError(f"{scenario.name} is not a scenario whose orders come in waves.")
    generator = np.random.default_rng(checked_number("seed", seed, whole=True, most=2**64))
    waves = [
        model.wave(
            time, [generator.integers(len(model.orders), size=model.candidates) for _ in range(4)]
        )
        for time in model.times
    ]
    return OrderDay.of(OrderTable.of(np.concatenate([wave.records for wave in waves])))


class _InstanceFile:
    """The competition's own layout of VRPLIB: whole numbers, and a line for each node."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._sections: dict[str, _Section] = {}
        text, section = read_text(path, Hints(table=""), LARGEST_FILE_BYTES, lenient=True), None
        for number, line in enumerate(map(str.strip, text.split("\n")), 1):
            if keyword := re.match(r"([A-Za-z]\w*)\s*:?\s*(.*)", line):
                key, line = keyword[1].upper(), keyword[2]
                if key in self._sections and key.endswith(("_SECTION", "DIMENSION", "CAPACITY")):
                    raise InputError(f"{path}, line {number}: {key} comes a second time.")
                section = self._sections[key] = _Section(number, [])
            if line and section:
                section.rows.append((number, line))

    def place(self, key: str, row: int = 0) -> str:
        return f"{self._path}, line {self._sections[key].rows[row][0]}"

    def refuse(self, key: str, is_bad: ArrayLike, cause: str) -> None:
        for row in np.flatnonzero(is_bad)[:1]:
            raise InputError(f"{self.place(key, row)}: {cause}.")

    def numbers(self, key: str, rows: int, columns: int, least: float = 0) -> Array:
        if key not in self._sections:
            raise InputError(f"{self._path}: it has no {key}, so it is not a competition instance.")
        first, found = self._sections[key]
        words = [line.split() if _NUMBERS.fullmatch(line) else [] for _, line in found]
        wanted = f"{columns} whole numbers" if columns > 1 else "a whole number"
        self.refuse(
            key, np.array([len(row) != columns for row in words]), f"{key} needs {wanted} here"
        )
        if len(found) != rows:
            raise InputError(
                f"{self._path}, line {first}: {key} has {len(found)} lines, not {rows}."
            )
        values = np.array(words, float)
        self.refuse(key, (values < least).any(axis=1), f"{key} allows no number below {least}")
        return values

    def by_node(self, key: str, size: int, columns: int, least: float = 0) -> Array:
        """(columns, nodes) the numbers that follow each node's own."""
        values = self.numbers(key, size, 1 + columns, least).T
        self.refuse(key, values[0] != np.arange(1, size + 1), "list the nodes in order, from 1")
        return values[1:]
