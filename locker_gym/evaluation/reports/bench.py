"""The report of ``bench``."""

from pathlib import Path

import pandas as pd

from locker_gym.evaluation.reports import charts, tables
from locker_gym.evaluation.reports.maps import maps_section
from locker_gym.evaluation.reports.markup import Markup, section, table
from locker_gym.evaluation.reports.page import INTERVALS, check_kind, write_report
from locker_gym.evaluation.reports.timelines import timelines_section
from locker_gym.evaluation.reports.wording import counted, interval, margin, money_style
from locker_gym.evaluation.results import Results, with_yardsticks_marked
from locker_gym.evaluation.yardsticks import yardsticks
from locker_gym.files import PathLike


def write_bench_report(results: Results, folder: PathLike, *, overwrite: bool = False) -> Path:
    """Write ``report.html``, and ``routes.geojson`` if the map has degrees. Returns the former."""
    check_kind(results, "bench")
    results = with_yardsticks_marked(results)
    summary = results.summary
    note = f"{INTERVALS} The worst tenth is the mean cost of the dearest tenth of days."
    if yardsticks(summary).any():
        note += " No real dispatcher knows the day's orders in advance, as a yardstick does."
    sections = [
        section("Results", note, table(tables.agents(summary))),
        _failures(results.episodes),
        charts.differences_section(summary, "agent", f"of {summary['reference'].iloc[0]}"),
        *charts.cost_sections(results, summary),
        maps_section(results.examples, results.description["settings"]["seed"]),
        timelines_section(results.examples, results.description["settings"]["seed"]),
    ]
    return write_report(results, folder, overwrite, "Agents compared", _finding(summary), sections)


def _finding(summary: pd.DataFrame) -> str:
    told = yardsticks(summary)
    if told.all():
        return "Only a yardstick played, so there is no agent to rank."
    summary = summary[~told]
    # A mean that lacks the days on which an agent failed cannot be ranked with the others.
    whole = summary[summary["failed"] == 0]
    if whole.empty:
        return "No agent finished every episode."
    row = whole.sort_values("cost", kind="stable").iloc[0]
    best, reference, money = row.name, row["reference"], money_style(whole["cost"])
    cost = f"{interval(row, 'cost', money)} a day"
    if len(summary) == 1:
        return f"{best} costs {cost}."
    among = " of those that finished every episode" * (len(whole) < len(summary))
    aside = ", the yardstick aside" * bool(told.any())
    finding = f"{best} has the lowest mean cost{among}{aside}: {cost}."
    if best != reference and row["share"] < 1:
        finding += f" That is {1 - row['share']:.1%}{margin(row, 'share', '.1%')} below {reference}"
        finding += "." if row["difference_high"] < 0 else ", which may be chance."
    return finding


def _failures(episodes: pd.DataFrame) -> Markup | None:
    failed = episodes[episodes["error"] != ""]
    if failed.empty:
        return None
    rows = (
        {
            "Agent": str(agent),
            "Seeds": ", ".join(map(str, days["seed"])),
            "First error": days["error"].iloc[0],
        }
        for agent, days in failed.groupby("agent", sort=False)
    )
    note = f"An agent failed in {counted(len(failed), 'episode')}, which the means leave out."
    return section("Failures", note, table(rows))
