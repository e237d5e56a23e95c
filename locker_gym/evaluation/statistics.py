"""Summaries of episodes, with 95% intervals.

Episodes that share a group, such as a recorded date, count as one draw. Values of shape
(runs, days) are those of several runs of one method, which all played the same days.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from locker_gym.errors import InputError, did_you_mean
from locker_gym.evaluation.defaults import OFFERS_REFERENCE, SAME_DAY_REFERENCE
from locker_gym.evaluation.pooling import (
    RUN,
    Pool,
    count_runs,
    ended_by_all,
    under_methods,
    with_methods,
)
from locker_gym.evaluation.yardsticks import YARDSTICK, yardsticks

WALKS = ("walkers", "walk_m", "longest_walk_m")
LATENESS = "minutes_late"  # a column of text: those of each late parcel of a day, between spaces
SETTING = "suite_setting"  # a column that only the episodes of a suite have
LATENESS_PERCENTILES = (90, 95, 99)
_NOT_AVERAGED = (
    LATENESS,
    "agent",
    "case",
    "budget",
    "seed",
    "date",
    "vans",
    "rent",
    "error",
    YARDSTICK,
    *WALKS,
)
_TIE = 1e-9  # relative; the same routes can differ by float rounding


class Estimate(NamedTuple):
    """A figure with its interval, which is NaN when there is only one draw."""

    value: float
    low: float
    high: float

    def named(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    def within(self, least: float, most: float = np.inf) -> "Estimate":
        return Estimate(*np.clip(self, least, most).tolist())


@dataclass(frozen=True)
class Strata:
    """Each day's setting in a suite. These are fixed, so only the spread within them counts."""

    labels: np.ndarray


Groups = ArrayLike | Strata | None
UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def mean_interval(values: ArrayLike, groups: Groups = None) -> Estimate:
    """The mean, with Student's interval."""
    sample = np.asarray(values, float)
    if not sample.size:
        return UNKNOWN
    mean = float(sample.mean())
    margin = _pooled_margin([sample - mean], groups)
    return Estimate(mean, mean - margin, mean + margin)


def ratio_interval(values: ArrayLike, reference: ArrayLike, groups: Groups = None) -> Estimate:
    """The ratio of the means of paired samples, with an interval by the delta method."""
    above, below = np.asarray(values, float), np.asarray(reference, float)
    if not below.sum():
        return UNKNOWN
    ratio = float(above.mean() / below.mean())
    margin = _pooled_margin([(above - ratio * below) / below.mean()], groups)
    if np.count_nonzero(above) == np.count_nonzero(below) == 1:
        margin = np.nan  # one draw, however many empty ones surround it
    return Estimate(ratio, ratio - margin, ratio + margin)


def saving_interval(values: ArrayLike, reference: ArrayLike, groups: Groups = None) -> Estimate:
    """The share of the reference's mean that is saved."""
    ratio = ratio_interval(values, reference, groups)
    return Estimate(1 - ratio.value, 1 - ratio.high, 1 - ratio.low)


def _margin(residuals: np.ndarray, groups: Groups) -> float:
    if isinstance(groups, Strata):
        return _stratified_margin(residuals, groups)
    sums = residuals
    if groups is not None:
        sums = np.bincount(np.unique(np.asarray(groups), return_inverse=True)[1], residuals)
    draws = len(sums)
    if draws < 2:
        return np.nan
    error = np.sqrt(np.sum(sums**2) * draws / (draws - 1)) / len(residuals)
    return float(stdtrit(draws - 1, 0.975) * error)


def _stratified_margin(residuals: np.ndarray, strata: Strata) -> float:
    """With Welch's degrees of freedom. If a setting has only one day, the days count as alike."""
    _, own, days = np.unique(strata.labels, return_inverse=True, return_counts=True)
    if days.min() < 2:
        return _margin(residuals, None)
    within = residuals - (np.bincount(own, residuals) / days)[own]
    variances = np.bincount(own, within**2) * days / (days - 1) / len(residuals) ** 2
    if not (total := variances.sum()):
        return 0.0
    freedom = 1 / np.sum((variances / total) ** 2 / (days - 1))
    return float(stdtrit(freedom, 0.975) * np.sqrt(total))


def _pooled_margin(terms: list[np.ndarray], groups: Groups) -> float:
    """For the mean of a sum of residuals. Each term has runs of its own, on the same days.

    The squares of Student's margins between runs and between days are added, as in Banerjee's
    interval, which unlike Satterthwaite's keeps its coverage with only two or three runs.
    """
    tables = [np.atleast_2d(term) for term in terms]
    by_day = _margin(np.sum([table.mean(axis=0) for table in tables], axis=0), groups)
    if not (pooled := [table for table in tables if len(table) > 1]):
        return by_day
    by_run = twice = 0.0
    for table in pooled:
        means, runs = table.mean(axis=1) - table.mean(), len(table)
        by_run += _margin(means, None) ** 2
        # What is due to neither a run nor a day alone is part of both margins.
        noise = table - table.mean(axis=0) - means[:, None]
        twice += sum(_margin(row, groups) ** 2 for row in noise) / (runs * (runs - 1))
    return float(np.sqrt(by_run + np.maximum(by_day**2 - twice, 0)))


