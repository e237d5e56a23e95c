"""The one kind of agent that is told the day's orders, and how results mark it."""

from typing import Any

import pandas as pd

YARDSTICK = "yardstick"  # a column that tables have only if a yardstick played
TOLD = "told the orders"  # what it holds for one; it is empty for the other agents


def yardsticks(table: pd.DataFrame) -> "pd.Series[bool]":
    """For each row of episodes or of a summary, whether it is a yardstick's."""
    return table[YARDSTICK] == TOLD if YARDSTICK in table else pd.Series(False, table.index)


def marked_names(summary: pd.DataFrame) -> dict[Any, str]:
    """What people are shown in place of each yardstick's name."""
    return {name: f"{name} ({YARDSTICK}, {TOLD})" for name in summary.index[yardsticks(summary)]}
