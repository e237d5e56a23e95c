"""The rows of a log, with an account of each one that is left out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from locker_gym.arrays import Array
from locker_gym.errors import InputError, TooLargeError
from locker_gym.scenarios.order_logs.headings import column_notes
from locker_gym.scenarios.tables import IdIndex, TableLayout
from locker_gym.scenarios.tables.blocks import column_blocks
from locker_gym.scenarios.tables.coded import CodedColumn, distinct
from locker_gym.scenarios.tables.columns import check_headings, find_heading
from locker_gym.scenarios.tables.numbers import is_ambiguous
from locker_gym.scenarios.tables.table import parse_numbers
from locker_gym.scenarios.tables.time_columns import TimeColumn

MOST_ORDERS = 5_000_000
_LISTED_ROWS = 5
# Where more rows than this are faulty in one way, it is the reading that is wrong.
_MOST_FAULTY_SHARE, _FEW_ROWS = 0.2, 3


@dataclass
class LogRows:
    """The rows that pass the filters.

    Attributes:
        numbers: (rows,) each one's row in the file.
        cells: each role's column.
        kept: (rows,) false for those that have been left out.
        total: the rows of the whole file, but for headings, comments and empty ones.
        left_out: the count for each reason.
        notes: what was understood.
        examples: the first few rows for each reason, with their causes.
        is_list: whether these are orders to route. Then each row that is left out is in
            ``causes``, by its position here, and it takes all of them to refuse the file.
    """

    layout: TableLayout
    numbers: Array
    cells: dict[str, CodedColumn]
    kept: Array
    total: int
    left_out: dict[str, int]
    notes: list[str] = field(default_factory=list)
    examples: dict[str, list[str]] = field(default_factory=dict)
    is_list: bool = False
    causes: dict[int, str] = field(default_factory=dict)

    def column(self, role: str, *, is_clock: bool = False) -> TimeColumn:
        return TimeColumn(self.layout, role, self.numbers, self.cells[role], is_clock)

    def quoted(self, roles: str | list[str], record: int) -> str:
        """A row's cells, with their headings, for a message."""
        roles = [roles] if isinstance(roles, str) else roles
        return " with ".join(self.column(role).quoted(record) for role in roles)

    def leave_out(
        self,
        faulty: Array,
        reason: str,
        cause: Callable[[int], str] | None = None,
        remedy: str = "",
    ) -> None:
        """Leave rows out, each for the first reason that it meets.

        A reason with a ``remedy`` is a fault, and the log is refused if too many rows have it.
        """
        records, among = np.flatnonzero(faulty & self.kept), int(self.kept.sum())
        if not len(records):
            return
        listed = records[:_LISTED_ROWS].tolist()
        examples = [str(self.layout.error(self.numbers[i], cause(i))) for i in listed if cause]
        too_many = remedy and len(records) > max(_MOST_FAULTY_SHARE * among, _FEW_ROWS)
        if (too_many and not self.is_list) or len(records) == among:
            summary = f"{self.layout.path}: {len(records):,} of {among:,} orders would be left out"
            if self.causes:  # the other rows of a list, which have nowhere else to be named
                summary = f"{self.layout.path}: no order can be routed. The last would be left out"
                examples += [one for earlier in self.examples.values() for one in earlier]
            raise InputError("\n- ".join([f"{summary} {reason}. {remedy}".strip(), *examples]))
        if self.is_list and cause:
            self.causes |= {i: f"Left out {reason}: {cause(i)}" for i in records.tolist()}
        self.kept[records] = False
        self.left_out[reason] = self.left_out.get(reason, 0) + len(records)
        self.examples.setdefault(reason, []).extend(examples)

    def read_numbers(self, role: str, *, small: bool = False) -> Array:
        """(rows,) NaN for a blank, and infinite for what is no number.

        In a ``small`` number, a single mark is a decimal one.
        """
        (codes, texts), layout = self.cells[role], self.layout
        if small:
            texts = [text.replace(",", ".") if text.count(",") == 1 else text for text in texts]
            layout = replace(layout, shown_decimal=".")
        values, causes = parse_numbers(layout.heading(role), texts, layout)
        for code, cause in causes.items():
            if is_ambiguous(texts[code]):
                raise layout.error(self.numbers[np.argmax(codes == code)], cause)
            values[code] = np.inf
        return np.asarray(values[codes])


