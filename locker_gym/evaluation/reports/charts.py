"""The reports' charts."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.drawing.canvas import DARK, MUTED, VANS, WHITE
from locker_gym.evaluation.reports import tables
from locker_gym.evaluation.reports.axis import Axis
from locker_gym.evaluation.reports.markup import (
    Markup,
    colour_key,
    section,
    table,
    tag,
    with_small_margin,
)
from locker_gym.evaluation.reports.wording import Label, day_name, figure, interval, money_style
from locker_gym.evaluation.results import Results

_POINT = VANS[0]
# Okabe and Ito's palette, in an order that puts light beside dark.
_PART_COLOURS = (
    *("#0072b2", "#56b4e9", "#009e73", "#f0e442", "#d55e00"),
    *("#000000", "#cc79a7", "#e69f00", "#999999"),
)
_ROW, _PLOT_HEIGHT, _LABEL_HEIGHT = 28, 240, 16
_MOST_DOTS = 200
_QUICKEST_MS = 1e-4  # a logarithmic axis has no zero


def interval_chart(frame: pd.DataFrame, name: str, style: str, label: Label = str) -> Markup | None:
    """A dot for each row's ``name`` and a bar for its interval, against a line at zero."""
    frame = frame[frame[name].notna()]
    if frame.empty:
        return None
    ends = frame[[name, f"{name}_low", f"{name}_high"]].to_numpy(float)
    axis = Axis.linear(np.append(ends, 0), per_cent=style.endswith("%"))
    rows = []
    for (key, row), (value, low, high) in zip(frame.iterrows(), ends, strict=True):
        marks = axis.grid_lines(zero=MUTED)
        if not math.isnan(low):
            span = {"x1": axis.place(low), "x2": axis.place(high), "y1": "50%", "y2": "50%"}
            marks.append(tag("line", stroke=_POINT, stroke_width=3, **span))
        marks.append(_dot(axis.place(value), "50%"))
        rows.append(_row(label(key), marks, interval(row, name, style)))
    return tag("div", rows, _row("", axis.label_marks(16), ""), class_="rows")


def differences_section(
    summary: pd.DataFrame, subject: str, against: str, label: Label = str
) -> Markup | None:
    others = summary[summary.index != summary["reference"]]
    chart = interval_chart(others, "difference", f"+{money_style(summary['cost'])}", label)
    note = (
        f"Each {subject}'s cost minus that {against} on the same day: the mean, and its 95% "
        "interval. Left of zero is cheaper."
    )
    return chart and section("Paired differences", note, chart)


def service_section(results: Results, label: Label = str) -> Markup | None:
    """Same-day delivery by the parcel."""
    rows = tables.service(results, label)
    note = (
        "A parcel is on time if a van first tries its door, or reaches its locker, by its due "
        "time. Van-hours count loading and the time away from the depot."
    )
    return section("Service", note, table(rows)) if rows else None


def days_section(results: Results, label: Label = str) -> Markup | None:
    """Same-day delivery's daily differences from the reference, and the worst days."""
    summary, episodes, by = results.summary, results.episodes, str(results.summary.index.name)
    if not (worst := tables.worst_days(results, label)):
        return None
    note = "The worst day has the most late parcels, and among equals it is the dearest."
    costs, reference = episodes.pivot(index="seed", columns=by, values="cost"), summary["reference"]
    chart = None
    if reference.iloc[0] in costs:
        differences = costs.sub(costs[reference.iloc[0]], axis=0)[
            summary.index[summary.index != reference]
        ]
        days = episodes.drop_duplicates("seed").set_index("seed", drop=False)
        chart = _daily_chart(
            differences, days.get("date", days["seed"]), money_style(summary["cost"]), label
        )
    if chart:
        note = (
            f"Each dot is one day's cost minus that of {label(reference.iloc[0])}. The figure "
            f"counts the days that are cheaper, left of zero. {note}"
        )
    return section("Day by day", note, chart, table(worst))


def _daily_chart(differences: pd.DataFrame, days: Any, money: str, label: Label) -> Markup | None:
    if not differences.notna().to_numpy().any():
        return None
    axis, rows = Axis.linear(np.append(differences.to_numpy(float), 0)), []
    for key, column in differences.items():
        known = column.dropna()
        # A long run is thinned by rank, which keeps its shape and both of its extremes.
        ranks = np.linspace(0, len(known) - 1, min(len(known), _MOST_DOTS)).round().astype(int)
        dots = [
            tag(
                "circle", tag("title", f"{day_name(days[seed])}: {figure(value, f'+{money}')}"),
                cx=axis.place(value), cy=7 + number * 5 % 14, r=3, fill=_POINT, fill_opacity="0.55",
            )
            for number, (seed, value) in enumerate(known.sort_values().iloc[ranks].items())
        ]  # fmt: skip
        cheaper = f"{(known.round(6) < 0).sum():,} of {len(known):,}"
        rows.append(_row(label(key), [*axis.grid_lines(zero=MUTED), *dots], cheaper))
    return tag("div", rows, _row("", axis.label_marks(16), ""), class_="rows")


