"""Tables and figures as the terminal shows them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from locker_gym.cli.notices import printable
from locker_gym.evaluation.reports.wording import counted, heading

_UNLIMITED = 10_000
_NONE = "-"


def print_table(title: str, rows: Iterable[Mapping[str, str]], *, left: int = 1) -> None:
    """The first ``left`` columns hold text, and the others figures."""
    listed = list(rows)
    # A narrow terminal may wrap a row, which is better than cutting a figure short.
    console = Console(width=_UNLIMITED)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, name in enumerate(listed[0]):
        table.add_column(_text(name), justify="left" if place < left else "right")
    for row in listed:
        table.add_row(*map(_text, row.values()))
    console.print(_text(title), table, "", sep="\n")


def print_counts(summary: Any, names: Sequence[str], first_heading: str) -> None:
    """Same-day delivery's orders, late parcels and so on. Other scenarios have no counts."""
    rows = (
        {first_heading: str(key)} | {heading(name): figure(row[name], ",.1f") for name in names}
        for key, row in summary.iterrows()
    )
    if names:
        print_table("Counts, as the mean for a day", rows)


def _text(words: str) -> Text:
    """As Text, a name is never read as markup."""
    return Text(printable(words))


def figure(value: Any, style: str) -> str:
    return _NONE if math.isnan(value) else format(value, style)


def interval(row: Any, name: str, style: str) -> str:
    """``value ± margin``, from a row's ``name`` and ``name_high``."""
    margin = row[f"{name}_high"] - row[name]
    shown = figure(row[name], style)
    return shown if math.isnan(margin) else f"{shown} ± {margin:{style.lstrip('+')}}"


def days(count: int) -> str:
    return counted(count, "day")
