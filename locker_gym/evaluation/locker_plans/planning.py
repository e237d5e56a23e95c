"""The whole run of ``site`` over days, and its tables."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.evaluation._running.runner import RunOptions, seed_range, start_run
from locker_gym.evaluation._running.spec import RunSpec, Trial
from locker_gym.evaluation.locker_plans.assumptions import what_if_table
from locker_gym.evaluation.locker_plans.choosing import choose_layouts
from locker_gym.evaluation.locker_plans.playing import (
    Case,
    Layout,
    LayoutPlayer,
    Terms,
    check_busiest_day,
    per_day,
)
from locker_gym.evaluation.results import LockerPlanResults
from locker_gym.evaluation.seeds import VALIDATION_SEED
from locker_gym.evaluation.statistics import mean_interval, saving_interval, summarize
from locker_gym.limits import checked_number
from locker_gym.mdp.problem import Problem
from locker_gym.roads.network import Network

_WEEK = 7  # days in an episode; short ones give more draws for the intervals
_FEWEST_EPISODES = 2  # one has no interval
_SIZE_NAMES = ("small", "medium", "large")


def plan_lockers(
    run: RunSpec,
    problem: Problem,
    days: tuple[int, int],
    seed: int,
    running: RunOptions,
    terms: Terms,
    described: dict[str, Any],
) -> LockerPlanResults:
    """``days`` are how many to choose on and to report on. ``problem`` has the candidates."""
    scenario = run.env.scenario
    assert scenario.lockers is not None
    check_busiest_day(scenario)
    length = scenario.lockers.days if "days" in run.env.options else _WEEK
    choosing_count, count = (
        max(math.ceil(checked_number(name, one, whole=True, least=1) / length), _FEWEST_EPISODES)
        for name, one in zip(("choosing_days", "episodes"), days, strict=True)
    )
    reporting = seed_range(seed, count)
    choosing = seed_range(reporting[0] + VALIDATION_SEED, choosing_count, "choosing_days")
    (agent,), first = run.agents, problem.stops.lockers.start
    settings = {
        "seed": reporting[0],
        "episodes": count,
        "days": length,
        "choosing_seed": choosing[0],
        "choosing_days": choosing_count * length,
        "candidates": problem.open_lockers,
        "proposed": described.pop("proposed"),
    }
    sample = Trial(agent, choosing[0], (("days", length),))
    with start_run("locker_plan", run, settings, [sample], running) as runner:
        player = LayoutPlayer(runner, terms, length, choosing[0])
        candidates = [stop - first for stop in problem.open_lockers]
        layouts, advised = choose_layouts(player, candidates, choosing)
        frames = player.play([Case(layout) for layout in layouts], reporting, "Reporting")
        # If no locker pays, the best single one shows under what assumptions it would.
        what_if = what_if_table(player, layouts[max(advised, 1)], reporting)
        trials = player.trials(Case(layouts[advised]), reporting)
        logs = [outcome["lockers"] for outcome in runner.play_all(trials)]
        episodes = pd.concat(frames, keys=range(len(frames)), names=["budget"]).reset_index(0)
        runner.description |= (
            described
            | {
                "advised": advised,
                "terms": terms._asdict(),  # not among the settings, so a run can resume with others
                "assumed": {
                    "discount": layouts[-1].discount,
                    "walk_per_km": scenario.costs.walk_per_km,
                    "walk_radius_m": scenario.service.walk_radius_m,
                    "doubling_discount": scenario.service.doubling_discount,
                    "per_minute": scenario.costs.per_minute,
                    "per_km": scenario.costs.per_km,
                    "own_stays": scenario.lockers.stays is not None,
                    "own_capacities": bool(np.isfinite(problem.stops.capacity[first:]).any()),
                },
            }
        )
        has_peak = (what_if["assumption"] == "volume").sum() > 1
        return runner.finish(
            LockerPlanResults,
            episodes=episodes.reset_index(drop=True),
            summary=_budget_table(episodes, frames, layouts, problem),
            lockers=_locker_table(player, layouts[advised], problem, logs, has_peak),
            what_if=what_if,
            examples=runner.examples({advised: trials[0]}),
        )


def _budget_table(
    episodes: pd.DataFrame, frames: list[pd.DataFrame], layouts: list[Layout], problem: Problem
) -> pd.DataFrame:
    stops, rows = problem.stops, []
    for frame, before, layout in zip(frames, [frames[0], *frames], layouts, strict=False):
        rows.append(
            {
                "stops": tuple(stops.lockers[one] for one in layout.lockers),
                "lockers": ", ".join(stops.names[stops.lockers[one]] for one in layout.lockers),
                "compartments": layout.n_compartments,
                "rent": frame["rent"].mean(),
                "walkers": frame["walkers"].mean(),
                "walk_m": frame["walk_m"].mean(),
                **mean_interval(per_day(frames[0]) - per_day(frame)).named("saved"),
                **saving_interval(frame["cost"], frames[0]["cost"]).named("saving"),
                **mean_interval(per_day(before) - per_day(frame)).named("gain"),
            }
        )
    return pd.DataFrame(rows).rename_axis("budget").join(summarize(episodes, 0, by="budget"))


def _locker_table(
    player: LayoutPlayer, layout: Layout, problem: Problem, logs: list[Any], has_peak: bool
) -> pd.DataFrame:
    stops, network, lockers = problem.stops, problem.network, list(layout.lockers)
    sites, n_sizes = np.array(stops.lockers)[lockers], len(player.lockers.size_shares)
    x, y = stops.x[sites], stops.y[sites]
    lon, lat = network.projection.to_degrees(x, y) if network.projection else (x * np.nan,) * 2
    counts = np.array(layout.compartments, int).reshape(-1, n_sizes)
    sizes = (
        _SIZE_NAMES if n_sizes == len(_SIZE_NAMES) else [f"size_{n + 1}" for n in range(n_sizes)]
    )
    accepted, turned_away = (
        np.vstack([log[name] for log in logs])[:, lockers] for name in ("accepted", "turned_away")
    )
    peak: Any = np.nan
    if lockers and has_peak:
        peak = np.sum(
            player.layout(layout.lockers, layout.discount, player.terms.peak).compartments, 1
        )
    return pd.DataFrame(
        {
            "locker": [stops.names[site] for site in sites],
            "lon": lon.round(6),
            "lat": lat.round(6),
            "compartments": counts.sum(axis=1),
            **dict(zip(sizes, counts.T, strict=True)),
            "peak_compartments": peak,
            "parcels_a_day": accepted.mean(axis=0).round(2),
            "turned_away": (turned_away.sum(axis=0) / np.maximum(accepted.sum(axis=0), 1)).round(4),
            "street": [_street(network, node) for node in stops.node[sites]],
            "x": x.round(1),
            "y": y.round(1),
        }
    )


def _street(network: Network, node: int) -> str:
    """The most common name among the roads at a node; empty if the map has none."""
    roads = (
        np.flatnonzero((network.tail == node) | (network.head == node)) if network.streets else ()
    )
    names = Counter(filter(None, (network.streets[road] for road in roads)))
    return names.most_common(1)[0][0] if names else ""