def cost_sections(results: Results, summary: pd.DataFrame, label: Label = str) -> list[Any]:
    """The parts of the cost, any counts, and the decision times, for some rows of the results."""
    counts = table(tables.means(summary, results.counts, label=label))
    return [
        parts_section(summary, results.cost_parts, label),
        section("Counts", "The mean for a day.", counts) if results.counts else None,
        _time_section(summary, label),
    ]


def parts_section(summary: pd.DataFrame, names: Sequence[str], label: Label) -> Markup | None:
    """The mean cost as stacked bars, and as a table. Parts that nobody paid are left out."""
    summary = summary[summary["cost"].notna()]
    colours = dict(zip(names, itertools.cycle(_PART_COLOURS)))
    parts = [part for part in names if summary[part].any()]
    if not parts:
        return None
    money, longest, bars = money_style(summary["cost"]), summary["cost"].max(), []
    for key, row in summary.iterrows():
        widths = row[parts].to_numpy(float) / longest
        blocks = [
            tag(
                "rect", tag("title", f"{part}: {figure(row[part], money)}"), x=f"{left:.2%}", y=4,
                width=f"{width:.2%}", height=_ROW - 8, fill=colours[part],
            )
            for part, left, width in zip(parts, widths.cumsum() - widths, widths, strict=True)
        ]  # fmt: skip
        bars.append(_row(label(key), blocks, figure(row["cost"], money)))
    swatches = colour_key({part: colours[part] for part in parts})
    figures = table(tables.means(summary, parts, money, label))
    chart = tag("div", bars, class_="rows")
    return section("Cost by part", "The mean for a day.", swatches, chart, figures)


def _time_section(summary: pd.DataFrame, label: Label) -> Markup | None:
    """Mean cost against the time that a decision takes."""
    summary = summary[summary["cost"].notna()].sort_values("cost", ascending=False)
    if summary.empty:
        return None
    times = summary["decision_ms"].clip(lower=_QUICKEST_MS)
    across = Axis.logarithmic(times)
    up = Axis.linear(summary[["cost", "cost_low", "cost_high"]])

    def height(cost: float) -> float:
        return up.depth(cost, _PLOT_HEIGHT)

    marks = across.grid_lines() + up.upright_marks(_PLOT_HEIGHT)
    names = []
    label_heights = _spread([height(cost) for cost in summary["cost"]])
    for (key, row), time, label_y in zip(summary.iterrows(), times, label_heights, strict=True):
        x, y, side = across.place(time), height(row["cost"]), -1 if across.share(time) > 0.5 else 1
        if not math.isnan(row["cost_low"]):
            span = {"y1": height(row["cost_low"]), "y2": height(row["cost_high"])}
            marks.append(tag("line", x1=x, x2=x, stroke=_POINT, stroke_width=2, **span))
        leader = tag("line", y1=y, x2=18 * side, y2=label_y, stroke=MUTED)
        anchor = "start" if side > 0 else "end"
        name = tag("text", label(key), x=21 * side, y=label_y + 4, text_anchor=anchor, fill=DARK)
        marks += [tag("svg", leader, x=x), _dot(x, y)]
        names.append(tag("svg", name, x=x))
    marks += names + across.label_marks(_PLOT_HEIGHT + 18)
    title = "Milliseconds a decision"
    marks.append(tag("text", title, x="50%", y=_PLOT_HEIGHT + 38, text_anchor="middle", fill=MUTED))
    return section(
        "Cost against decision time",
        "Mean cost with its 95% interval. Lower and further left is better. Times depend on the "
        "computer and on what else it was doing.",
        tag("div", tag("svg", marks, width="100%", height=_PLOT_HEIGHT), class_="plot"),
    )


def _spread(heights: Sequence[float]) -> list[float]:
    """Heights near these ascending ones, but far enough apart for a line of text each."""
    gap = min(_LABEL_HEIGHT, _PLOT_HEIGHT / len(heights))
    steps = gap * np.arange(len(heights))
    pushed_down = np.maximum.accumulate(np.array(heights) - steps)
    return list(np.minimum(pushed_down, _PLOT_HEIGHT - 6 - steps[-1]) + steps)


def _row(label: str, marks: list[Markup], value: str) -> list[Markup]:
    picture = tag("svg", marks, width="100%", height=_ROW)
    return [
        tag("div", label, class_="label"),
        picture,
        tag("div", with_small_margin(value), class_="figure"),
    ]


def _dot(x: str, y: float | str) -> Markup:
    return tag("circle", cx=x, cy=y, r=5, fill=_POINT, stroke=WHITE)
