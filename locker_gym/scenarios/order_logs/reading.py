"""From a file to its orders, with every row accounted for."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.progress import Progress

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.files import PathLike
from locker_gym.limits import LARGEST_NUMBER, checked_number
from locker_gym.mdp.stops import SAME_DAY_COLUMNS
from locker_gym.scenarios.order_logs.headings import column_notes, log_layout
from locker_gym.scenarios.order_logs.places import read_places
from locker_gym.scenarios.order_logs.rows import LogRows, filter_columns, read_rows
from locker_gym.scenarios.order_logs.times import YEARS, TimeReader, TimeSettings
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.blocks import CodedColumn
from locker_gym.scenarios.tables.numbers import is_missing
from locker_gym.scenarios.tables.times import split_window
from locker_gym.scenarios.tables.timestamps import (
    DATE_ORDERS,
    TimestampError,
    check_zone,
    split_timestamp,
)

_READING_SHARE = 0.6  # of the progress bar; the rest is for the times and the positions


@dataclass(frozen=True, eq=False)
class OrderLog:
    """The orders of a log, in the order of the file. Each array has one value for each order.

    Attributes:
        rows: its row in the file.
        dates: its local date, as ``datetime64[D]``.
        seconds: its time after local midnight.
        east, north: its longitude and latitude if ``in_degrees``, or else x and y in metres.
        demand: its parcels, with 1 for a blank. This and the next three are None if the log has no
            such column.
        ready, due: in seconds after the midnight that begins the order's date, so that tomorrow's
            are past 86,400. NaN for a blank.
        service_min: NaN for a blank.
        total_rows: the file's rows, without headings, comments and empty rows. It is the number of
            orders plus the counts in ``left_out``.
        left_out: how many rows were left out for each reason.
        notes: what was understood and what was left out, in sentences for the user.
    """

    rows: Array
    dates: Array
    seconds: Array
    east: Array
    north: Array
    in_degrees: bool
    demand: Array | None
    ready: Array | None
    due: Array | None
    service_min: Array | None
    total_rows: int
    left_out: dict[str, int]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.rows)


def read_order_log(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    year: int | None = None,
    bbox: Sequence[float] | None = None,
    near: Sequence[float] | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: bool = True,
) -> OrderLog:
    """Read a table that has a time and a position for each order.

    Args:
        columns: the heading for a role, as in ``{"time": "Ordered"}``.
        where: only rows with this value, or one of this list, under each heading are read.
        year: the year in which a log begins, if its dates have none.
        bbox: west, south, east and north, in the log's coordinates. Without it, orders that are
            far from all the others are left out.
        near: a longitude and latitude in the city, such as the depot's. Where longitudes are under
            90, only this or ``bbox`` can show that a whole log has the two swapped.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``, if the dates do not show it.
        timezone: the city's, such as ``"Asia/Seoul"``. Times that state a zone are moved to it.
        encoding, decimal: settle the file's code page, or its decimal mark, where it is ambiguous.
        progress: whether to show a bar, on a terminal.

    Raises:
        InputError: if a reading is ambiguous, or over a fifth of the rows are faulty in one way.
            Fewer such rows are left out, and the notes name the first ones.
    """
    settings = _checked_settings(year, date_order, timezone)
    _check_area(bbox, near)
    hints = Hints(encoding, decimal, table=None, columns=columns or {})
    layout, where = log_layout(Path(path).expanduser(), hints), where or {}
    console = Console(stderr=True)
    hidden = not (progress and console.is_terminal)
    with Progress(console=console, transient=True, disable=hidden) as bar:
        # A workbook does not say how much of it is left.
        task = bar.add_task("Reading orders", total=None if layout.kind == "xlsx" else 1)
        log = read_rows(
            layout, where, lambda done: bar.update(task, completed=done * _READING_SHARE)
        )
        log.notes += column_notes(layout, filter_columns(layout, where))
        bar.update(task, total=1, completed=_READING_SHARE)
        times = TimeReader(log, settings)
        day, seconds = times.order_times()
        bar.update(task, completed=(1 + _READING_SHARE) / 2)
        east, north, in_degrees = read_places(log, bbox, near)
        optional = _windows(log, times, day, seconds) | _amounts(log)
    kept = log.kept
    demand, ready, due, service_min = (
        optional[role][kept] if role in optional else None
        for role in ("demand", "ready", "due", "service_min")
    )
    dates = day[kept].astype(np.int64).astype("datetime64[D]")
    return OrderLog(
        rows=log.numbers[kept],
        dates=dates,
        seconds=seconds[kept],
        east=east[kept],
        north=north[kept],
        in_degrees=in_degrees,
        demand=None if demand is None else np.nan_to_num(demand, nan=1).astype(np.int64),
        ready=ready,
        due=due,
        service_min=service_min,
        total_rows=log.total,
        left_out=log.left_out,
        notes=(*log.notes, *_account(log, dates)),
    )


def _checked_settings(year: int | None, order: str | None, timezone: str | None) -> TimeSettings:
    if year is not None and (not isinstance(year, int | np.integer) or year not in YEARS):
        raise InputError(f"year must be from {YEARS[0]} to {YEARS[-1]}, not {year!r}.")
    if order not in (None, *DATE_ORDERS):
        raise InputError(f"date_order must be one of {', '.join(DATE_ORDERS)}, not {order!r}.")
    check_zone("timezone", timezone)
    return TimeSettings(year, order, timezone)


def _check_area(bbox: Sequence[float] | None, near: Sequence[float] | None) -> None:
    for name, values, count in (("bbox", bbox, 4), ("near", near, 2)):
        if values is not None and np.shape(values) != (count,):
            raise InputError(f"{name} must be {count} numbers, not {values!r}.")
        for value in () if values is None else values:
            checked_number(f"Each part of {name}", value, least=-LARGEST_NUMBER)
    if bbox is not None and (bbox[0] >= bbox[2] or bbox[1] >= bbox[3]):
        raise InputError(f"bbox must be west, south, east and north, in that order, not {bbox!r}.")


def _windows(log: LogRows, times: TimeReader, day: Array, seconds: Array) -> dict[str, Array]:
    """Those of ``ready`` and ``due`` that the log has."""
    if "window" in log.cells:
        codes, texts = log.cells["window"]
        ends = [_ends(text) for text in texts]
        at = log.layout.columns["window"]
        log.layout = replace(log.layout, columns=log.layout.columns | {"ready": at, "due": at})
        for role, values in zip(("ready", "due"), zip(*ends, strict=True), strict=True):
            log.cells[role] = CodedColumn(codes, values)
    limits: dict[str, Array] = {
        role: times.limits(role, day) for role in ("ready", "due") if role in log.cells
    }
    if len(limits) == 2:
        log.leave_out(
            limits["due"] < limits["ready"],
            "with a window that ends before it begins",
            lambda i: f"{log.quoted('due', i)} is before {log.quoted('ready', i)}.",
            "Write afternoon times like 14:00, and times after midnight like 25:00.",
        )
    if "due" in limits and (late := log.kept & (limits["due"] < seconds)).any():
        log.notes.append(
            f"{late.sum():,} of the orders are due before they were placed, first in row "
            f"{log.numbers[late.argmax()]}. If they are due on a later day, give the date too."
        )
    return limits


def _ends(window: str) -> tuple[str, str]:
    """A window's two times. Those of a cell that is no window cannot be read."""
    if is_missing(window):
        return "", ""
    start, end = split_window(window) or (f"{window} (only one time)",) * 2
    with contextlib.suppress(TimestampError):
        if not split_timestamp(end).date:
            end = f"{split_timestamp(start).date} {end}".strip()
    return start, end


