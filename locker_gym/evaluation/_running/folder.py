"""The results folder, format 1: claiming it, writing it and reading it back."""

import dataclasses
from pathlib import Path
from typing import Any

import pandas as pd

from locker_gym.errors import InputError
from locker_gym.evaluation._running.description import (
    DESCRIPTION,
    differences,
    read_description,
)
from locker_gym.evaluation.pooling import RUN_OF
from locker_gym.evaluation.results import (
    LockerPlanResults,
    Results,
    SiteResults,
    StudyResults,
    SweepResults,
)
from locker_gym.evaluation.statistics import LATENESS, SETTING
from locker_gym.evaluation.yardsticks import YARDSTICK
from locker_gym.files import PathLike, atomic_path, check_empty
from locker_gym.scenarios.tables.writing import csv_bytes, unguarded

JOURNAL = "journal.jsonl"
_TYPES = {
    "bench": Results,
    "study": StudyResults,
    "site": SiteResults,
    "locker_plan": LockerPlanResults,
    "sweep": SweepResults,
    "compete": Results,
}
_INDEXED = ("summary", "effects")  # the tables whose first column names their rows
_TEXT = (
    *("agent", "case", "against", "effect", "routing", "date", "instance", "error"),
    *(
        "route",
        "lockers",
        "name",
        "stops",
        "setting",
        "variant",
        "assumption",
        "street",
        LATENESS,
        RUN_OF,
        SETTING,
        YARDSTICK,
    ),
)
_REPORTS = ("report.html", "routes.geojson")


def earlier_part(
    path: PathLike, description: dict[str, Any], *, resume: bool, overwrite: bool
) -> dict[str, Any] | None:
    """The description of this very run as the folder has it; None if the run starts afresh.

    Nothing is written. A folder that holds anything else is refused.
    """
    folder = Path(path)
    if overwrite:
        return None
    if not (folder / DESCRIPTION).is_file():
        check_empty(folder)
        return None
    saved = read_description(folder)
    if causes := differences(saved, description):
        raise other_run(folder, "; ".join(causes))
    if saved["finished"] and not resume:
        raise InputError(
            f"{folder} holds this run, finished. Pass --resume to keep its episodes, "
            "or --overwrite to play them again."
        )
    return saved


def other_run(folder: PathLike, cause: str) -> InputError:
    return InputError(
        f"{folder} holds a run with other settings: {cause}. "
        "Choose another folder, or pass --overwrite."
    )


def clear(folder: Path) -> None:
    """Remove what an earlier run wrote, so that none of it passes for this one's."""
    names = [JOURNAL]
    if (folder / DESCRIPTION).is_file():
        try:
            tables = _tables(_TYPES[read_description(folder)["kind"]])
        except InputError:
            tables = []
        names += [*(f"{table}.csv" for table in tables), *_REPORTS, DESCRIPTION]
    for name in names:
        (folder / name).unlink(missing_ok=True)


def write_tables(folder: Path, results: Results) -> None:
    for name in _tables(type(results)):
        table = getattr(results, name)
        table = table.reset_index() if name in _INDEXED else table
        with atomic_path(folder / f"{name}.csv") as scratch:
            scratch.write_bytes(csv_bytes({key: _cells(table[key]) for key in table}))


def _cells(column: pd.Series) -> Any:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return [" ".join(map(str, cell)) if isinstance(cell, tuple) else str(cell) for cell in column]


def load_results(folder: PathLike) -> Any:
    """The ``Results`` in a folder, of the kind that its command gives, without example days."""
    path = Path(folder)
    description = read_description(path)
    if not description["finished"]:
        raise InputError(f"{path} holds an unfinished run. Run its command again to finish it.")
    kind = _TYPES[description["kind"]]
    are_text = {
        SweepResults.column_of(key): not all(isinstance(value, int | float) for value in values)
        for key, values in description["settings"].get("vary", {}).items()
    }
    tables = {name: _read_table(path / f"{name}.csv", are_text) for name in _tables(kind)}
    return kind(description=description, **tables)


def _tables(kind: type[Results]) -> list[str]:
    return [part.name for part in dataclasses.fields(kind) if part.type is pd.DataFrame]


def _read_table(path: Path, are_text: dict[str, bool]) -> pd.DataFrame:
    """``are_text`` has the columns of a sweep's varied keys."""
    try:
        # Read as text first: an agent may be called "007" or "NA".
        table = pd.read_csv(path, encoding="utf-8-sig", dtype=str, keep_default_na=False)
        for key in table:
            is_text = key in _TEXT or (key == "reference" and "budget" not in table)
            is_text |= (path.stem, key) == ("lockers", "locker")  # elsewhere it is a cost
            is_text = are_text.get(str(key), is_text)
            table[key] = table[key].map(unguarded) if is_text else _values(table[key])
        if "stops" in table:
            table["stops"] = [tuple(map(int, cell.split())) for cell in table["stops"]]
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is missing or damaged ({error}).") from error
    return table.set_index(table.columns[0]) if path.stem in _INDEXED else table


def _values(cells: pd.Series) -> pd.Series:
    """Numbers to the last bit, which pandas' own parser does not promise."""
    if cells.str.lower().isin(["true", "false"]).all():
        return cells.str.lower() == "true"
    if cells.str.fullmatch(r"-?\d{1,18}").all():
        return cells.map(int)
    return cells.map(lambda cell: float(cell or "nan"))
