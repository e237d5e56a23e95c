"""The tables that the reports show and the commands print. Each is a list of rows, by heading."""

from collections.abc import Sequence
from typing import Any

from locker_gym.evaluation.reports.wording import Label, figure, heading, interval, money_style

Rows = list[dict[str, str]]

CASE_TITLES = {
    "neither": "No lockers, shortest paths",
    "lockers": "Lockers, shortest paths",
    "congestion-aware": "No lockers, fastest paths",
    "both": "Lockers, fastest paths",
}
# The columns that hold words. So does the first of any table, and the others hold figures.
WORDS = ("Open lockers", "Seeds", "First error")


def agents(summary: Any, *, narrow: bool = False) -> Rows:
    """A ``narrow`` table leaves out the mean's own interval where it has the paired ones."""
    money, rows = money_style(summary["cost"]), []
    for agent, row in summary.iterrows():
        cells = {"Agent": str(agent), "Mean cost": interval(row, "cost", money)}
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
