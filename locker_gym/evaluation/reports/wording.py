"""Wording that the terminal and the reports share."""

import math
from collections.abc import Callable
from typing import Any

Label = Callable[[Any], str]  # the words for a key of a summary
PLUS_MINUS = "\u00a0±\u00a0"


def figure(value: float, style: str) -> str:
    return "–" if math.isnan(value) else format(value, style).replace("-", "−")


def margin(row: Any, name: str, style: str) -> str:
    """`` ± margin`` from a row's ``name`` and ``name_high``; empty if there is no interval."""
    half = row[f"{name}_high"] - row[name]
    return "" if math.isnan(half) else f"{PLUS_MINUS}{half:{style.lstrip('+')}}"


def interval(row: Any, name: str, style: str) -> str:
    return figure(row[name], style) + margin(row, name, style)


def money_style(costs: Any) -> str:
    """Costs may be in won or in euros, so the decimals follow their size."""
    return ",.0f" if costs.min() >= 1000 else ",.2f"


def money(cost: float) -> str:
    return format(cost, ",.0f" if cost >= 1000 else ",.2f")


def heading(name: str) -> str:
    """A column's name in words."""
    return name.replace("_", " ").capitalize()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
