"""Reading a whole table, and its columns as text, numbers or flags, with their faults noted."""

import contextlib
import difflib
import math
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, TooLargeError
from locker_gym.files import PathLike
from locker_gym.limits import LARGEST_NUMBER
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.tables.coded import CodedColumn, distinct
from locker_gym.scenarios.tables.columns import Columns, check_headings, find_columns, header_key
from locker_gym.scenarios.tables.encoding import first_garbled, first_unlikely
from locker_gym.scenarios.tables.hints import Hints
from locker_gym.scenarios.tables.ids import is_rounded, unformatted
from locker_gym.scenarios.tables.layout import TableLayout, iter_rows, sniff
from locker_gym.scenarios.tables.numbers import (
    AmbiguousNumberError,
    is_ambiguous,
    is_missing,
    parse_number,
    shown_decimal,
)
from locker_gym.scenarios.tables.plain import COMMENT_MARKS, PlainCells, plain_columns
from locker_gym.scenarios.tables.points import parse_points
from locker_gym.scenarios.tables.sources import (
    UNCLOSED,
    cell_text,
    runs_over_rows,
    sheet_names,
    sheet_rows,
)
from locker_gym.scenarios.tables.writing import unguarded

_TRUE = ("true", "yes", "y", "t", "1", "1.0", "1,0", "x", "예", "wahr", "vrai", "verdadero")
_FALSE = ("false", "no", "n", "f", "0", "0.0", "0,0", "아니오", "아니요", "falsch", "faux", "falso")
FLAGS = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
# A name in a code page may first come anywhere, so this much is searched for one.
ENCODING_SAMPLE_BYTES = 2**26
_QUANTITIES = {"length", "speed"}
_TOTALS = ("total", "totals", "grandtotal", "sum", "합계", "총계")


