"""What a sweep found, in sentences, for the terminal and the report."""

from typing import Any

import pandas as pd

from locker_gym.evaluation.reports.wording import (
    figure,
    interval,
    listed,
    margin,
    money_style,
    setting_words,
)
from locker_gym.evaluation.results import SweepResults, keeps_level, ranked
from locker_gym.evaluation.statistics import mean_interval, saving_interval
from locker_gym.wording import counted

_LOCKER_KEYS = ("lockers", "use_lockers", "open_lockers")
_UNUSUAL = 0.25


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
    found += [_lockers(results, whole, level), _unusual_days(results, whole.iloc[0])]
    return [sentence for sentence in found if sentence]


def _unusual_days(results: SweepResults, row: Any) -> str:
    usual = results.description.get("usual_orders")
    if not usual or abs(row["orders"] / usual - 1) < _UNUSUAL:
        return ""
    return (
        f"These recorded days have {row['orders']:,.0f} orders on average, where the log's earlier "
        f"days have {usual:,.0f}. For days like those, leave out --replay."
    )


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

    def takes(rows: pd.DataFrame) -> str:
        if rows.empty:
            return "no fleet that was tried keeps that level"
        needs = [counted(rows["fleet"].min(), "van")]
        if "promise_min" in results.varied:
            needs = [
                f"{counted(vans, 'van')} for {setting_words('promise_min', promise)}"
                for promise, vans in rows.groupby("promise_min")["fleet"].min().items()
            ]
        return f"that level can be kept with {listed(needs)}"

    sentence, opened = f"{takes(kept).capitalize()}.", kept["lockers_open"] > 0
    if _compares_lockers(results):
        without, with_them = takes(kept[~opened]), takes(kept[opened])
        sentence = f"Without lockers, {without}. With them, {with_them}."
        if without == with_them:
            sentence = f"With or without lockers, {without}."
    if kept["fleet"].min() == results.summary["fleet"].min() > 1:
        sentence += " No smaller fleet was tried."
    if not results.description["terms"]["van_cost"]:
        sentence += " No fixed cost was given for a van, so an idle one is free."
    return sentence


def _compares_lockers(results: SweepResults) -> bool:
    return (results.summary["lockers_open"] > 0).nunique() == 2


def _promise(results: SweepResults, kept: pd.DataFrame) -> str:
    if "promise_min" not in results.varied:
        return ""
    shortest = kept[kept["promise_min"] == kept["promise_min"].min()]
    row: Any = shortest.iloc[0]
    sentence = f"The shortest promise that is kept is {row['promise_min']:g} minutes"
    if _compares_lockers(results) and shortest["lockers_open"].all():
        sentence += " with lockers"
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
            f" The cheapest fleet then has {counted(best['fleet'], 'van')}, not {without['fleet']}."
        )
    if keeps_level(opened, level).any() and not keeps_level(closed, level).any():
        sentence += " The same setting without lockers misses the level."
    if not results.description["terms"]["rent"]:
        sentence += " No rent was given for a locker."
    return sentence


def _money(results: SweepResults, row: Any, name: str) -> str:
    amount = interval(row, name, money_style(results.summary["cost"]))
    return f"{amount} {results.currency}".strip()
