"""Stored benchmarks of the same days as one, with their agents pooled anew."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.errors import InputError
from locker_gym.evaluation._running.description import write_description
from locker_gym.evaluation._running.folder import clear, load_results, write_tables
from locker_gym.evaluation.pooling import RUN_OF, Pool, with_methods
from locker_gym.evaluation.reports.bench import write_bench_report
from locker_gym.evaluation.results import Results
from locker_gym.evaluation.statistics import summarize
from locker_gym.evaluation.yardsticks import YARDSTICK
from locker_gym.files import PathLike, check_empty
from locker_gym.locks import locked_folder

_AGENT = "agent '"  # how the keys of the agents' digests begin


def combine_results(
    folders: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    pool: Pool = True,
    reference: str | None = None,
    overwrite: bool = False,
) -> Results:
    """Summarize the stored results of ``bench``, from one folder or several. Nothing is played.

    The folders must hold the same days. An agent that has the same name and costs in all that
    have it counts once. If its costs differ, each one is named ``FOLDER/NAME``.

    Args:
        out: a folder for the tables and the report, which has no maps.
        pool, reference: as for ``summarize``.
        overwrite: replace the results in ``out``.
    """
    paths = [folders] if isinstance(folders, str | os.PathLike) else list(folders)
    stored: dict[str, Results] = {Path(path).as_posix(): load_results(path) for path in paths}
    if not stored:
        raise InputError("Name at least one results folder.")
    _check_same_days(stored)
    episodes, description = _joined(stored)
    episodes = with_methods(episodes, pool)
    summary = summarize(episodes, reference)
    results = Results(description=description, episodes=episodes, summary=summary)
    if out is not None:
        if Path(out).resolve() in [Path(path).resolve() for path in paths]:
            raise InputError(f"{out} holds results that are read. Write to another folder.")
        with locked_folder(out) as folder:
            if not overwrite:
                check_empty(folder)
            clear(folder)
            write_tables(folder, results)
            write_bench_report(results, folder, overwrite=True)
            write_description(folder, description)
    return results


def _days(results: Results) -> dict[str, Any]:
    """All that fixes the days, and the terms on which they were played."""
    settings, digests = (results.description[key] for key in ("settings", "digests"))
    own = {key: value for key, value in settings.items() if key not in ("env", "agents") and value}
    inputs = {key: value for key, value in digests.items() if not key.startswith(_AGENT)}
    return {"options": {}, "seed": 0} | own | inputs


def _check_same_days(stored: dict[str, Results]) -> None:
    first = next(iter(stored))
    for path, results in stored.items():
        if (kind := results.description["kind"]) != "bench":
            raise InputError(f"{path} holds the results of {kind}, and not of bench.")
        usual, own = _days(stored[first]), _days(results)
        for key in usual | own:
            if usual.get(key) != own.get(key):
                raise InputError(
                    f"{first} and {path} do not hold the same days: '{key}' is {usual.get(key)} in "
                    f"one and {own.get(key)} in the other."
                )


def _joined(stored: dict[str, Results]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The episodes, and their description."""
    by_name: dict[str, dict[str, pd.DataFrame]] = {}
    for path, results in stored.items():
        for name, rows in results.episodes.groupby("agent", sort=False):
            by_name.setdefault(str(name), {})[path] = rows
    first = next(iter(stored.values())).description
    digests = {key: one for key, one in first["digests"].items() if not key.startswith(_AGENT)}
    frames, agents = [], {}
    for name, found in by_name.items():
        costs = [rows["cost"].to_numpy(float) for rows in found.values()]
        is_one = all(np.allclose(one, costs[0], rtol=1e-9, equal_nan=True) for one in costs)
        for path in list(found)[: 1 if is_one else None]:
            new, own = name if is_one else f"{path}/{name}", stored[path].description
            frames.append(found[path].assign(agent=new))
            agents[new] = own["settings"]["agents"].get(name, name)
            digests[f"{_AGENT}{new}'"] = own["digests"].get(f"{_AGENT}{name}'")
    # Earlier releases stored fewer columns, and a figure that only some agents have would mislead.
    marks = [YARDSTICK, RUN_OF]
    shared = [key for key in frames[0] if all(key in rows for rows in frames)]
    episodes = pd.concat(frames, ignore_index=True).fillna(dict.fromkeys(marks, ""))
    settings = first["settings"] | {"agents": agents}
    description = first | {"command": None, "settings": settings, "digests": digests}
    description["counts"] = [key for key in first.get("counts", ()) if key in shared]
    description["terms"] = {"combined from": list(stored)}
    return episodes[[key for key in episodes if key in (*shared, *marks)]], description
