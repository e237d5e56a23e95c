"""Which agents are runs of one method, such as its training seeds, and so share a row."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from locker_gym.errors import InputError

RUN_OF = "run_of"  # a column that episodes have only if some are pooled: the method, or empty
RUN = "pooled_run"  # the run's own name, once the method's has taken its place

Pool = bool | str | Sequence[str] | Mapping[str, str | Sequence[str]]


def methods_of(names: Iterable[Any], pool: Pool, known: Mapping[Any, str]) -> dict[Any, str]:
    """The method of each agent that has one. ``pool`` adds to those that are ``known``."""
    agents, asked = list(names), dict[Any, str]()
    for method, patterns in _patterns(pool).items():
        for pattern in patterns:
            wanted = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.DOTALL)
            if not (runs := [name for name in agents if wanted.fullmatch(str(name))]):
                listed = ", ".join(map(str, agents))
                raise InputError(f"There is no '{pattern}' to pool among {listed}.")
            for run in runs:
                if asked.setdefault(run, method) != method:
                    raise InputError(f"'{run}' is a run of both '{asked[run]}' and '{method}'.")
    methods = {} if pool is False else {**known, **asked}
    for name in agents:
        if name not in methods and name in methods.values():
            raise InputError(f"'{name}' names both an agent and a pool. Rename the pool.")
    return methods


def _patterns(pool: Pool) -> dict[str, list[str]]:
    given: Any = {} if pool is None or isinstance(pool, bool) else pool
    if not isinstance(given, Mapping):
        given = {str(one): one for one in _listed(given)}
    patterns = {str(name).strip(): _listed(own) for name, own in given.items()}
    for name, own in patterns.items():
        if not name or not own or not all(isinstance(one, str) for one in own):
            raise InputError(
                f'A pool has a name and a pattern, as in {{"ppo": "runs/ppo-*"}}, not {pool!r}.'
            )
    return patterns


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def with_methods(episodes: pd.DataFrame, pool: Pool = True, by: str = "agent") -> pd.DataFrame:
    """The episodes with the column ``run_of`` as ``pool`` asks, or without it if none is pooled."""
    marked = episodes[episodes[RUN_OF].fillna("") != ""] if RUN_OF in episodes else episodes[:0]
    known = dict(zip(marked[by], marked.get(RUN_OF, ()), strict=True)) if by == "agent" else {}
    methods = methods_of(episodes[by].unique(), pool, known)
    frame = episodes.drop(columns=RUN_OF, errors="ignore")
    if methods:
        frame.insert(1, RUN_OF, [methods.get(name, "") for name in frame[by]])
    return frame


def under_methods(episodes: pd.DataFrame, by: str = "agent") -> pd.DataFrame:
    """The episodes with each pooled run under its method's name."""
    if RUN_OF not in episodes:
        return episodes
    is_run, names = episodes[RUN_OF] != "", episodes[by].astype(object)
    changed = {by: names.mask(is_run, episodes[RUN_OF]), RUN: names.astype(str).where(is_run, "")}
    return episodes.assign(**changed).drop(columns=RUN_OF)


def as_played(episodes: pd.DataFrame) -> pd.DataFrame:
    """The reverse of ``under_methods``."""
    if RUN not in episodes:
        return episodes
    is_run, names = episodes[RUN] != "", episodes["agent"]
    changed = {"agent": names.mask(is_run, episodes[RUN]), RUN_OF: names.where(is_run, "")}
    return episodes.assign(**changed).drop(columns=RUN)


def count_runs(episodes: pd.DataFrame) -> int:
    """Of one method's episodes."""
    return max(episodes[RUN].nunique(), 1) if RUN in episodes else 1


def ended_by_all(episodes: pd.DataFrame) -> pd.DataFrame:
    """One method's episodes on the days that all its runs finished, by run and then by seed."""
    ended, runs = episodes[episodes["cost"].notna()], count_runs(episodes)
    if runs == 1:
        return ended
    is_shared = ended.groupby("seed")["cost"].transform("size") == runs
    return ended[is_shared.to_numpy()].sort_values([RUN, "seed"])
