"""The tables that the reports show and the commands print. Each is a list of rows, by heading."""

import math
from collections.abc import Sequence
from typing import Any

from locker_gym.evaluation.reports.wording import (
    Label,
    day_name,
    each,
    figure,
    heading,
    interval,
    money_style,
)

Rows = list[dict[str, str]]

CASE_TITLES = {
    "neither": "No lockers, shortest paths",
    "lockers": "Lockers, shortest paths",
    "congestion-aware": "No lockers, fastest paths",
    "both": "Lockers, fastest paths",
}
# The columns that hold words. So does the first of any table, and the others hold figures.
WORDS = ("Open lockers", "Seeds", "First error", "Worst day", "Cause", "Method", "Changes")
_SERVICE = {
    "cost_per_parcel": ("Cost a parcel", ",.2f"),
    "on_time": ("On time", ".1%"),
    "late_min": ("Minutes late a day", ",.1f"),
    "min_per_late_parcel": ("Minutes a late parcel", ",.1f"),
    "van_hours": ("Van-hours a day", ",.1f"),
    "to_lockers": ("To lockers", ".1%"),
}


def agents(summary: Any, *, narrow: bool = False) -> Rows:
    """A ``narrow`` table leaves out the mean's own interval where it has the paired ones."""
    money, rows = money_style(summary["cost"]), []
    for agent, row in summary.iterrows():
        name = f"{agent} ({row['runs']} runs)" if row.get("runs", 1) > 1 else str(agent)
        cells = {"Agent": name, "Mean cost": interval(row, "cost", money)}
        compared = {
            f"Share of {row['reference']}": interval(row, "share", ".3f"),
            "Paired difference": interval(row, "difference", f"+{money}"),
            "Wins": figure(row["win_rate"], ".0%"),
        }
        if len(summary) > 1 and row["reference"]:
            cells |= dict.fromkeys(compared, "") if agent == row["reference"] else compared
            if narrow:
                cells["Mean cost"] = figure(row["cost"], money)
        cells |= {
            "95th percentile": figure(row.get("cost_p95", math.nan), money),
            "Worst tenth": figure(row["worst_tenth"], money),
            "km": figure(row["distance_m"] / 1000, ",.1f"),
            "Lockers": figure(row["lockers_used"], ".1f"),
            "ms a decision": figure(row["decision_ms"], ",.3f"),
        }
        if summary["invalid_actions"].any():
            cells["Illegal actions"] = figure(row["invalid_actions"], ".1f")
        if summary["failed"].any():
            cells["Failed"] = str(row["failed"])
        rows.append(cells)
    return rows


def runs(results: Any) -> Rows:
    """Each pooled run on its own, from results that ``with_yardsticks_marked`` has prepared."""
    from locker_gym.evaluation.pooling import RUN, ended_by_all

    if RUN not in results.episodes:
        return []
    summary, rows = results.summary, []
    reference, money = summary["reference"].iloc[0], money_style(summary["cost"])
    ended = {key: ended_by_all(own) for key, own in results.episodes.groupby("agent", sort=False)}
    base = ended[reference].groupby("seed")["cost"].mean() if reference in ended else None
    for method, days in ended.items():
        for run, own in days[days[RUN] != ""].groupby(RUN):
            cells = {"Run": run, "Method": method, "Mean cost": figure(own["cost"].mean(), money)}
            if base is not None:
                paired = own[own["seed"].isin(base.index)]
                total = float(base[paired["seed"]].sum()) or math.nan
                cells[f"Share of {reference}"] = figure(paired["cost"].sum() / total, ".3f")
            rows.append(cells)
    return rows


def suite_settings(results: Any, *, narrow: bool = False) -> Rows:
    """For each setting of a suite, the reference's mean cost and the others' shares of it."""
    from locker_gym.evaluation.pooling import as_played
    from locker_gym.evaluation.statistics import SETTING, summarize

    summary, rows = results.summary, []
    reference, money = summary["reference"].iloc[0], money_style(summary["cost"])
    for name, changes in results.description["settings"].get("suite", {}).items():
        if (own := results.episodes[results.episodes[SETTING] == name]).empty:
            continue
        cells = {"Setting": name}
        for agent, row in summarize(as_played(own), reference or None).iterrows():
            if agent == reference or not reference:
                cells[f"Cost of {agent}"] = figure(row["cost"], money)
            else:
                cells[str(agent)] = interval(row, "share", ".3f")
        words = ", ".join(f"{key}={value}" for key, value in changes.items())
        rows.append(cells if narrow else cells | {"Changes": words or "none"})
    return rows


def service(results: Any, label: Label = str) -> Rows:
    """From the episodes, since the summaries that earlier releases stored lack these figures."""
    from locker_gym.evaluation.statistics import service_figures

    by, episodes = results.summary.index.name, results.episodes
    figures = {key: service_figures(episodes[episodes[by] == key]) for key in results.summary.index}
    columns = dict(_SERVICE)
    if any(row.get("cost_per_parcel", 0) >= 1000 for row in figures.values()):
        columns["cost_per_parcel"] = ("Cost a parcel", ",.0f")
    return [
        {heading(by): label(key)}
        | {
            words.replace("a day", each(results.period)): interval(row, name, style)
            for name, (words, style) in columns.items()
            if name in row
        }
        for key, row in figures.items()
        if row
    ]


