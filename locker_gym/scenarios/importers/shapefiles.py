"""Shapefiles as tables."""

import codecs
import struct
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError, LockerGymError, require
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.tables import Columns, Hints, InputTable, TableLayout, find_columns
from locker_gym.scenarios.tables.encoding import looks_korean, looks_western
from locker_gym.scenarios.tables.opening import check_file
from locker_gym.scenarios.tables.sources import cell_text
from locker_gym.scenarios.tables.table import build_table

_ENCODING_SAMPLE_BYTES = 2**22


def is_shapefile(path: Path) -> bool:
    return path.suffix.lower() in (".shp", ".dbf")


def read_attributes(
    path: Path, columns: Columns, faults: Faults, hints: Hints, *, most_rows: int
) -> InputTable:
    """The attribute table, whose rows are numbered from 1."""
    with _reader(path, "dbf", hints, faults) as reader:
        names = [field[0] for field in reader.fields[1:]]
        # Only the known fields are decoded, which saves most of the time on a national file.
        header = [names[at] for at in sorted(find_columns(names, columns).values())]
        if not header:
            raise InputError(
                f"{path}: it has no field such as {next(iter(columns)).upper()}, so it is not "
                f"standard node-link data. Its fields are {', '.join(names)}."
            )
        layout = TableLayout(
            path, "shapefile", hints, header=tuple(header), columns=find_columns(header, columns)
        )
        rows = (
            (record.oid + 1, [_without_cut_character(cell_text(value)) for value in record])
            for record in reader.iterRecords(fields=header)
        )
        return build_table(layout, rows, columns, faults, most_rows)


def _without_cut_character(text: str) -> str:
    """A field's width counts bytes, so it can end in the middle of a character."""
    return text[:-1] if text.count("\ufffd") == 1 and text.endswith("\ufffd") else text


def read_points(table: InputTable) -> tuple[Array, Array]:
    """x and y of each of the table's records."""
    with _reader(table.path, "shp", table.layout.hints, table.faults) as reader:
        if "POINT" not in reader.shapeTypeName:
            raise InputError(f"{table.path}: the nodes must be points.")
        points = [
            shape.points[0][:2] if shape.points else (np.nan,) * 2 for shape in reader.iterShapes()
        ]
        x, y = np.array(points, float)[np.array(table.rows) - 1].T
    table.fault(~np.isfinite(x + y), lambda i: "the node has no point. Give it one, or remove it.")
    return x, y


def stated_crs(path: Path) -> str | None:
    """The coordinate system that the .prj file gives, if there is one."""
    prj = _companion(path, "prj")
    return (prj.read_text("utf-8-sig", errors="replace").strip() or None) if prj.is_file() else None


def _companion(path: Path, suffix: str) -> Path:
    upper = path.with_suffix(f".{suffix.upper()}")
    return upper if upper.is_file() else path.with_suffix(f".{suffix}")


def _encoding(path: Path, hints: Hints, faults: Faults) -> str:
    """The user's choice; else that of the .cpg file, if the text fits it; else whichever fits."""
    if hints.encoding:
        return hints.encoding
    with _companion(path, "dbf").open("rb") as file:
        start = file.read(_ENCODING_SAMPLE_BYTES)
    data = start[int.from_bytes(start[8:10], "little") :]
    stated = _stated_encoding(path)
    if data.isascii():
        return stated or "utf-8"
    # Any bytes fit a one-byte code page, so the encodings that can be recognised are tried first.
    western = stated in ("cp1252", "iso8859-1")
    if _fits(data, "utf-8"):
        found = "utf-8"
    elif stated and not western and _fits(data, stated):
        found = stated
    elif looks_korean(data.decode("cp949", "replace")) and not (western and looks_western(data)):
        found = "cp949"
    elif stated and western:
        found = stated
    elif looks_western(data):
        found = "cp1252"
    else:
        faults.warnings.append(
            f"{path}: the encoding of its text cannot be detected, so names may be garbled. "
            f"To state it, {hints.how_to_set('encoding', 'cp949')} (or whichever it is)."
        )
        return stated or "cp949"
    if stated and found != stated:
        faults.warnings.append(
            f"{_companion(path, 'cpg')}: it says {stated}, but the text looks like {found} and is "
            f"read as that. To choose another, {hints.how_to_set('encoding', stated)}."
        )
    return found


def _stated_encoding(path: Path) -> str | None:
    cpg = _companion(path, "cpg")
    words = cpg.read_text("utf-8-sig", errors="replace").split() if cpg.is_file() else []
    try:
        name = codecs.lookup(words[-1]).name
    except (IndexError, LookupError, ValueError):
        return None
    return "cp949" if name == "euc_kr" else name


def _fits(data: bytes, encoding: str) -> bool:
    """A name that is cut off at its field's width decodes badly, so a few errors are allowed."""
    text = data.decode(encoding, "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return text.count("\ufffd") <= beyond_ascii / 5


@contextmanager
def _reader(path: Path, part: str, hints: Hints, faults: Faults) -> Iterator[Any]:
    shapefile = require("shapefile", "geo", "Reading a shapefile")
    check_file(path)
    source = _companion(path, part)
    if not source.is_file():
        raise InputError(f"{source}: there is no such file. Keep it beside {path.name}.")
    try:
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            # Open files, since the library would take a name for an address to download.
            file = {part: stack.enter_context(source.open("rb"))}
            encoding = _encoding(path, hints, faults) if part == "dbf" else "utf-8"
            yield shapefile.Reader(**file, encoding=encoding, encodingErrors="replace")
    except LockerGymError:
        raise
    except (shapefile.ShapefileException, struct.error, LookupError, ValueError) as error:
        raise InputError(f"{source}: the file is damaged. Download it again.") from error