def _compared(
    costs: np.ndarray, base: np.ndarray, groups: Groups, is_reference: bool
) -> tuple[Estimate, Estimate]:
    """The share and the difference. Two methods have their days in common, but not their runs."""
    if is_reference or base.ndim == 1 or not base.sum():
        base = base if is_reference or base.ndim == 1 else base[0]
        return ratio_interval(costs, base, groups), mean_interval(costs - base, groups)
    share, difference = costs.mean() / base.mean(), costs.mean() - base.mean()
    of_share = _pooled_margin([costs / base.mean(), -share * base / base.mean()], groups)
    of_difference = _pooled_margin([costs - difference, -base], groups)
    return (
        Estimate(share, share - of_share, share + of_share),
        Estimate(difference, difference - of_difference, difference + of_difference),
    )


def summarize(
    frame: pd.DataFrame, reference: Any = None, *, by: str = "agent", pool: Pool = True
) -> pd.DataFrame:
    """A row for each agent of a ``benchmark`` frame, compared with one of them on the same days.

    Args:
        reference: the agent to compare with. By default it is ``"rollout"``, or in same-day
            delivery ``"replan"``, or in Offers ``"offer-flat"``; then one of these with arguments;
            or else the first agent. A yardstick is never the default, so yardsticks alone are
            compared with nothing.
        by: the column that tells the agents apart.
        pool: the agents that are runs of one method, such as its training seeds, as in
            ``{"ppo": "runs/ppo-*"}``. A ``*`` stands for any text, and a list of names will do.
            They get one row, for the days that all of them finished, and its intervals include the
            spread between them. Those that ``benchmark`` pooled stay so, unless this is False.

    Returns:
        Indexed by agent: ``reference``; ``episodes`` that ended and ``failed`` ones; the mean
        ``cost``, its ``share`` of the reference's and the paired ``difference``, each with a 95%
        interval from ``_low`` to ``_high``; ``win_rate``, where a tie counts half;
        ``cost_p95``, the 95th percentile of a day's cost; ``worst_tenth``, the mean cost of the
        dearest tenth of days; and the means of
        ``distance_m, lockers_used, invalid_actions, decision_ms``, the parts of the cost and any
        further counts. If a yardstick played, the column ``yardstick`` marks it. Same-day
        delivery adds ``cost_per_parcel``, the shares ``on_time`` and ``to_lockers``, a day's
        ``late_min`` and ``van_hours``, and ``min_per_late_parcel``, each with its interval, and
        ``lateness_p90``, ``_p95`` and ``_p99``, percentiles of the minutes late of all parcels.
        Pooling adds ``runs``, and ``run_sd``, the standard deviation of the runs' mean costs.
    """
    missing = [column for column in (by, "seed", "cost") if column not in frame]
    if missing or frame.empty:
        raise InputError(f"summarize needs episodes with the columns {by}, seed and cost.")
    if frame.duplicated([by, "seed"]).any():
        raise InputError(f"Some {by} has the same seed twice, so the days cannot be paired.")
    frame = under_methods(with_methods(frame, pool, by), by)
    played = {
        name: rows.drop(columns=by).set_index("seed")
        for name, rows in frame.infer_objects().groupby(by, sort=False)
    }
    marked = frame[yardsticks(frame)]
    told = dict(zip(marked[by], marked.get(YARDSTICK, ()), strict=True))
    if reference is None:
        others = {name: episodes for name, episodes in played.items() if name not in told}
        reference = _default_reference(others, is_same_day="orders" in frame)
    else:
        check_reference(reference, list(played))
    for name, episodes in played.items():
        if episodes["cost"].notna().all() and ended_by_all(episodes).empty:
            raise InputError(f"The runs of {name!r} have no seed in common, so none can be pooled.")
    base = ended_by_all(played[reference]) if reference in played else pd.DataFrame({"cost": []})
    rows = [
        {"reference": reference} | _row(episodes, base, name == reference)
        for name, episodes in played.items()
    ]
    summary = pd.DataFrame(rows, index=pd.Index(list(played), name=by))
    if told:
        summary.insert(0, YARDSTICK, [told.get(name, "") for name in played])
    return summary


def check_reference(reference: Any, names: list[Any]) -> None:
    if reference not in names:
        known = [str(name) for name in names]
        raise InputError(
            f"The reference '{reference}' is not among {', '.join(known)}."
            f"{did_you_mean(str(reference), known)}"
        )