def _amounts(log: LogRows) -> dict[str, Array]:
    """Those of ``demand`` and ``service_min`` that the log has."""
    amounts: dict[str, Array] = {
        role: log.read_numbers(role) for role in ("demand", "service_min") if role in log.cells
    }
    for role, values in amounts.items():
        if role == "demand":
            wrong = (values < 1) | (values > LARGEST_NUMBER) | (np.floor(values) < values)
            rule = "a whole number of parcels, from 1"
        else:
            wrong, rule = (values < 0) | (values > SAME_DAY_COLUMNS[role]), "a number of minutes"
        causes = partial(_amount_cause, log, role, rule)
        remedy = f"Correct them, or {log.layout.hints.how_to_name(role, '')} to do without."
        log.leave_out(wrong, f"with a {role} that cannot be used", causes, remedy)
    return amounts


def _amount_cause(log: LogRows, role: str, rule: str, record: int) -> str:
    return f"{log.quoted(role, record)} is not {rule}."


def _account(log: LogRows, dates: Array) -> list[str]:
    notes = [
        f"Kept {len(dates):,} of the {log.total:,} rows, on {len(np.unique(dates)):,} dates from "
        f"{dates.min()} to {dates.max()}."
    ]
    for reason, count in log.left_out.items():
        heading = f"Left out {count:,} row{'s' * (count > 1)} {reason}."
        notes.append("\n- ".join([heading, *log.examples.get(reason, [])]))
    return notes