def lateness(results: Any, label: Label = str) -> Rows:
    """Percentiles of the parcels' minutes late. Summaries of earlier releases have none."""
    summary = results.summary
    columns = [name for name in summary if name.startswith("lateness_p")]
    return [
        {heading(summary.index.name): label(key)}
        | {
            f"{name.removeprefix('lateness_p')}% of parcels": figure(row[name], ",.1f")
            for name in columns
        }
        for key, row in summary.iterrows()
        if columns
    ]


def worst_days(results: Any, label: Label = str) -> Rows:
    """The day with the most late parcels, and among equals the dearest."""
    by, ended, rows = results.summary.index.name, results.episodes.dropna(subset="cost"), []
    has_days = {"late_parcels", "orders"} <= set(ended) and results.period == "day"
    for key in results.summary.query("episodes > 0").index if has_days else ():
        day = ended[ended[by] == key].sort_values(["late_parcels", "cost"]).iloc[-1]
        on_time = 1 - day["late_parcels"] / day["orders"] if day["orders"] else math.nan
        rows.append(
            {
                heading(by): label(key),
                "Worst day": day_name(day.get("date", day["seed"])),
                "Orders": figure(day["orders"], ",.0f"),
                "Late parcels": figure(day["late_parcels"], ",.0f"),
                "On time": figure(on_time, ".1%"),
                "Cost": figure(day["cost"], money_style(ended["cost"])),
            }
        )
    return rows


def cases(summary: Any) -> Rows:
    money = money_style(summary["cost"])
    return [
        {
            "Case": CASE_TITLES[case],
            "Mean cost": interval(row, "cost", money),
            "Saving": "" if case == "neither" else interval(row, "saving", ".1%"),
            "km": figure(row["distance_m"] / 1000, ",.1f"),
            "Change in km": "" if case == "neither" else interval(row, "distance_change", "+.1%"),
            "Lockers used": figure(row["lockers_used"], ".1f"),
            "95th percentile": figure(row.get("cost_p95", math.nan), money),
            "Worst tenth": figure(row["worst_tenth"], money),
        }
        for case, row in summary.iterrows()
    ]


def budgets(summary: Any) -> Rows:
    money = money_style(summary["cost"])
    return [
        {
            "Budget": str(budget),
            "Open lockers": row["lockers"] or "none",
            "Mean cost": interval(row, "cost", money),
            "Saving": interval(row, "saving", ".1%") if row["stops"] else "",
            "Rent": figure(row["rent"], money),
            "Used a day": figure(row["lockers_used"], ".1f"),
            "Walkers a day": figure(row["walkers"], ".1f"),
            "Mean walk, m": figure(row["mean_walk_m"], ",.0f"),
            "Longest walk, m": figure(row["longest_walk_m"], ",.0f"),
        }
        for budget, row in summary.iterrows()
    ]


def settings(results: Any) -> Rows:
    summary, best, kept = results.summary, results.best, results.kept
    money, rows = money_style(summary["cost"]), []
    for setting, row in summary.iterrows():
        cells = {heading(key): str(row[results.column_of(key)]) for key in results.varied}
        cells["Mean cost"] = interval(row, "cost", money)
        is_reference = setting == row["reference"]
        cells["Paired difference"] = (
            "" if is_reference else interval(row, "difference", f"+{money}")
        )
        if "on_time" in row:
            cells["On time"] = interval(row, "on_time", ".1%")
            cells["Level kept"] = (
                "cheapest" if setting == best else "yes" if kept[setting] else "no"
            )
        if summary["failed"].any():
            cells["Failed"] = str(row["failed"])
        rows.append(cells)
    return rows


def best_lockers(lockers: Any) -> Rows:
    """The use of each locker in the best set, with no limit on the budget."""
    first_budget = lockers.groupby("stop")["budget"].min()
    place = {"lon": ".5f", "lat": ".5f"} if "lon" in lockers else {"x": ",.0f", "y": ",.0f"}
    return [
        {
            "Locker": row["name"],
            "First budget": str(first_budget[row["stop"]]),
            "Days used": figure(row["days_used"], ".0%"),
            "Customers a day": figure(row["customers"], ".1f"),
            "Mean walk, m": figure(row["mean_walk_m"], ",.0f"),
        }
        | {axis: figure(row[axis], style) for axis, style in place.items()}
        for _, row in lockers[lockers["budget"] == lockers["budget"].max()].iterrows()
    ]


def means(summary: Any, columns: Sequence[str], style: str = ",.1f", label: Label = str) -> Rows:
    """Some columns as they are, such as the counts or the parts of the cost."""
    return [
        {heading(summary.index.name): label(key)}
        | {heading(name): figure(row[name], style) for name in columns}
        for key, row in summary.iterrows()
    ]
