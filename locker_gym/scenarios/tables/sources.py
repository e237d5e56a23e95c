"""Rows of text from each kind of file."""

import csv
import io
import itertools
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from locker_gym.errors import InputError, LockerGymError, require
from locker_gym.scenarios.tables.encoding import undecodable
from locker_gym.scenarios.tables.hints import Hints
from locker_gym.scenarios.tables.opening import check_file, open_bytes

Rows = Iterator[tuple[int, list[str]]]
UNCLOSED = "a cell never ends, and runs over the rows below. Add its closing quote."
_LONGEST_LINE = 2**24


def file_kind(path: Path) -> str:
    """``"text"``, ``"parquet"`` or ``"xlsx"``, by the file's content rather than its name."""
    check_file(path)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(
            f"{path}: old or encrypted workbooks are not read. Save it as xlsx or CSV."
        )
    return {b"PAR1": "parquet", b"PK\x03\x04": "xlsx"}.get(magic, "text")


def split_lines(lines: Iterable[str], delimiter: str, first: int = 1) -> Rows:
    """The rows of delimited text that are not empty, each with the line that it begins on."""
    # Some exports pad their text with NULs, or end with the DOS end-of-file mark.
    lines = (line.replace("\0", "").removesuffix("\x1a") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first
    for cells in reader:
        trimmed = [cell.strip() for cell in cells]
        if any(trimmed):
            yield line, trimmed
        line = first + reader.line_num


def runs_over_rows(text: str, delimiter: str, width: int) -> bool:
    """Whether a cell's text has swallowed rows of ``width`` cells, for want of a closing quote."""
    return any(line.count(delimiter) >= width - 1 for line in text.split("\n")[1:])


def text_rows(path: Path, encoding: str, delimiter: str, skip_rows: int, hints: Hints) -> Rows:
    """The rows of a text file that are not empty, after its first ``skip_rows`` lines."""
    line = skip_rows
    with open_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding)
        lines = iter(lambda: text.readline(_LONGEST_LINE), "")
        below = itertools.islice(lines, skip_rows, None)
        try:
            for line, cells in split_lines(below, delimiter, skip_rows + 1):
                yield line, cells
        except UnicodeError as error:
            raise undecodable(path, encoding, hints) from error
        except csv.Error as error:
            raise InputError(f"{path}, row {line + 1}: {UNCLOSED}") from error


def cell_text(value: Any) -> str:
    """A typed cell as text, in a spelling that has only one reading."""
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, bytes):  # Text, or else a geometry.
        return value.hex() if b"\0" in value else value.decode(errors="replace").strip()
    return str(value).strip()


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    openpyxl = require("openpyxl", "tables", f"Reading {path.name}")
    try:
        with path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They concern how the sheets look.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            yield book
    except LockerGymError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, ValueError) as error:
        raise InputError(
            f"{path}: this is not a readable xlsx workbook. If it is a zip archive, unpack it."
        ) from error


def sheet_names(path: Path) -> list[str]:
    """A workbook's visible sheets."""
    with _workbook(path) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


def counts_from_1904(path: Path) -> bool:
    """Whether a workbook numbers its days from 1904, as Excel for the Mac once did."""
    with _workbook(path) as book:
        return bool(book.epoch.year == 1904)


def sheet_rows(path: Path, name: str) -> Rows:
    """The rows of a sheet that are not empty."""
    with _workbook(path) as book:
        sheet = book[name]
        sheet.reset_dimensions()  # Some writers state too few.
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = [_sheet_cell_text(cell) for cell in row]
            if any(cells):
                yield number, cells


def _sheet_cell_text(cell: Any) -> str:
    """A workbook may keep the id 007 as the number 7, with the format 000."""
    text = cell_text(cell.value)
    if cell.data_type == "n" and text.isdigit():
        with suppress(IndexError):  # Some writers name a style that they do not store.
            if not (shown := cell.number_format).strip("0"):
                return text.zfill(len(shown))
    return text


@contextmanager
def parquet_file(path: Path) -> Iterator[Any]:
    parquet = require("pyarrow.parquet", "tables", f"Reading {path.name}")
    from pyarrow import ArrowException

    try:
        with parquet.ParquetFile(path) as file:
            yield file
    except (ArrowException, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged. Copy it again.") from error


def parquet_rows(path: Path) -> Rows:
    """The column names as row 0, and then the records."""
    with parquet_file(path) as file:
        yield 0, list(file.schema_arrow.names)
        records = (
            [cell_text(value) for value in values]
            for batch in file.iter_batches(1024)
            for values in zip(*(column.to_pylist() for column in batch.columns), strict=True)
        )
        yield from ((number, cells) for number, cells in enumerate(records, 1) if any(cells))
