"""What a sweep found, in sentences, for the terminal and the report."""

from typing import Any

import pandas as pd

from locker_gym.evaluation.reports.wording import (
    counted,
    figure,
    interval,
    listed,
    margin,
    money_style,
    setting_words,
)
from locker_gym.evaluation.results import SweepResults, keeps_level, ranked
from locker_gym.evaluation.statistics import mean_interval, saving_interval

_LOCKER_KEYS = ("lockers", "use_lockers", "open_lockers")


def findings(results: SweepResults) -> list[str]:
    """The cheapest setting. Then, as far as they were varied, the vans, promise and lockers."""
    level = results.on_time
    whole = ranked(results.summary[results.summary["failed"] == 0], level)
    if whole.empty:
        return ["The agent failed on some day of every setting, so none can be chosen."]
    kept = whole[keeps_level(whole, level)]
    found = [_cheapest(results, whole.iloc[0], level)]
    if "on_time" in whole and not kept.empty:
        found += [_vans(results, kept), _promise(results, kept)]
    return [sentence for sentence in (*found, _lockers(results, whole, level)) if sentence]


def _cheapest(results: SweepResults, row: Any, level: float) -> str:
    outcome = f"{results.words(row.name)}. It costs {_money(results, row, 'cost')} a day"
    if "on_time" not in row:
        return f"The cheapest setting is {outcome}."
    outcome += f", with {interval(row, 'on_time', '.1%')} on time."
    goal = f"keeps {100 * level:g}% of parcels on time"
    if results.best is None:
        return (
            f"No setting {goal}. The closest is {outcome} A planner lets a parcel be late where "
            "that is cheaper, so a higher late_per_minute may help."
        )
    doubt = " More days could put it below that level." * bool(not row["on_time_low"] >= level)
    return f"The cheapest setting that {goal} is {outcome}{doubt}"


def _vans(results: SweepResults, kept: pd.DataFrame) -> str:
    if "vehicles" not in results.varied:
        return ""

    def fewest(rows: pd.DataFrame) -> str:
        least = rows[rows["fleet"] == rows["fleet"].min()]
        has_choice = not results.summary["lockers_open"].all()
        lockers = " with lockers" * bool(has_choice and least["lockers_open"].all())
        return counted(least["fleet"].iloc[0], "van") + lockers

    needs = [fewest(kept)]
    if "promise_min" in results.varied:
        needs = [
            f"{fewest(rows)} for {setting_words('promise_min', promise)}"
            for promise, rows in kept.groupby("promise_min")
        ]
    sentence = f"That level takes {listed(needs)}."
    if kept["fleet"].min() == results.summary["fleet"].min() > 1:
        sentence += " No smaller fleet was tried."
    if not results.description["terms"]["van_cost"]:
        sentence += " No fixed cost was given for a van, so an idle one is free."
    return sentence


def _promise(results: SweepResults, kept: pd.DataFrame) -> str:
    if "promise_min" not in results.varied:
        return ""
    row: Any = kept[kept["promise_min"] == kept["promise_min"].min()].iloc[0]
    sentence = f"The shortest promise that is kept is {row['promise_min']:g} minutes"
    if row["promise_min"] == results.summary["promise_min"].min():
        sentence += ", the shortest that was tried"
    else:
        promises = results.summary["promise_min"]
        sentence += f", and no setting keeps {promises[promises < row['promise_min']].max():g}"
    if row.name == kept.index[0]:
        return f"{sentence}."
    return (
        f"{sentence}. It costs {_money(results, row, 'difference')} a day more than the cheapest."
    )


def _lockers(results: SweepResults, whole: pd.DataFrame, level: float) -> str:
    """The best with lockers against the best without. Fleets may differ if both keep the level."""
    held = [
        results.column_of(key) for key in results.varied if key not in (*_LOCKER_KEYS, "vehicles")
    ]
    alike = whole[(whole[held] == whole[held].iloc[0]).all(axis=1)]
    if keeps_level(alike, level).groupby(alike["lockers_open"] > 0).any().sum() < 2:
        alike = alike[alike["fleet"] == alike["fleet"].iloc[0]]
    opened, closed = alike[alike["lockers_open"] > 0], alike[alike["lockers_open"] == 0]
    if opened.empty or closed.empty:
        return ""
    best, without = opened.iloc[0], closed.iloc[0]
    days, base = (
        results.episodes[results.episodes["setting"] == one.name] for one in (best, without)
    )
    costs, base_costs, dates = days["cost"].to_numpy(), base["cost"].to_numpy(), days.get("date")
    sign = 1 if costs.sum() <= base_costs.sum() else -1
    row = mean_interval(sign * (base_costs - costs), dates).named("amount")
    row |= saving_interval(costs, base_costs, dates).named("share")
    sentence = (
        f"Opening {counted(best['lockers_open'], 'locker')} {'saves' if sign > 0 else 'adds'} "
        f"{_money(results, row, 'amount')} a day, or {figure(abs(row['share']), '.1%')}"
        f"{margin(row, 'share', '.1%')}{', which may be chance' * (not row['amount_low'] > 0)}."
    )
    if best["fleet"] != without["fleet"]:
        sentence += (
            f" That sets {counted(best['fleet'], 'van')} against {without['fleet']} without."
        )
    if keeps_level(opened, level).any() and not keeps_level(closed, level).any():
        sentence += " The same setting without lockers misses the level."
    if not results.description["terms"]["rent"]:
        sentence += " No rent was given for a locker."
    return sentence


def _money(results: SweepResults, row: Any, name: str) -> str:
    amount = interval(row, name, money_style(results.summary["cost"]))
    return f"{amount} {results.currency}".strip()
