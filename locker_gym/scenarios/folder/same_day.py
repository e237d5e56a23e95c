"""What same-day delivery adds to a folder: ``[orders]``, two costs, and columns of the stops."""

import contextlib
import re
from dataclasses import replace
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import format_clock
from locker_gym.mdp.settings import SAME_DAY_COSTS, Fleet, Orders
from locker_gym.mdp.stops import SAME_DAY_COLUMNS, Stops
from locker_gym.scenarios.folder import headings
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.scenario import Scenario
from locker_gym.scenarios.tables import InputTable
from locker_gym.scenarios.tables.times import format_time_of_day, parse_time_of_day, stated_date

_TIMES = ("release", "ready", "due")
_WINDOW = re.compile(r"(.+?) ?(?:[-–—~]|\bto\b) ?(.+)")


def read_orders(manifest: Manifest, fleet: Fleet) -> Orders | None:
    """The ``[orders]`` table; None if the folder has none."""
    if "orders" not in manifest:
        manifest.faults.warnings += [
            f"{manifest.place('costs', key)}: {key} is not used, since it applies only to same-day "
            "delivery. To turn that on, add a table [orders]."
            for key in SAME_DAY_COSTS
            if key in manifest.table("costs")
        ]
        return None
    before = len(manifest.faults)
    orders = manifest.settings("orders", Orders)
    if len(manifest.faults) == before:
        with manifest.faults.caught(f"{manifest.place('orders', 'until')}: "):
            orders.check_start(fleet.start_range_s[1])
    return orders


def order_chances(scenario: Scenario) -> tuple[Array, Array]:
    """(customers,) the chance that each orders, and whether its order or its time is random."""
    orders, stops = scenario.orders, scenario.stops
    assert orders is not None
    chance, fixed = np.full(scenario.n_customers, orders.chance), np.array(False)
    if isinstance(stops, Stops):
        fixed = ~np.isnan(stops.release[stops.customers])
        chance = np.where(
            fixed, 1, np.nan_to_num(stops.order_chance[stops.customers], nan=orders.chance)
        )
    return chance, ~fixed & (chance > 0) & ((chance < 1) | (orders.early < 1))


def shift_warning(scenario: Scenario) -> str | None:
    """A warning if orders still come after the shift's end, which is early by default."""
    fleet, orders = scenario.fleet, scenario.orders
    end = fleet.start_range_s[0] + 60 * fleet.shift_min
    if orders is None or end >= orders.until_s or not scenario.costs.overtime_per_minute:
        return None
    if not order_chances(scenario)[1].any():
        return None
    return (
        f"the shift ends at {format_clock(end)}, but orders come until {orders.until}, so the late "
        "ones are all delivered in overtime. Raise shift_min under [fleet] if that is not meant."
    )


def warn_of_unused_columns(table: InputTable) -> None:
    """For stops without orders. Such a table has always been valid, so this is no error."""
    if used := [name for name in headings.SAME_DAY_STOPS if table.filled(name).any()]:
        remedy = (
            "pass --orders" if table.layout.hints.table is None else "add [orders] to scenario.toml"
        )
        listed = ", ".join(repr(table.heading(name)) for name in used)
        table.faults.warnings.append(
            f"{table.path}: the values under {listed} are not used, since they apply only to "
            f"same-day delivery. To turn that on, {remedy}."
        )


def read_same_day_columns(table: InputTable, kind: Array, start_s: float) -> dict[str, Array]:
    """The columns of ``Stops`` for same-day delivery. ``kind`` is 0, 1 or 2 for each record."""
    table = _with_window_split(table)
    columns = {name: _chances(table, name) for name in ("order_chance", "out_chance")}
    columns |= {name: _times(table, name) for name in _TIMES}
    most_min = SAME_DAY_COLUMNS["service_min"]
    columns["service_min"] = table.numbers("service_min", np.nan, most=most_min)
    for name, values in columns.items():
        _drop_unused(table, name, values, kind)
    _check_dates(table)
    release, ready, due = (columns[name] for name in _TIMES)
    clock = format_time_of_day
    table.fault(
        due < ready,
        lambda i: (
            f"due {clock(due[i])} is before ready {clock(ready[i])}. Write afternoon times like "
            "14:00, and times after midnight like 25:00."
        ),
    )
    earliest = np.fmax(release, start_s)
    table.fault(
        (due < earliest) & ~(due < ready),
        lambda i: (
            f"the parcel is due at {clock(due[i])}, but cannot leave the depot before "
            f"{clock(earliest[i])}, so it is always late."
        ),
        doubt=True,
    )
    table.fault(
        ~np.isnan(release) & (columns["order_chance"] < 1),
        lambda _: "order_chance is not used here, since an order with a release time is certain.",
        doubt=True,
    )
    return columns


