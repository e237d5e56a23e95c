"""The report of ``study``."""

from pathlib import Path
from typing import Any

import pandas as pd

from locker_gym.evaluation.reports import charts
from locker_gym.evaluation.reports.figures import figure, interval, margin
from locker_gym.evaluation.reports.maps import maps_section
from locker_gym.evaluation.reports.markup import Markup, section, table
from locker_gym.evaluation.reports.page import INTERVALS, check_kind, write_report
from locker_gym.evaluation.reports.timelines import timelines_section
from locker_gym.evaluation.reports.wording import money_style
from locker_gym.evaluation.results import StudyResults
from locker_gym.files import PathLike

_TITLES = {
    "neither": "No lockers, shortest paths",
    "lockers": "Lockers, shortest paths",
    "congestion-aware": "No lockers, fastest paths",
    "both": "Lockers, fastest paths",
}


def write_study_report(results: StudyResults, folder: PathLike, *, overwrite: bool = False) -> Path:
    """Write ``report.html``, and ``routes.geojson`` if the map has degrees. Returns the former."""
    check_kind(results, "study")
    summary, settings = results.summary, results.description["settings"]
    money = money_style(summary["cost"])
    examples = {_title(case): history for case, history in results.examples.items()}
    sections = [
        section(
            "The four cases",
            f"Fastest paths are the congestion-aware ones. Changes are against the first row. "
            f"{INTERVALS}",
            _table(summary, money),
        ),
        section(
            "Paired differences",
            "Each case's cost minus that with no lockers and shortest paths on the same day: the "
            "mean, and its 95% interval. Left of zero is cheaper.",
            charts.interval_chart(summary.drop(index="neither"), "difference", f"+{money}", _title),
        ),
        section(
            "What each measure saves",
            "As a share of the cost without it, with its 95% interval.",
            charts.interval_chart(results.effects, "saving", ".1%", str.capitalize),
        ),
        maps_section(examples, settings["seed"]),
        timelines_section(examples, settings["seed"]),
        charts.parts_section(summary, results.cost_parts, "Case", _title),
        charts.counts_section(summary, results.counts, "Case", _title),
        charts.time_section(summary, _title),
    ]
    finding = (
        f"Under {', '.join(settings['agents'])}, the mean cost changes by "
        f"{_change(summary, 'lockers')} with lockers, by {_change(summary, 'congestion-aware')} "
        f"with fastest paths, and by {_change(summary, 'both')} with both."
    )
    return write_report(results, folder, overwrite, "Lockers and congestion", finding, sections)


def _title(case: Any) -> str:
    return _TITLES[case]


def _change(summary: pd.DataFrame, case: str) -> str:
    row: Any = summary.loc[case]
    return figure(-row["saving"], "+z.1%") + margin(row, "saving", ".1%")


def _table(summary: pd.DataFrame, money: str) -> Markup:
    return table(
        {
            "Case": _title(case),
            "Mean cost": interval(row, "cost", money),
            "Saving": "" if case == "neither" else interval(row, "saving", ".1%"),
            "km": figure(row["distance_m"] / 1000, ",.1f"),
            "Change in km": "" if case == "neither" else interval(row, "distance_change", "+.1%"),
            "Lockers used": figure(row["lockers_used"], ".1f"),
            "Worst tenth": figure(row["worst_tenth"], money),
        }
        for case, row in summary.iterrows()
    )
