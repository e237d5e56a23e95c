"""Wording that the terminal and the reports share."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from locker_gym.wording import counted

Label = Callable[[Any], str]  # the words for a key of a summary
PLUS_MINUS = "\u00a0±\u00a0"
_PROPOSED_SITES = (
    "The scenario lists no lockers, so sites were proposed where its orders are dense."
)
PROPOSED = f"{_PROPOSED_SITES} They never fill up, and everyone in walking reach accepts them."
POOLED = "A row with several runs is their mean, and its intervals include the spread between them."


def setting_note(results: Any) -> str:
    reference = results.summary["reference"].iloc[0]
    return f"Each agent's share of the cost of {reference}." if reference else "The mean costs."


def proposed_note(period: str) -> str:
    """``period`` is ``Results.period``. Over days, lockers do fill up, and customers refuse."""
    return PROPOSED if period == "day" else _PROPOSED_SITES


def figure(value: float, style: str) -> str:
    return "–" if math.isnan(value) else format(value, style).replace("-", "−")


def margin(row: Any, name: str, style: str) -> str:
    """`` ± margin`` from a row's ``name`` and its interval; empty if there is none."""
    # One end is nearer where the interval was cut off, as a share's is at 100%.
    half = max(row[f"{name}_high"] - row[name], row[name] - row[f"{name}_low"])
    return "" if math.isnan(half) else f"{PLUS_MINUS}{half:{style.lstrip('+')}}"


def interval(row: Any, name: str, style: str) -> str:
    return figure(row[name], style) + margin(row, name, style)


def by_chance(is_significant: bool) -> str:
    return "" if is_significant else ", which may be chance"


def money(row: Any, name: str, costs: Any, currency: str) -> str:
    """An amount with its interval, in the style of these ``costs``."""
    return f"{interval(row, name, money_style(costs))} {currency}".strip()


def money_style(costs: Any) -> str:
    """Costs may be in won or in euros, so the decimals follow their size."""
    return ",.0f" if costs.min() >= 1000 else ",.2f"


def each(period: str) -> str:
    """``Results.period`` after an amount: "a day", or "an episode"."""
    return "a day" if period == "day" else f"an {period}"


def day_name(day: int | str) -> str:
    """Of a seed, or of a recorded date."""
    return day if isinstance(day, str) else f"seed {day}"


def listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def settings_words(settings: Mapping[str, Any]) -> str:
    """A phrase such as "2 vans and 4 lockers"."""
    return listed(_setting_words(key, value) for key, value in settings.items())


def _setting_words(key: str, value: Any) -> str:
    if key == "vehicles":
        return counted(value, "van")
    if key == "lockers":
        return counted(value, "locker") if value else "no lockers"
    if key == "late_per_minute":
        return f"lateness at {value:,g} a minute"
    if key == "use_lockers":
        return "lockers" if value else "no lockers"
    return f"a {value:g}-minute promise" if key == "promise_min" else f"{key} = {value}"


def generated_note(parts: Sequence[str]) -> str:
    return f"These are generated, not measured: {listed(parts)}." if parts else ""


def heading(name: str) -> str:
    """A column's name in words."""
    return name.replace("_", " ").capitalize()