def _default_reference(played: dict[Any, pd.DataFrame], is_same_day: bool) -> Any:
    preferred = (OFFERS_REFERENCE, SAME_DAY_REFERENCE, "rollout") if is_same_day else ("rollout",)

    def rank(name: Any) -> list[bool]:
        """Lower is better, and ties go to the first agent."""
        text, misses = str(name).lower(), [bool(played[name]["cost"].isna().all())]
        for one in preferred:
            misses += [text != one, not text.startswith(f"{one}(")]
        return misses

    return min(played, key=rank, default="")


def service_figures(episodes: pd.DataFrame) -> dict[str, float]:
    """Same-day delivery by the parcel. A figure is left out if the episodes lack its columns.

    Ratios are of sums over the days, so every parcel counts the same.
    """
    if not {"orders", "late_parcels"} <= set(episodes):
        return {}
    ended = ended_by_all(episodes)
    used = ("cost", "orders", "late_parcels", "late_min", "van_hours", "walkers")
    days = {name: _by_run(ended, name) for name in used if name in ended}
    orders, late, dates = days["orders"], days["late_parcels"], _groups(ended)
    figures = {
        "cost_per_parcel": ratio_interval(days["cost"], orders, dates).within(0),
        "on_time": ratio_interval(orders - late, orders, dates).within(0, 1),
    }
    if {"late_min", "van_hours"} <= set(days):
        figures |= {
            "late_min": mean_interval(days["late_min"], dates).within(0),
            "min_per_late_parcel": ratio_interval(days["late_min"], late, dates).within(0),
            "van_hours": mean_interval(days["van_hours"], dates).within(0),
        }
    if "walkers" in days:
        figures["to_lockers"] = ratio_interval(days["walkers"], orders, dates).within(0, 1)
    named = {key: value for name, one in figures.items() for key, value in one.named(name).items()}
    return named | (_lateness(ended) if LATENESS in ended else {})


def _by_run(ended: pd.DataFrame, column: str) -> np.ndarray:
    """(days,) of one agent, or (runs, days) of a pool, from what ``ended_by_all`` gives."""
    values, runs = ended[column].to_numpy(float, na_value=np.nan), count_runs(ended)
    return values.reshape(runs, -1) if runs > 1 else values


def _groups(ended: pd.DataFrame) -> Groups:
    """Those of the days, which the first run has in the same order as the others."""
    days = ended.iloc[: len(ended) // count_runs(ended)]
    if SETTING in days and days[SETTING].nunique() > 1:
        return Strata(days[SETTING].to_numpy(str))
    return days.get("date")


def _lateness(days: pd.DataFrame) -> dict[str, float]:
    """Percentiles of the minutes late of all the days' parcels, those on time included."""
    late = np.array(" ".join(days[LATENESS].dropna().astype(str)).split(), float)
    minutes = np.append(late, np.zeros(max(int(days["orders"].sum()) - len(late), 0)))
    return {
        f"lateness_p{percent}": float(np.percentile(minutes, percent)) if len(minutes) else np.nan
        for percent in LATENESS_PERCENTILES
    }


def _row(episodes: pd.DataFrame, base: pd.DataFrame, is_reference: bool) -> dict[str, Any]:
    ended = ended_by_all(episodes)
    paired = ended[ended.index.isin(base.index)]
    if count_runs(paired) == count_runs(base) == 1:
        base = base.loc[paired.index]
    else:
        paired, base = (
            one.sort_values([RUN, "seed"]) for one in (paired, base[base.index.isin(ended.index)])
        )
    costs, base_costs = _by_run(paired, "cost"), _by_run(base, "cost")
    share, difference = _compared(costs, base_costs, _groups(paired), is_reference)
    each = np.atleast_2d(costs)[:, None]  # every run meets every run of the reference
    wins = np.where(np.isclose(each, base_costs, rtol=_TIE, atol=0), 0.5, each < base_costs)
    row: dict[str, Any] = {
        "episodes": len(ended) // count_runs(episodes),
        "failed": int(episodes["cost"].isna().sum()),
    }
    if RUN in episodes:
        row |= {"runs": count_runs(episodes), "run_sd": ended.groupby(RUN)["cost"].mean().std()}
    row |= {
        **mean_interval(_by_run(ended, "cost"), _groups(ended)).named("cost"),
        **service_figures(ended),
        **share.named("share"),
        **difference.named("difference"),
        "win_rate": wins.mean() if wins.size and not is_reference else np.nan,
        "cost_p95": ended["cost"].astype(float).quantile(0.95),
        "worst_tenth": ended["cost"].astype(float).nlargest(math.ceil(len(ended) / 10)).mean(),
    }
    figures = ended.select_dtypes("number").columns
    averaged = [name for name in figures if name not in (*row, *_NOT_AVERAGED, "reference")]
    return row | {name: ended[name].astype(float).mean() for name in averaged}
