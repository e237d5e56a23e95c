"""The report of ``site``."""

from pathlib import Path
from typing import Any

import pandas as pd

from locker_gym.evaluation.reports import charts
from locker_gym.evaluation.reports.figures import figure, interval, margin
from locker_gym.evaluation.reports.maps import maps_section
from locker_gym.evaluation.reports.markup import Markup, section, table
from locker_gym.evaluation.reports.page import INTERVALS, check_kind, write_report
from locker_gym.evaluation.reports.wording import counted, money_style
from locker_gym.evaluation.results import SiteResults
from locker_gym.files import PathLike

_MOST_MAPS = 8


def write_site_report(results: SiteResults, folder: PathLike, *, overwrite: bool = False) -> Path:
    """Write ``report.html``, and ``routes.geojson`` if the map has degrees. Returns the former."""
    check_kind(results, "site")
    summary, settings = results.summary, results.description["settings"]
    money = money_style(summary["cost"])
    # A larger budget that chooses the same lockers has the same figures, so it is drawn once.
    distinct = summary[~summary["stops"].duplicated()]
    differences = charts.interval_chart(distinct.iloc[1:], "difference", f"+{money}", _budget)
    sections = [
        section(
            "The best set for each budget",
            f"A budget is the most lockers that may open. The sets were chosen on "
            f"{counted(settings['choosing_days'], 'day')}, out of {len(results.search):,} sets "
            f"tried, and are measured here on {counted(settings['episodes'], 'other day')}. "
            f"Costs include rent. {INTERVALS}",
            _budgets(summary, money),
        ),
        differences
        and section(
            "Paired differences",
            "Each set's cost minus that with no lockers on the same day: the mean, and its 95% "
            "interval. Left of zero is cheaper.",
            differences,
        ),
        _use(results.lockers),
        _maps(results, list(distinct.index)),
        charts.parts_section(distinct, results.cost_parts, "Budget", _budget),
        charts.counts_section(distinct, results.counts, "Budget", _budget),
        charts.time_section(distinct, _budget),
    ]
    return write_report(
        results, folder, overwrite, "Where to put lockers", _finding(results), sections
    )


def _budget(budget: Any) -> str:
    return f"Budget {budget}"


def _finding(results: SiteResults) -> str:
    row, settings = results.summary.iloc[-1], results.description["settings"]
    opening = f"Under {', '.join(settings['agents'])}, the best set found"
    if not results.best:
        return f"{opening} opens no locker."
    finding = (
        f"{opening} opens {len(results.best)} of "
        f"{counted(len(settings['candidates']), 'candidate')}: {row['lockers']}. Against no "
        f"lockers, it saves {figure(row['saving'], '.1%')}{margin(row, 'saving', '.1%')}"
    )
    return finding + ("." if row["saving_low"] > 0 else ", which may be chance.")


def _budgets(summary: pd.DataFrame, money: str) -> Markup:
    rows = (
        {
            "Budget": budget,
            "Lockers": row["lockers"] or "none",
            "Mean cost": interval(row, "cost", money),
            "Saving": interval(row, "saving", ".1%") if row["stops"] else "",
            "Rent": figure(row["rent"], money),
            "Walkers a day": figure(row["walkers"], ".1f"),
            "Mean walk, m": figure(row["mean_walk_m"], ",.0f"),
            "Longest walk, m": figure(row["longest_walk_m"], ",.0f"),
        }
        for budget, row in summary.iterrows()
    )
    return table(rows, words=("Lockers",))


def _use(lockers: pd.DataFrame) -> Markup | None:
    if lockers.empty:
        return None
    first_budget = lockers.groupby("stop")["budget"].min()
    place = {"lon": ".5f", "lat": ".5f"} if "lon" in lockers else {"x": ",.0f", "y": ",.0f"}
    rows = (
        {
            "Locker": row["name"],
            "First chosen at budget": first_budget[row["stop"]],
            "Days used": figure(row["days_used"], ".0%"),
            "Customers a day": figure(row["customers"], ".1f"),
            "Mean walk, m": figure(row["mean_walk_m"], ",.0f"),
        }
        | {axis: figure(row[axis], style) for axis, style in place.items()}
        for _, row in lockers[lockers["budget"] == lockers["budget"].max()].iterrows()
    )
    return section(
        "Each locker's use", "In the best set, with no limit on the budget.", table(rows)
    )


def _maps(results: SiteResults, budgets: list[int]) -> Markup | None:
    """The best set first, and then the smallest budgets, where each locker matters most."""
    *smaller, best = budgets
    titles = {best: f"The best set (budget {best})"}
    titles |= {budget: _budget(budget) for budget in smaller[: _MOST_MAPS - 1]}
    examples = {
        title: results.examples[budget]
        for budget, title in titles.items()
        if budget in results.examples
    }
    return maps_section(examples, results.description["settings"]["seed"], siting=True)