@dataclass
class InputTable:
    """The known columns of a file.

    Attributes:
        rows: each record's row in the file, as an editor or spreadsheet numbers it.
        cells: each known column's text.
        needed: (records,) if given, faults in the other records are not reported.
        unread: by position, the headings whose values nothing has asked for so far.
    """

    layout: TableLayout
    rows: Sequence[int]
    cells: dict[str, Sequence[str]]
    faults: Faults
    needed: Array | None = None
    unread: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    @property
    def path(self) -> Path:
        return self.layout.path

    def require(self, *columns: str) -> None:
        """Refuse a table that lacks any of these columns."""
        if missing := [column for column in columns if column not in self]:
            raise InputError(
                f"{self.path}: it has no column {' or '.join(map(repr, missing))}. "
                f"Its headings are {', '.join(self.layout.header[:30])}. Add or rename a column, "
                f"or {self.layout.hints.how_to_name(missing[0])}."
            )

    def fault(
        self, faulty: Iterable[bool], cause: Callable[[int], str], doubt: bool = False
    ) -> None:
        """Note ``cause(record)``, with the file and row, for each record that is ``faulty``."""
        mask = (
            np.asarray(faulty, bool)
            if isinstance(faulty, np.ndarray)
            else np.fromiter(faulty, bool)
        )
        records = np.flatnonzero(mask if self.needed is None else mask & self.needed).tolist()
        self.faults.add_alike(
            self.path,
            records,
            lambda i: f"{self.path}, row {self.rows[i]}: {cause(i)}",
            doubt=doubt,
        )

    def text(self, column: str) -> list[str]:
        """A column's text; blanks if it is absent."""
        if column not in self:
            return [""] * len(self)
        codes, texts = self.coded(column)
        return np.array(texts, object)[codes].tolist()

    def coded(self, column: str) -> CodedColumn:
        """``text``, for work that needs doing only once for each value."""
        codes, texts = _coded(self._read(column) if column in self else [""] * len(self))
        if (joined := "".join(texts)).isascii() and "'" not in joined:
            return CodedColumn(codes, texts)
        # macOS stores Hangul and accents in pieces, which look the same but compare unequal.
        return CodedColumn(codes, [unicodedata.normalize("NFC", unguarded(one)) for one in texts])

    def _read(self, column: str) -> Sequence[str]:
        self.unread.pop(self.layout.columns.get(column, -1), None)
        return self.cells[column]

    def pass_over(self, column: str) -> None:
        """Count a column as unused after all, since none of its values applies."""
        self.unread[self.layout.columns[column]] = self.heading(column)

    def heading(self, column: str) -> str:
        """A column's heading as the file spells it."""
        return self.layout.heading(column)

    def filled(self, column: str) -> Array:
        """(records,) true where a column holds a value."""
        if column not in self:
            return np.zeros(len(self), bool)
        codes, texts = _coded(self.cells[column])
        return np.array([not is_missing(text) for text in texts], bool)[codes]

    def names(self, column: str) -> list[str]:
        """A column of names for people to read, with a warning if they look garbled."""
        names, layout = self.text(column), self.layout
        shown = names if self.needed is None else np.where(self.needed, np.array(names, object), "")
        if found := first_garbled(shown) or first_unlikely(shown, layout.encoding, layout.hints):
            record, cause = found
            self.faults.warnings.append(f"{self.path}, row {self.rows[record]}: {cause}")
        return names

    def ids(self, column: str) -> list[str]:
        """A column in which each record has a name of its own."""
        ids = unformatted(self.text(column))
        if len(set(ids)) < len(ids) or "" in ids:
            records = range(len(ids)) if self.needed is None else np.flatnonzero(self.needed)
            first = {ids[record]: record for record in reversed(records)}
            self.fault(
                (not text for text in ids),
                lambda i: f"{column} is blank. Fill it in, or remove the row.",
            )
            self.fault(
                (bool(text) and first.get(text) != record for record, text in enumerate(ids)),
                lambda i: (
                    f"{column} '{ids[i]}' is also in row {self.rows[first[ids[i]]]}. "
                    + (
                        "A spreadsheet has rounded them: enter them again as text."
                        if is_rounded(ids[i])
                        else "Rename or remove one."
                    )
                ),
            )
        return ids

    def flags(self, column: str, default: bool) -> Array:
        """A column of true and false; ``default`` stands for a blank."""
        if column not in self:
            return np.full(len(self), default, bool)
        codes, texts = self.coded(column)
        values = [default if is_missing(text) else FLAGS.get(text.casefold()) for text in texts]
        self.fault(
            np.array([value is None for value in values], bool)[codes],
            lambda i: f"{column} is '{texts[codes[i]]}'. Write true or false.",
        )
        return np.array([default if value is None else value for value in values], bool)[codes]

    def numbers(
        self,
        column: str,
        default: float | None = None,
        *,
        least: float = 0,
        most: float = LARGEST_NUMBER,
        whole: bool = False,
    ) -> Array:
        """A column of numbers, NaN where faulty. A blank is ``default``, or without one a fault."""
        if column not in self:
            return np.full(len(self), default, float)
        cells = self._read(column)
        values, causes = parse_numbers(column, cells, self.layout)
        is_unread = np.zeros(len(self), bool)
        is_unread[list(causes)] = True
        self.fault(is_unread, lambda i: causes[i])
        blank, wrong = np.isnan(values) & ~is_unread, (values < least) | (values > most)
        if whole:
            wrong |= values > np.floor(values)
        rule = f"{'a whole number' if whole else 'a number'} from {least:,} to {most:,}"
        self.fault(wrong, lambda i: f"{column} is {cells[i]}. It must be {rule}.")
        values[wrong] = math.nan
        if default is None:
            self.fault(blank, lambda i: f"{column} has no value. Fill it in, or remove the row.")
        else:
            values[blank] = default
        return values


def _coded(cells: Sequence[str]) -> CodedColumn:
    return cells.coded if isinstance(cells, PlainCells) else distinct(cells)


