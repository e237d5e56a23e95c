"""Wording that the terminal and the reports share."""

from typing import Any


def money_style(costs: Any) -> str:
    """Costs may be in won or in euros, so the decimals follow their size."""
    return ",.0f" if costs.min() >= 1000 else ",.2f"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
