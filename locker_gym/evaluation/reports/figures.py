"""Numbers as a report writes them."""

import math
from typing import Any

from locker_gym.evaluation.reports.markup import Markup, tag


def figure(value: float, style: str) -> str:
    return "–" if math.isnan(value) else format(value, style).replace("-", "−")


def margin(row: Any, name: str, style: str) -> str:
    """`` ± margin`` from a row's ``name`` and ``name_high``; empty if there is no interval."""
    half = row[f"{name}_high"] - row[name]
    return "" if math.isnan(half) else f"\u00a0±\u00a0{half:{style.lstrip('+')}}"


def interval(row: Any, name: str, style: str) -> Markup:
    return tag("span", figure(row[name], style), tag("small", margin(row, name, style)))
