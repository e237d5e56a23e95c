"""Reading a whole table, and checking its shape."""

import difflib

from locker_gym.errors import InputError, TooLargeError
from locker_gym.files import PathLike
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.tables.columns import Columns, header_key
from locker_gym.scenarios.tables.hints import Hints
from locker_gym.scenarios.tables.layout import Layout, sniff
from locker_gym.scenarios.tables.sources import Rows, iter_rows
from locker_gym.scenarios.tables.table import Table

# A name in a code page may first come anywhere, so this much is searched for one.
_ENCODING_SAMPLE_BYTES = 2**26
_QUANTITIES = {"length", "speed"}
_TOTALS = ("total", "totals", "grandtotal", "sum", "합계", "총계")


def read_table(
    path: PathLike, columns: Columns, faults: Faults, hints: Hints, *, most_rows: int
) -> Table:
    """Read the ``columns`` that a file has. Faults in single rows go to ``faults``."""
    layout = sniff(path, columns, hints, _ENCODING_SAMPLE_BYTES)
    return build_table(layout, iter_rows(layout), columns, faults, most_rows)


def build_table(layout: Layout, rows: Rows, columns: Columns, faults: Faults, most: int) -> Table:
    """The table of these ``rows``, which are refused if there are more than ``most``."""
    _check_header(layout, columns, faults)
    header, width = list(layout.header), len(layout.header)
    table = Table(layout, [], {name: [] for name in layout.columns}, faults)
    targets = [(table.cells[name].append, at) for name, at in layout.columns.items()]
    overlong, unclosed = [], []
    for number, cells in rows:
        if cells == header or (cells[0].startswith(("#", "```")) and not any(cells[1:])):
            continue
        if len(table.rows) == most:
            raise TooLargeError(f"{layout.path}: it has more rows than the limit of {most:,}.")
        table.rows.append(number)
        last = cells
        overlong.append(layout.kind == "text" and any(cells[width:]))
        unclosed.append(layout.kind == "text" and _swallows_rows(cells, layout.delimiter, width))
        cells += [""] * (width - len(cells))
        for append, at in targets:
            append(cells[at])
    if not table.rows:
        raise InputError(f"{layout.path}: it has headings but no rows.")
    table.fault(
        overlong,
        lambda i: (
            f"it has more cells than the {width} headings. "
            f"Put quote marks round a cell that holds {layout.delimiter!r}."
        ),
    )
    if header_key(last[0]) in _TOTALS and len(table) > 1:
        faults.doubts.append(
            f"{layout.path}, row {table.rows[-1]}: if this is a row of totals, remove it."
        )
    table.fault(unclosed, lambda i: "a cell runs over the rows below. Close its quote mark.")
    return table


def _swallows_rows(cells: list[str], delimiter: str, width: int) -> bool:
    return "\n" in "".join(cells) and any(
        line.count(delimiter) >= width - 1 for cell in cells for line in cell.split("\n")[1:]
    )


def _check_header(layout: Layout, columns: Columns, faults: Faults) -> None:
    if not layout.columns:
        raise InputError(
            f"{layout.path}: no row near the top has headings such as {', '.join(columns)}. Add "
            "them, and separate cells with commas, semicolons or tabs."
        )
    keys = list(map(header_key, layout.header))
    for at in layout.columns.values():
        if keys.count(keys[at]) > 1:
            raise InputError(
                f"{layout.path}: two columns are headed '{layout.header[at]}'. Remove one."
            )
    # A quantity that is given in one unit, such as length_m, is not missed in the others.
    given = {name.rpartition("_")[0] for name in layout.columns}
    absent = {
        header_key(name): name
        for name in columns
        if name not in layout.columns and name.rpartition("_")[0] not in given & _QUANTITIES
    }
    for at, key in enumerate(keys):
        near = difflib.get_close_matches(key, absent, n=1, cutoff=0.8)
        if near and at not in layout.columns.values():
            faults.doubts.append(
                f"{layout.path}: the column '{layout.header[at]}' is not read. "
                f"Did you mean '{absent[near[0]]}'?"
            )
