"""The tables of a siting run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.evaluation.intervals import saving_interval
from locker_gym.evaluation.player import Outcome
from locker_gym.evaluation.subsets import Subset
from locker_gym.evaluation.summary import summarize
from locker_gym.mdp.problem import Problem

_LOCKER_COLUMNS = "budget stop name x y lon lat days_used customers mean_walk_m"


def budget_table(
    episodes: pd.DataFrame, chosen: Sequence[Subset], search: pd.DataFrame, problem: Problem
) -> pd.DataFrame:
    choosing_costs = dict(zip(search["stops"], search["cost"], strict=True))
    without = episodes[episodes["budget"] == 0]["cost"]
    rows = []
    for budget, stops in enumerate(chosen):
        days = episodes[episodes["budget"] == budget]
        walkers = days["walkers"].sum()
        rows.append(
            {
                "stops": stops,
                "lockers": ", ".join(problem.stops.names[stop] for stop in stops),
                "rent": days["rent"].iloc[0],
                "choosing_cost": choosing_costs[stops],
                **saving_interval(days["cost"], without).named("saving"),
                "walkers": walkers / len(days),
                "mean_walk_m": days["walk_m"].sum() / walkers if walkers else np.nan,
                "longest_walk_m": days["longest_walk_m"].max(),
            }
        )
    return pd.DataFrame(rows).rename_axis("budget").join(summarize(episodes, 0, by="budget"))


def locker_table(
    chosen: Sequence[Subset], outcomes: Sequence[Sequence[Outcome]], problem: Problem
) -> pd.DataFrame:
    """``outcomes`` has each budget's reporting days."""
    rows = [
        {"budget": budget} | _place(problem, stop) | _use(outcomes[budget], stop)
        for budget, stops in enumerate(chosen)
        for stop in stops
    ]
    table = pd.DataFrame(rows, columns=_LOCKER_COLUMNS.split())
    return table if problem.network.projection else table.drop(columns=["lon", "lat"])


def _place(problem: Problem, stop: int) -> dict[str, Any]:
    stops, projection = problem.stops, problem.network.projection
    place = {"stop": stop, "name": stops.names[stop], "x": stops.x[stop], "y": stops.y[stop]}
    if projection:
        place["lon"], place["lat"] = map(float, projection.to_degrees(place["x"], place["y"]))
    return place


def _use(days: Sequence[Outcome], stop: int) -> dict[str, Any]:
    by_day = [[metres for _, locker, metres in day["walks"] if locker == stop] for day in days]
    walks = [metres for day in by_day for metres in day]
    return {
        "days_used": sum(map(bool, by_day)) / len(days),
        "customers": len(walks) / len(days),
        "mean_walk_m": sum(walks) / len(walks) if walks else np.nan,
    }
