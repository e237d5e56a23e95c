"""Counts and costs in words."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_cost(cost: float) -> str:
    """Whole numbers, unless the currency is so large that its fractions matter."""
    return f"{cost:,.0f}" if abs(cost) >= 1000 or cost == round(cost) else f"{cost:,.2f}"
