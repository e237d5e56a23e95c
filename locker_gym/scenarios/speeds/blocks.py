"""A file of speed records as blocks of text cells, whatever its kind and layout."""

import io
import itertools
import os
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from locker_gym.arrays import Array
from locker_gym.errors import InputError, require
from locker_gym.scenarios.speeds.record_files import SPEEDS, TIMES, with_continuations
from locker_gym.scenarios.speeds.timestamps import joined
from locker_gym.scenarios.tables import TableLayout, iter_rows, open_bytes
from locker_gym.scenarios.tables.encoding import undecodable
from locker_gym.scenarios.tables.sources import cell_text

BLOCK_CELLS = 1_000_000


class CodedColumn(NamedTuple):
    """Cells as positions in a list of distinct values, so that each value is parsed only once."""

    codes: Array
    values: Any  # texts, or an array of numbers


class RecordBlock(NamedTuple):
    """Some records of one file.

    Attributes:
        rows: (records,) each one's row in the file.
        share_read: how much of the file has been read; 0 if that is unknown.
    """

    rows: Array
    road: CodedColumn
    time: CodedColumn
    speed: CodedColumn
    share_read: float


def blocks(layout: TableLayout) -> Iterator[RecordBlock]:
    if "road" not in layout.columns:
        return _wide(layout)
    reader = {"text": _text_columns, "parquet": _parquet_columns, "xlsx": _sheet_columns}
    speed = next(name for name in SPEEDS if name in layout.columns)
    return (
        RecordBlock(rows, columns["road"], _times(columns), columns[speed], share_read)
        for rows, columns, share_read in reader[layout.kind](layout)
    )


_Columns = Iterator[tuple[Array, dict[str, CodedColumn], float]]


def _distinct(cells: Array) -> CodedColumn:
    codes, values = pd.factorize(cells.ravel())
    return CodedColumn(codes, values.tolist())


def _times(columns: dict[str, CodedColumn]) -> CodedColumn:
    """The time of each record, from one column or from a date's and a clock's."""
    first, *rest = (columns[name] for name in TIMES if name in columns)
    if not rest:
        return first
    clock = rest[0]
    pairs = _distinct(first.codes.astype(np.int64) * len(clock.values) + clock.codes)
    texts = [
        joined(first.values[date].strip(), clock.values[time].strip(), is_hhmm="hhmm" in columns)
        for date, time in (divmod(pair, len(clock.values)) for pair in pairs.values)
    ]
    return CodedColumn(pairs.codes, texts)


