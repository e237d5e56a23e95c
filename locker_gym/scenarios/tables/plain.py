"""A quick way to split a text table in which every line is one ordinary record."""

import io
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from locker_gym.arrays import Array
from locker_gym.scenarios.tables.coded import CodedColumn
from locker_gym.scenarios.tables.layout import TableLayout
from locker_gym.scenarios.tables.opening import open_bytes

COMMENT_MARKS = ("#", "```")
_LARGEST_CHARACTERS = 2**28  # the text is held whole, several times over
_WIDEST_CELL = 128  # bytes; each cell of a column takes the room of its widest
_LONGEST_LINE = 2**16  # bytes; the csv module refuses a cell of twice that length
_WORD_BYTES = 8
_EXACT_DIGITS = 15  # a float holds any whole number of this length exactly
_POWERS_OF_TEN = np.array([10**power for power in range(_EXACT_DIGITS + 1)], float)


class PlainCells(Sequence[str]):
    """A column as UTF-8. Making a string of each cell would take most of the time to read it."""

    def __init__(self, cells: Array) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self._texts[index]
        return self._cells[index].decode().strip()

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    @cached_property
    def _texts(self) -> list[str]:
        codes, values = self.coded
        return np.array(values, object)[codes].tolist()

    @cached_property
    def coded(self) -> CodedColumn:
        """Its values are trimmed, so two of them may be the same."""
        # A column of days repeats each value for many rows.
        (firsts,) = np.append(True, self._cells[1:] != self._cells[:-1]).nonzero()
        cells = self._cells[firsts]
        if cells.itemsize <= _WORD_BYTES:  # numbers sort far more quickly than text
            words = cells.astype(f"S{_WORD_BYTES}").view(np.uint64)
            distinct, codes = np.unique(words, return_inverse=True)
            values = distinct.view(f"S{_WORD_BYTES}").tolist()
        else:
            each = cells.tolist()
            places = {value: place for place, value in enumerate(dict.fromkeys(each))}
            codes, values = np.fromiter(map(places.get, each), np.int64, len(each)), list(places)
        codes = codes.repeat(np.diff(firsts, append=len(self)))
        return CodedColumn(codes, list(map(str.strip, b"\n".join(values).decode().split("\n"))))

    def floats(self) -> Array:
        """Plain numbers, with NaN for a blank. Raises ValueError for other text."""
        values = _short_decimals(self._cells)
        is_other = np.isnan(values) & (self._cells.view(np.uint8)[:: self._cells.itemsize] > 0)
        if b"_" in (others := self._cells[is_other]).tobytes():
            raise ValueError("Only Python writes numbers with underscores.")
        values[is_other] = others.astype(float)
        return values


def _short_decimals(cells: Array) -> Array:
    """Numbers such as -12.5, and NaN for all else. One division of exact values rounds rightly."""
    too_long = _EXACT_DIGITS + len("-.") + 1  # characters; later ones need not be looked at
    characters = cells.view(np.uint8).reshape(len(cells), -1)[:, :too_long].T.copy()
    whole = np.zeros(len(cells))
    n_digits, n_decimals, n_points, length = np.zeros((4, len(cells)), np.uint8)
    for character in characters:
        digit = character - np.uint8(ord("0"))
        is_digit = digit < 10
        whole *= is_digit * np.uint8(9) + np.uint8(1)
        whole += is_digit * digit
        n_digits += is_digit
        n_decimals += is_digit * n_points
        n_points += character == ord(".")
        length += character > 0
    is_negative = characters[0] == ord("-")
    is_short = (n_digits > 0) & (n_digits <= _EXACT_DIGITS) & (n_points <= 1)
    is_short &= length == is_negative + n_digits + n_points
    values = whole / _POWERS_OF_TEN[n_decimals * is_short]
    np.negative(values, out=values, where=is_negative)
    values[~is_short] = np.nan
    return values


def plain_columns(layout: TableLayout, most_rows: int) -> dict[int, PlainCells] | None:
    """By position, the cells of the first column and of the known ones.

    It gives None for a file that has anything to skip, unquote or report, which has to be read row
    by row.
    """
    text, width = _body(layout), len(layout.header)
    if not text or any(special in text for special in '"\0\x1a'):
        return None
    data = np.frombuffer(b"".join([b"\n", text.encode(), b"\n", bytes(_WIDEST_CELL)]), np.uint8)
    is_line_end = data == ord("\n")
    n_rows = np.count_nonzero(is_line_end) - 1
    (marks,) = (is_line_end | (data == ord(layout.delimiter))).nonzero()
    lines = marks[::width]
    if n_rows > most_rows or len(marks) != n_rows * width + 1 or not is_line_end[lines].all():
        return None
    sizes, columns = np.diff(marks).reshape(n_rows, width) - 1, {}
    for at in {0, *layout.columns.values()}:
        if (widest := max(int(sizes[:, at].max()), 1)) > _WIDEST_CELL:
            return None
        cells = sliding_window_view(data, widest)[marks[at:-1:width] + 1]
        cells *= np.tri(widest + 1, widest, -1, np.uint8)[sizes[:, at]]  # which clears what follows
        columns[at] = PlainCells(cells.view(f"S{widest}")[:, 0])
    starts = "\n".join(["", *columns[0].coded.values, ""])
    skipped = ("\n", f"{layout.header[0]}\n", *COMMENT_MARKS)  # how such a row may start
    is_plain = not any(f"\n{start}" in starts for start in skipped)
    return columns if is_plain and np.diff(lines).max() < _LONGEST_LINE else None


def _body(layout: TableLayout) -> str:
    """The lines below the header; nothing if they cannot all be had at once."""
    if layout.kind != "text":
        return ""
    with open_bytes(layout.path) as file, io.TextIOWrapper(file, layout.encoding) as stream:
        try:
            text = stream.read(_LARGEST_CHARACTERS)
        except UnicodeError:
            return ""
    parts = text.split("\n", layout.skip_rows)
    is_whole = len(text) < _LARGEST_CHARACTERS and len(parts) > layout.skip_rows
    return parts[-1].rstrip("\n") if is_whole else ""
