"""What ``bench``, ``study``, ``site`` and ``sweep`` find: all that a table or a report needs."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from locker_gym.evaluation.pooling import under_methods
from locker_gym.evaluation.ranking import column_of, keeps_level
from locker_gym.evaluation.reports.findings import Findings
from locker_gym.evaluation.reports.locker_advice import Advice
from locker_gym.evaluation.reports.wording import generated_note, settings_words
from locker_gym.evaluation.yardsticks import marked_names
from locker_gym.mdp.history import History
from locker_gym.wording import counted, format_cost

# Version 0.1.0 did not store their names.
_FIRST_COST_PARTS = ("driving", "service", "locker", "walking", "overtime", "penalty")
_MOST_SHOWN = 6


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Results:
    """The results of ``bench``, and what those of the other commands share with them.

    Attributes:
        description: the content of ``results.json``: ``format``, ``kind`` (such as
            ``"bench"``), ``command`` (None from Python), ``versions``, ``settings`` (with ``env``,
            ``options``, ``agents``, ``seed``, ``episodes``), ``currency``, ``generated``
            (the parts of the scenario that are) and ``finished``.
        episodes: a row for each agent and seed: ``agent, seed, cost, distance_m, lockers_used,
            invalid_actions, decision_ms``, the parts of the cost, ``walkers, walk_m,
            longest_walk_m``, any further counts, and ``error``, which is empty unless the episode
            failed. Same-day delivery adds ``late_min``, ``van_hours`` and ``minutes_late``, a
            replay adds ``date``, and a run with a yardstick adds ``yardstick``. A suite adds
            ``suite_setting``, and pooling adds ``run_of``, the method of each pooled agent.
        summary: indexed by ``agent``, with the columns of ``summarize``.
        examples: the first reported day as each agent played it, keyed like ``summary``. An
            agent that failed on that day is absent, and a loaded folder has none. A pool has its
            first run's.
    """

    description: dict[str, Any]
    episodes: pd.DataFrame
    summary: pd.DataFrame
    examples: dict[Any, History] = field(default_factory=dict)

    @property
    def cost_parts(self) -> list[str]:
        """The columns of ``episodes`` and ``summary`` that add up to ``cost``."""
        parts = self.description.get("cost_parts", _FIRST_COST_PARTS)
        return [part for part in (*parts, "vans", "rent") if part in self.summary]

    @property
    def counts(self) -> list[str]:
        """The columns that count things in a day, such as same-day delivery's ``orders``."""
        return list(self.description.get("counts", ()))

    @property
    def period(self) -> str:
        """What a row's figures are for: "day", or "episode" where that has many days."""
        return "episode" if "days" in self.counts else "day"

    @property
    def currency(self) -> str:
        """That of the costs, or empty if the scenario names none."""
        return str(self.description.get("currency", ""))

    @property
    def generated(self) -> str:
        """A sentence on what in these results is generated; empty if nothing is."""
        settings = self.description["settings"]
        if "generated" in self.description:
            proposed = ["the lockers' sites"] * bool(settings.get("proposed"))
            return generated_note([*self.description["generated"], *proposed])
        if settings["env"].startswith(("LockerGym/", "bundled:")):
            return generated_note(["the bundled city and all that happens in it"])
        return "The release that stored these results did not note which parts are generated."

    @property
    def example_day(self) -> int | str:
        """The examples' seed, or in a replay their date."""
        settings = self.description["settings"]
        day: int | str = (settings.get("replay") or [settings["seed"]])[0]
        return day

    def __repr__(self) -> str:
        settings = self.description["settings"]
        days = counted(settings["episodes"], "episode")
        return f"{type(self).__name__}({settings['env']}, {days} each; {self._finding()})"

    def _finding(self) -> str:
        means = self.summary["cost"].rename(marked_names(self.summary))
        costs = [f"{name} {format_cost(cost)}" for name, cost in means.items()]
        return f"mean cost: {', '.join(costs[:_MOST_SHOWN])}{', ...' * (len(costs) > _MOST_SHOWN)}"


def only(results: Results, keys: Any) -> Results:
    """Some rows of the summary, and their episodes."""
    is_kept = results.episodes[results.summary.index.name].isin(keys)
    return replace(results, summary=results.summary.loc[keys], episodes=results.episodes[is_kept])


