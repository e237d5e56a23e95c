"""Wording that the terminal and the reports share."""

from typing import Any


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