def saved_columns(stops: Stops, kind: Array) -> dict[str, Any]:
    """The same-day columns in which some stop has a value, ready for ``csv_bytes``."""
    columns: dict[str, Any] = {}
    for name in stops.same_day_columns:
        values = np.where(_applies(name, kind), getattr(stops, name), np.nan)
        if name in _TIMES:
            columns[name] = ["" if np.isnan(time) else format_time_of_day(time) for time in values]
        else:
            columns[name] = values
    return columns


def _applies(name: str, kind: Array) -> Array:
    return np.asarray(kind > 0 if name == "service_min" else kind == 1)


def _drop_unused(table: InputTable, name: str, values: Array, kind: Array) -> None:
    unused = ~np.isnan(values) & ~_applies(name, kind) & (kind >= 0)
    whom = "customers and lockers" if name == "service_min" else "customers"
    table.fault(unused, lambda _: f"{name} is not used here. It applies to {whom}.", doubt=True)
    values[unused] = np.nan


def _with_window_split(table: InputTable) -> InputTable:
    """The table with a column such as ``09:00-12:00`` as ``ready`` and ``due``."""
    given = table.filled("window")
    windows = [_WINDOW.fullmatch(cell) for cell in table.text("window")]
    table.fault(
        given & (table.filled("ready") | table.filled("due")),
        lambda _: "it has both a window and a ready or due time. Keep one of them.",
    )
    table.fault(
        given & np.array([window is None for window in windows]),
        lambda i: f"window is '{table.text('window')[i][:40]}'. Write it like 09:00-12:00.",
    )
    ends = {
        name: [
            window[at] if window and filled else cell
            for window, filled, cell in zip(windows, given, table.text(name), strict=True)
        ]
        for at, name in enumerate(("ready", "due"), 1)
    }
    return replace(table, cells=table.cells | ends)


def _chances(table: InputTable, name: str) -> Array:
    """A column of numbers from 0 to 1, which may be written as percentages."""
    cells = table.text(name)
    for record, cell in enumerate(cells):
        percent = re.fullmatch(r"(100(?:[.,]0+)?|\d\d?(?:[.,]\d+)?) ?%", cell)
        cells[record] = f"{percent[1]}e-2" if percent else cell
    return replace(table, cells={name: cells}).numbers(name, np.nan, most=1)


def _times(table: InputTable, name: str) -> Array:
    cells, filled = table.text(name), table.filled(name)
    values = np.full(len(table), np.nan)
    for record in np.flatnonzero(filled):
        with contextlib.suppress(ValueError):
            values[record] = parse_time_of_day(cells[record])
    values[values > SAME_DAY_COLUMNS[name]] = np.nan
    table.fault(
        filled & np.isnan(values),
        lambda i: f"{name} is '{cells[i][:40]}'. Write a time of day, like 14:30 or 2:30 PM.",
    )
    return values


def _check_dates(table: InputTable) -> None:
    rows = zip(*map(table.text, _TIMES), strict=True)
    dates = [{date for cell in cells if (date := stated_date(cell))} for cells in rows]
    first = min(set().union(*dates), default="")
    table.fault(
        (bool(own - {first}) for own in dates),
        lambda i: (
            f"it has a time on {max(dates[i])}, but others are on {first}. A scenario is one day, "
            "so leave the dates out, and write times after midnight like 25:00."
        ),
    )
