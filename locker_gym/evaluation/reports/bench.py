"""The report of ``bench``."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from locker_gym.evaluation.pooling import as_played
from locker_gym.evaluation.reports import charts, tables
from locker_gym.evaluation.reports.maps import maps_section
from locker_gym.evaluation.reports.markup import Markup, table_section
from locker_gym.evaluation.reports.occupancy import occupancy_section
from locker_gym.evaluation.reports.page import INTERVALS, check_kind, write_report
from locker_gym.evaluation.reports.timelines import timelines_section
from locker_gym.evaluation.reports.wording import (
    POOLED,
    by_chance,
    each,
    heading,
    interval,
    margin,
    money,
    setting_note,
)
from locker_gym.evaluation.results import Results, with_yardsticks_marked
from locker_gym.evaluation.statistics import service_figures
from locker_gym.evaluation.yardsticks import yardsticks
from locker_gym.files import PathLike
from locker_gym.wording import counted

_RUNS = "Each run that is pooled above. Any pictures below are of a method's first run."


def write_bench_report(results: Results, folder: PathLike, *, overwrite: bool = False) -> Path:
    """Write ``report.html``, and ``routes.geojson`` if the map has degrees. Returns the former."""
    check_kind(results, "bench")
    results = with_yardsticks_marked(results)
    summary = results.summary
    note = f"{INTERVALS} One {results.period} in 20 costs more than the 95th percentile."
    note += f" The worst tenth is the mean cost of the dearest tenth of {results.period}s."
    if yardsticks(summary).any():
        note += " No real dispatcher knows in advance what a yardstick is told."
    if "runs" in summary:
        note += f" {POOLED}"
    sections = [
        table_section("Results", note, tables.agents(summary)),
        table_section("By setting", setting_note(results), tables.suite_settings(results)),
        table_section("Runs", _RUNS, tables.runs(results)),
        failures_section(as_played(results.episodes), "agent"),
        charts.service_section(results),
        charts.differences_section(summary, "agent", f"of {summary['reference'].iloc[0]}"),
        charts.days_section(results),
        *charts.cost_sections(results, summary),
        occupancy_section(results.examples, results.example_day),
        maps_section(results.examples, results.example_day),
        timelines_section(results.examples, results.example_day),
    ]
    return write_report(
        results, folder, overwrite, "Agents compared", [_finding(results)], sections
    )


def _finding(results: Results) -> str:
    summary, told = results.summary, yardsticks(results.summary)
    if told.all():
        return "Only a yardstick played, so there is no agent to rank."
    summary = summary[~told]
    # A mean that lacks the days on which an agent failed cannot be ranked with the others.
    whole = summary[summary["failed"] == 0]
    if whole.empty:
        return "No agent finished every episode."
    row = whole.sort_values("cost", kind="stable").iloc[0]
    best, reference = row.name, row["reference"]
    cost = f"{money(row, 'cost', whole['cost'], results.currency)} {each(results.period)}"
    service = _punctuality(results.episodes, [best, *whole.index])
    if len(summary) == 1:
        return f"{best} costs {cost}.{service}"
    among = " of those that finished every episode" * (len(whole) < len(summary))
    aside = ", the yardstick aside" * bool(told.any())
    finding = f"{best} has the lowest mean cost{among}{aside}: {cost}."
    if best != reference and row["share"] < 1:
        finding += f" That is {1 - row['share']:.1%}{margin(row, 'share', '.1%')} below {reference}"
        finding += f"{by_chance(row['difference_high'] < 0)}."
    return finding + service


def _punctuality(episodes: pd.DataFrame, agents: list[Any]) -> str:
    """The first agent's share on time, and the best share if another has it."""
    figures = {name: service_figures(episodes[episodes["agent"] == name]) for name in agents}
    if math.isnan(figures[agents[0]].get("on_time", math.nan)):
        return ""
    words = f" It has {interval(figures[agents[0]], 'on_time', '.1%')} of parcels on time"
    if (other := max(agents, key=lambda name: figures[name]["on_time"])) != agents[0]:
        words += f", where {other} has {interval(figures[other], 'on_time', '.1%')}"
    return f"{words}."


def failures_section(episodes: pd.DataFrame, by: str) -> Markup | None:
    failed = episodes[episodes["error"] != ""]
    rows = [
        {
            heading(by): str(key),
            "Seeds": ", ".join(map(str, days["seed"])),
            "First error": days["error"].iloc[0],
        }
        for key, days in failed.groupby(by, sort=False)
    ]
    note = f"An agent failed in {counted(len(failed), 'episode')}, which the means leave out."
    return table_section("Failures", note, rows)