def with_yardsticks_marked(results: Results) -> Results:
    """A benchmark's results for display, in which a yardstick's very name says what it is.

    The episodes of pooled runs go under their method's name, as in the summary.
    """
    names = marked_names(results.summary)
    return replace(
        results,
        episodes=under_methods(results.episodes).replace({"agent": names}),
        summary=results.summary.rename(index=names).replace({"reference": names}),
        examples={names.get(name, name): day for name, day in results.examples.items()},
    )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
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

    def _finding(self) -> str:
        savings = self.summary["saving"].drop("neither").items()
        return f"savings: {', '.join(f'{case} {saving:.1%}' for case, saving in savings)}"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SiteResults(Results):
    """The best lockers for each budget. All but ``search`` is measured on the reporting days.

    ``episodes`` has a ``budget`` column, which also keys ``summary`` and ``examples``, and a
    ``rent`` column, which is a further part of its ``cost``. The candidates are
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

    def _finding(self) -> str:
        if not self.best:
            return "no locker pays"
        return f"best: stops {list(self.best)}, saving {self.summary['saving'].iloc[-1]:.1%}"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LockerPlanResults(Results):
    """What ``site`` finds over days. ``budget``, a number of lockers, keys the first two tables.

    ``episodes`` and the means in ``summary`` are for a whole episode, and include the ``rent``.
    ``examples`` has only the advised budget. Figures with ``_low`` and ``_high`` have an interval.

    Attributes:
        summary: also ``stops``, ``lockers`` and ``compartments``; ``saved``, the cash saved in a
            day; ``saving``, as a share; and ``gain``, what the last locker saves in a day. The
            last budget may be one more than is advised.
        lockers: the advised ones: ``locker, lon, lat, compartments``, a count for each size,
            ``peak_compartments, parcels_a_day, turned_away`` (a share), ``street, x, y``.
        what_if: those lockers under each ``value`` of each ``assumption``, where ``is_own`` marks
            the plan's: a day's ``cash``, ``saved`` and ``saving``; ``cash_change`` and
            ``driving_change`` from the plan's own; the shares ``accepted``, ``to_lockers``,
            ``turned_away`` and ``on_time``; and ``overtime``. A ``start`` is in hours. If no locker
            is advised, it is for the best single one.
    """

    lockers: pd.DataFrame
    what_if: pd.DataFrame

    @property
    def best(self) -> tuple[int, ...]:
        """The stop numbers of the lockers that are advised."""
        return tuple(self.summary["stops"].loc[self.description["advised"]])

    @property
    def findings(self) -> list[str]:
        """The report's sentences on the advice, the money and the assumptions."""
        advice = Advice(self)
        return [*advice.headline(), *advice.answers()]

    def _finding(self) -> str:
        saving = self.summary["saving"].loc[len(self.best)]
        return f"{counted(len(self.best), 'locker')}, saving {saving:.1%}"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SweepResults(Results):
    """Every combination of the varied settings.

    ``episodes`` has a ``setting`` column, such as ``"vehicles=2, lockers=4"``, which also keys
    ``summary``. Both have a column for each varied key, and ``vans`` and ``rent``, the fixed parts
    of ``cost``. ``examples`` has only the summary's reference.

    Attributes:
        summary: the columns of ``summarize``, with ``best`` as the reference, or else the setting
            that is most often on time; ``fleet``, the number of vans; and ``lockers_open``.
    """

    @property
    def varied(self) -> dict[str, list[Any]]:
        """The values that were tried for each key."""
        return dict(self.description["settings"]["vary"])

    @property
    def on_time(self) -> float:
        """The service level: the share of parcels that must be on time."""
        return float(self.description["terms"]["on_time"])

    @property
    def kept(self) -> "pd.Series[bool]":
        """For each setting, whether it keeps the service level."""
        return keeps_level(self.summary, self.on_time)

    @property
    def best(self) -> str | None:
        """The cheapest setting that keeps the service level, if any does."""
        setting: str = self.summary["reference"].iloc[0]
        return setting if self.kept[setting] else None

    @property
    def findings(self) -> list[str]:
        """The report's sentences on the best setting, the vans, the promise and the lockers."""
        return Findings(self.description, self.summary, self.episodes).sentences()

    column_of = staticmethod(column_of)

    def words(self, setting: Any, keys: Iterable[str] = ()) -> str:
        """A setting, or only some of its keys, as a phrase such as "2 vans and 4 lockers"."""
        row = self.summary.loc[setting]
        return settings_words({key: row[column_of(key)] for key in keys or self.varied})

    def _finding(self) -> str:
        return f"best: {self.best}" if self.best else "no setting keeps the service level"