def read_rows(
    layout: TableLayout,
    where: Mapping[str, object],
    advance: Callable[[float], None],
    *,
    is_list: bool = False,
) -> LogRows:
    """Read the file, with ``advance`` told the share that is done. Repeated rows are left out."""
    filters = [_Filter(layout, str(heading), value) for heading, value in where.items()]
    # A column with no heading is a data frame's count of its rows, which would hide repeats.
    every = {
        str(at): at
        for at, text in enumerate(layout.header)
        if at in layout.columns.values() or text not in ("", "Unnamed: 0", "__index_level_0__")
    } | {str(one.at): one.at for one in filters}
    total, numbers, digests = 0, [], []
    cells: dict[str, list[Array]] = {role: [] for role in layout.columns}
    for rows, columns, share in column_blocks(replace(layout, columns=every), prose=every):
        texts = {int(at): _texts(column) for at, column in columns.items()}
        chosen = _are_records(texts, layout)
        total += int(chosen.sum())
        for one in filters:
            chosen &= one.passes(texts[one.at], chosen)
        numbers.append(rows[chosen])
        whole_rows = zip(*(column[chosen] for column in texts.values()), strict=True)
        digests.append(np.fromiter(map(hash, whole_rows), np.int64))
        for role, at in layout.columns.items():
            cells[role].append(texts[at][chosen])
        if sum(map(len, numbers)) > MOST_ORDERS:
            raise TooLargeError(
                f"{layout.path}: it has more orders than the limit of {MOST_ORDERS:,}. "
                "Choose some with --where COLUMN=VALUE."
            )
        advance(share)
    count = sum(map(len, numbers))
    if not total:
        raise InputError(f"{layout.path}: it has headings but no rows.")
    asked = " and ".join(one.asked for one in filters)
    if not count:
        seen = (f"{layout.header[one.at]} has {', '.join(one.seen)}" for one in filters if one.seen)
        raise InputError(f"{layout.path}: no row has {asked}. For example, {'; '.join(seen)}.")
    coded = {role: distinct(np.concatenate(parts)) for role, parts in cells.items()}
    left_out = {f"for not having {asked}": total - count} if total > count else {}
    log = LogRows(layout, np.concatenate(numbers), coded, np.ones(count, bool), total, left_out)
    log.is_list = is_list
    log.notes += column_notes(layout, [one.at for one in filters])
    if is_list:
        log.notes += [f"Passed over {rows:,} rows {why}." for why, rows in left_out.items()]
        if "id" not in coded:  # with no times and no ids, two parcels for one door look alike
            return log
    digest = np.concatenate(digests)
    log.leave_out(
        pd.Series(digest).duplicated().to_numpy(),
        "as repeats of an earlier row",
        lambda i: (
            f"every cell is as in row {log.numbers[np.argmax(digest == digest[i])]}. If it is "
            "another order, add a column that numbers the orders."
        ),
    )
    return log


def _texts(column: CodedColumn) -> Array:
    trimmed = [text.strip().removesuffix("\x1a") for text in column.values]
    return np.asarray(np.array(trimmed, object)[column.codes])


def _are_records(texts: dict[int, Array], layout: TableLayout) -> Array:
    """(rows,) false for empty rows, comments, and the headings of another file joined on."""
    first, *others = texts.values()
    is_record = np.any([column != "" for column in others], axis=0)
    for row in np.flatnonzero(~is_record):
        is_record[row] = first[row] != "" and not first[row].startswith(("#", "```"))
    headings = sum(texts[at] == layout.header[at] for at in layout.columns.values())
    return np.asarray(is_record & (headings < 2))


class _Filter:
    """Chooses the rows that have a value, or one of a list, in one column."""

    def __init__(self, layout: TableLayout, heading: str, value: object) -> None:
        check_headings([heading or " "], layout.header, layout.path)
        values = value if isinstance(value, list | tuple | set) else [value]
        self.at = find_heading(layout.header, heading) or 0
        self.asked = f"{heading}={' or '.join(map(str, values))}"
        self.seen: list[str] = []
        self._wanted = IdIndex([str(one).strip().casefold() for one in values])

    def passes(self, cells: Array, among: Array) -> Array:
        self.seen = list(dict.fromkeys([*self.seen, *pd.unique(cells[among])[:10]]))[:10]
        codes, values = distinct(cells)
        return np.asarray(self._wanted.find_all(text.casefold() for text in values)[codes] >= 0)
