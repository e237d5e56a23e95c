"""What ``bench``, ``study`` and ``site`` find: all that a table or a report needs."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from locker_gym.mdp.history import History


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """The results of ``bench``, and what those of ``study`` and ``site`` share with them.

    Attributes:
        description: the content of ``results.json``: ``format``, ``kind`` (``"bench"``,
            ``"study"`` or ``"site"``), ``command`` (None from Python), ``versions``, ``settings``
            (with ``env``, ``options``, ``agents``, ``seed``, ``episodes``) and ``finished``.
        episodes: a row for each agent and seed: ``agent, seed, cost, distance_m, lockers_used,
            invalid_actions, decision_ms``, the six cost parts, ``walkers, walk_m,
            longest_walk_m`` and ``error``, which is empty unless the agent raised. A replay
            adds ``date``.
        summary: indexed by ``agent``, with the columns of ``summarize``.
        examples: the first reported day as each agent played it, keyed like ``summary``. An
            agent that raised on that day is absent, and a loaded folder has none.
    """

    description: dict[str, Any]
    episodes: pd.DataFrame
    summary: pd.DataFrame
    examples: dict[Any, History] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyResults(Results):
    """The paper's four cases. ``episodes`` has a ``case`` column, which also keys the rest.

    Attributes:
        summary: indexed by ``case`` in the paper's order: ``neither``, ``lockers``,
            ``congestion-aware``, ``both``. It has the columns of ``summarize`` with ``neither``
            as the reference; ``use_lockers`` and ``routing``; and ``saving`` and
            ``distance_change``, as shares of ``neither``'s, each with ``_low`` and ``_high``.
        effects: indexed by ``effect``: what each measure saves with and without the other.
            ``case, against, saving, saving_low, saving_high``.
        routes: the example day: ``case, vehicle, route, lockers, distance_m``, with the stops'
            names as text.
    """

    effects: pd.DataFrame
    routes: pd.DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteResults(Results):
    """The best lockers for each budget. All but ``search`` is measured on the reporting days.

    ``episodes`` has a ``budget`` column, which also keys ``summary`` and ``examples``, and a
    ``rent`` column, which is a seventh part of its ``cost``. The candidates are
    the lockers of any example's ``problem.stops``.

    Attributes:
        summary: indexed by ``budget``, the most lockers allowed. ``stops`` (a tuple of stop
            numbers), ``lockers`` (their names, as text), ``rent`` and ``choosing_cost``; the
            columns of ``summarize`` with budget 0 as the reference and the rent included;
            ``saving`` with ``_low`` and ``_high``; ``walkers`` (a day), ``mean_walk_m`` and
            ``longest_walk_m``.
        lockers: a row for each budget and open locker: ``budget, stop, name, x, y`` (metres),
            ``lon, lat`` (if known), ``days_used`` (a share), ``customers`` (a day) and
            ``mean_walk_m``.
        search: every set that was tried: ``stops``, ``days`` (how many choosing days it was
            played on) and ``cost`` (its mean on these, with rent).
    """

    lockers: pd.DataFrame
    search: pd.DataFrame

    @property
    def best(self) -> tuple[int, ...]:
        """The stop numbers of the lockers to open when the budget is no limit."""
        return tuple(self.summary["stops"].iloc[-1])