def _cell_tables(layout: TableLayout) -> Iterator[tuple[Array, Array]]:
    """The rows' numbers, and their cells as a table as wide as the header."""
    header, width = list(layout.header), len(layout.header)
    rows = itertools.chain.from_iterable(map(iter_rows, with_continuations(layout)))
    source = (row for row in rows if row[1] != header)
    while batch := list(itertools.islice(source, max(BLOCK_CELLS // width, 1))):
        cells = np.full((len(batch), width), "", object)
        for place, (row, texts) in enumerate(batch):
            if layout.kind == "text" and any(texts[width:]):
                raise _overlong(layout, row)
            cells[place, : len(texts)] = texts[:width]
        yield np.array([row for row, _ in batch]), cells


def _wide(layout: TableLayout) -> Iterator[RecordBlock]:
    taken = layout.columns.values()
    roads = [at for at, text in enumerate(layout.header) if text and at not in taken]
    ids = [layout.header[at] for at in roads]
    for rows, cells in _cell_tables(layout):
        time = _times({name: _distinct(cells[:, at]) for name, at in layout.columns.items()})
        yield RecordBlock(
            np.repeat(rows, len(roads)),
            CodedColumn(np.tile(np.arange(len(roads)), len(rows)), ids),
            CodedColumn(np.repeat(time.codes, len(roads)), time.values),
            _distinct(cells[:, roads]),
            0.0,
        )


def _sheet_columns(layout: TableLayout) -> _Columns:
    for rows, cells in _cell_tables(layout):
        yield rows, {name: _distinct(cells[:, at]) for name, at in layout.columns.items()}, 0.0


def _text_columns(layout: TableLayout) -> _Columns:
    width = len(layout.header)
    spare = range(width, max(width, *map(len, layout.sample)) + 1)
    size = layout.path.stat().st_size
    try:
        with open_bytes(layout.path) as file:
            for frame in _frames(file, layout, spare.stop):
                rows = np.asarray(frame.index) + layout.skip_rows + 1
                for at in spare:
                    if row := _first_row(rows, _distinct(frame[at].to_numpy()), str.strip):
                        raise _overlong(layout, row)
                columns = {
                    name: _distinct(frame[at].to_numpy()) for name, at in layout.columns.items()
                }
                for column in columns.values():
                    if row := _first_row(rows, column, lambda text: "\n" in text):
                        raise _unclosed(layout, row)
                yield rows, columns, os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
    except UnicodeError as error:
        raise undecodable(layout.path, layout.encoding, layout.hints) from error
    except pd.errors.ParserError as error:
        if line := re.search(r"fields in line (\d+)", str(error)):
            raise _overlong(layout, int(line[1]) + layout.skip_rows) from error
        start = re.search(r"starting at row (\d+)", str(error))
        raise _unclosed(layout, int(start[1] if start else 0) + layout.skip_rows + 1) from error


def _first_row(rows: Array, column: CodedColumn, is_faulty: Callable[[str], object]) -> int | None:
    faulty = np.array([bool(is_faulty(text)) for text in column.values], bool)
    return int(rows[faulty[column.codes].argmax()]) if faulty.any() else None


def _frames(file: Any, layout: TableLayout, width: int) -> Iterator[pd.DataFrame]:
    text = io.TextIOWrapper(file, layout.encoding)
    for _ in range(layout.skip_rows):
        text.readline()
    yield from pd.read_csv(
        text,
        sep=layout.delimiter,
        names=range(width),
        index_col=False,
        dtype=object,
        na_filter=False,
        skipinitialspace=True,
        skip_blank_lines=False,  # so that rows keep their numbers
        low_memory=False,
        chunksize=max(4 * BLOCK_CELLS // width, 1),
    )


def _parquet_columns(layout: TableLayout) -> _Columns:
    arrow = require("pyarrow", "tables", f"Reading {layout.path.name}")
    parquet = require("pyarrow.parquet", "tables", f"Reading {layout.path.name}")
    headings = {name: layout.header[at] for name, at in layout.columns.items()}

    def column(name: str, cells: Any) -> CodedColumn:
        if arrow.types.is_dictionary(cells.type):
            cells = cells.dictionary_decode()
        if name in SPEEDS and arrow.types.is_floating(cells.type):
            return CodedColumn(np.arange(len(cells)), cells.to_numpy(zero_copy_only=False))
        coded = cells.dictionary_encode(null_encoding="encode")
        return CodedColumn(
            coded.indices.to_numpy(), list(map(cell_text, coded.dictionary.to_pylist()))
        )

    try:
        with parquet.ParquetFile(layout.path) as file:
            done = 0
            for batch in file.iter_batches(BLOCK_CELLS, columns=list(headings.values())):
                rows = np.arange(done, done := done + len(batch)) + 1
                columns = {name: column(name, batch[text]) for name, text in headings.items()}
                yield rows, columns, done / file.metadata.num_rows
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"{layout.path}: the Parquet file is damaged. Copy it again.") from error


def _overlong(layout: TableLayout, row: int) -> InputError:
    return InputError(
        f"{layout.path}, row {row}: it has more than {len(layout.header)} cells. "
        f"Put quotes around any cell that contains {layout.delimiter!r}."
    )


def _unclosed(layout: TableLayout, row: int) -> InputError:
    return InputError(f"{layout.path}, row {row}: a cell never ends. Add its closing quote.")