def _floats(cells: Sequence[str]) -> Array:
    if isinstance(cells, PlainCells):
        with contextlib.suppress(ValueError):  # as text, digits of other scripts are read too
            return cells.floats()
    if "_" in "".join(cells):
        raise ValueError("Only Python writes numbers with underscores.")
    return np.array([cell or "nan" for cell in cells], float)


def parse_numbers(
    name: str, cells: Sequence[str], layout: TableLayout
) -> tuple[Array, dict[int, str]]:
    """A column's numbers, NaN where there is none, and why each faulty cell cannot be read."""
    # A file that keeps commas for its cells, or has typed ones, is written with points.
    points = layout.kind != "text" or layout.delimiter == ","
    point = layout.shown_decimal or ("." if points else layout.decimal)
    if point == "." or not any(map(is_ambiguous, cells)):
        with contextlib.suppress(ValueError):
            if not np.isinf(values := _floats(cells)).any():
                return values, {}
    shown = shown_decimal(cells)
    values, causes = np.full(len(cells), math.nan), {}
    for i, cell in enumerate(cells):
        try:
            values[i] = parse_number(cell, shown or (point if "." in cell else layout.decimal))
        except AmbiguousNumberError:
            mark, other = (",", ".") if "," in cell else (".", ",")
            causes[i] = (
                f"{name} '{cell}' could be {parse_number(cell, mark):g} or "
                f"{parse_number(cell, other):g}. For the first, "
                f'{layout.hints.how_to_set("decimal", mark)}; for the second, use "{other}".'
            )
        except ValueError:
            causes[i] = f"{name} is '{cell[:40]}'. Write a finite number without a unit."
    return values, causes


def read_table(
    path: PathLike, columns: Columns, faults: Faults, hints: Hints, *, most_rows: int
) -> InputTable:
    """Read the ``columns`` that a file has. Faults in single rows go to ``faults``."""
    layout = sniff(path, columns, hints, ENCODING_SAMPLE_BYTES)
    _check_header(layout, columns, faults)
    unclosed: list[bool] = []
    if plain := plain_columns(layout, most_rows):
        rows = range(layout.skip_rows + 1, layout.skip_rows + 1 + len(plain[0]))
        cells: dict[str, Sequence[str]] = {name: plain[at] for name, at in layout.columns.items()}
        table, last = InputTable(layout, rows, cells, faults), plain[0][-1]
    else:
        table, last, unclosed = _read_rows(layout, faults, most_rows)
    if header_key(last) in _TOTALS and len(table) > 1:
        faults.warnings.append(
            f"{layout.path}, row {table.rows[-1]}: if this is a row of totals, remove it."
        )
    table.fault(unclosed, lambda i: UNCLOSED)
    return _finished(table)


def _read_rows(
    layout: TableLayout, faults: Faults, most_rows: int
) -> tuple[InputTable, str, list[bool]]:
    """The table, its last record's first cell, and which records have a cell that never ends."""
    header, width, rows = list(layout.header), len(layout.header), list[int]()
    columns: dict[str, list[str]] = {name: [] for name in layout.columns}
    table = InputTable(layout, rows, {**columns}, faults)
    targets = [(columns[name].append, at) for name, at in layout.columns.items()]
    overlong, unclosed = [], []
    for number, cells in iter_rows(layout):
        if cells == header or (cells[0].startswith(COMMENT_MARKS) and not any(cells[1:])):
            continue
        if len(rows) == most_rows:
            raise TooLargeError(f"{layout.path}: it has more rows than the limit of {most_rows:,}.")
        rows.append(number)
        last = cells[0]
        overlong.append(layout.kind == "text" and any(cells[width:]))
        broken = cells if layout.kind == "text" and "\n" in "".join(cells) else ()
        unclosed.append(any(runs_over_rows(cell, layout.delimiter, width) for cell in broken))
        cells += [""] * (width - len(cells))
        for append, at in targets:
            append(cells[at])
    if not rows:
        raise InputError(f"{layout.path}: it has headings but no rows.")
    table.fault(overlong, lambda i: layout.overlong)
    return table, last, unclosed


