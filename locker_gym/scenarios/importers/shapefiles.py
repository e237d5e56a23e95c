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
from locker_gym.scenarios.tables import Columns, Hints, Layout, Table, find_columns
from locker_gym.scenarios.tables.opening import check_file
from locker_gym.scenarios.tables.reading import build_table
from locker_gym.scenarios.tables.sources import cell_text


def is_shapefile(path: Path) -> bool:
    return path.suffix.lower() in (".shp", ".dbf")


def read_attributes(
    path: Path, columns: Columns, faults: Faults, hints: Hints, *, most_rows: int
) -> Table:
    """The attribute table, whose rows are numbered from 1."""
    with _reader(path, hints, "dbf") as reader:
        names = [field[0] for field in reader.fields[1:]]
        # Only the known fields are decoded, which saves most of the time on a national file.
        header = [names[at] for at in sorted(find_columns(names, columns).values())]
        if not header:
            raise InputError(
                f"{path}: it has no field such as {next(iter(columns)).upper()}, so it is not "
                f"standard node-link data. Its fields are {', '.join(names)}."
            )
        layout = Layout(
            path, "shapefile", hints, header=tuple(header), columns=find_columns(header, columns)
        )
        rows = (
            (record.oid + 1, [cell_text(value) for value in record])
            for record in reader.iterRecords(fields=header)
        )
        return build_table(layout, rows, columns, faults, most_rows)


def read_points(table: Table) -> tuple[Array, Array]:
    """x and y of each of the table's records."""
    with _reader(table.path, table.layout.hints, "shp") as reader:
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


def _encoding(path: Path, hints: Hints) -> str:
    """The user's choice, else the .cpg file's, else UTF-8 if it fits, else the official CP949."""
    if hints.encoding:
        return hints.encoding
    cpg = _companion(path, "cpg")
    stated = cpg.read_text("utf-8-sig", errors="replace").split() if cpg.is_file() else []
    try:
        name = codecs.lookup(stated[-1]).name
        return "cp949" if name == "euc_kr" else name
    except (IndexError, LookupError, ValueError):
        with _companion(path, "dbf").open("rb") as file:
            start = file.read(2**22)
    records = start[int.from_bytes(start[8:10], "little") :].decode("utf-8", "replace")
    # A name that is cut off at its field's width is bad UTF-8 too, so a few errors are allowed.
    beyond_ascii = len(records) - len(records.encode("ascii", "ignore"))
    return "cp949" if records.count("\ufffd") > beyond_ascii / 5 else "utf-8"


@contextmanager
def _reader(path: Path, hints: Hints, part: str) -> Iterator[Any]:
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
            yield shapefile.Reader(
                **file, encoding=_encoding(path, hints), encodingErrors="replace"
            )
    except LockerGymError:
        raise
    except (shapefile.ShapefileException, struct.error, LookupError, ValueError) as error:
        raise InputError(f"{source}: the file is damaged. Download it again.") from error