def table_of(
    path: Path,
    fields: Mapping[str, Iterable[Any]],
    size: int,
    columns: Columns,
    faults: Faults,
    hints: Hints,
    encoding: str = "utf-8",
) -> InputTable:
    """``read_table`` for ``size`` records that another reader has parsed, numbered from 1.

    ``fields`` has the values under each heading. Only those of the known ``columns`` are looked at.
    """
    header = tuple(fields)
    check_headings(hints.columns.values(), header, path)
    found = find_columns(header, columns, hints.columns)
    layout = TableLayout(path, "records", hints, encoding, header=header, columns=found)
    cells: dict[str, Sequence[str]] = {
        role: list(map(cell_text, fields[header[at]])) for role, at in found.items()
    }
    return _finished(InputTable(layout, list(range(1, size + 1)), cells, faults))


def _finished(table: InputTable) -> InputTable:
    """The table with its positions split, and with every column noted as not yet read."""
    if "position" in table:
        _split_positions(table)
    headings = dict(enumerate(table.layout.header))
    filled = {at for row in table.layout.sample for at, cell in enumerate(row) if cell}
    for at in sorted(filled.union(at for at in headings if headings[at])):
        table.unread[at] = headings.get(at) or f"column {at + 1} (no heading)"
    if sheet := table.layout.sheet:
        others = (name for name in sheet_names(table.path) if name != sheet)
        filled_sheets = (name for name in others if any(sheet_rows(table.path, name)))
        first = max(table.unread, default=0) + 1
        table.unread |= {at: f"the sheet '{name}'" for at, name in enumerate(filled_sheets, first)}
    table.faults.unread.append((table.path.name, table.unread))
    return table


def _split_positions(table: InputTable) -> None:
    """Turn the column ``position`` into lon and lat, or x and y, unless it is not needed."""
    heading, filled = table.heading("position"), table.filled("position")
    cells, columns = table.cells.pop("position"), dict(table.layout.columns)
    at, is_named = columns.pop("position"), "position" in table.layout.hints.columns
    # Stops that have their nodes are placed by those.
    placed_by = ("lon", "lat", "x", "y", *["node"] * ("kind" in columns))
    if is_named or columns.keys().isdisjoint(placed_by):
        *values, in_degrees = parse_points(cells, heading)
        unread = np.isnan(values[0])
        if is_named or not unread.all():  # A column such as "location" may hold addresses.
            table.fault(
                filled & unread,
                lambda i: f"{heading} is '{cells[i][:40]}'. Write latitude, longitude.",
                doubt=not is_named,
            )
            for axis, numbers in zip(("lon", "lat") if in_degrees else "xy", values, strict=True):
                table.cells[axis], columns[axis] = list(map(cell_text, numbers.tolist())), at
    table.layout = replace(table.layout, columns=columns)


def _check_header(layout: TableLayout, columns: Columns, faults: Faults) -> None:
    faults.warnings += layout.check(columns)
    if not layout.columns:
        raise InputError(
            f"{layout.path}: no row near the top has headings such as {', '.join(columns)}. Add "
            "them, and separate cells with commas, semicolons or tabs. If it has other headings, "
            f"{layout.hints.how_to_name(next(iter(columns)))}, and so on."
        )
    # A quantity that is given in one unit, such as length_m, is not missed in the others.
    given = {name.rpartition("_")[0] for name in layout.columns}
    absent = {
        header_key(name): name
        for name in columns
        if name not in {*layout.columns, *layout.hints.columns, "position"}
        and name.rpartition("_")[0] not in given & _QUANTITIES
    }
    for heading in layout.unused:
        if near := difflib.get_close_matches(header_key(heading), absent, n=1, cutoff=0.8):
            faults.warnings.append(
                f"{layout.path}: the column '{heading}' is not read. "
                f"Did you mean '{absent[near[0]]}'?"
            )
