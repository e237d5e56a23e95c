"""The report of ``site`` over days. Its first screen is for a manager."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.drawing.canvas import DARK, MUTED, VANS, WHITE
from locker_gym.evaluation.reports.axis import Axis
from locker_gym.evaluation.reports.locker_advice import SITES, Advice, position
from locker_gym.evaluation.reports.markup import Markup, section, table, table_section, tag
from locker_gym.evaluation.reports.occupancy import occupancy_section
from locker_gym.evaluation.reports.page import INTERVALS, check_kind, write_report
from locker_gym.evaluation.reports.street_maps import StreetMap, map_link
from locker_gym.evaluation.reports.wording import proposed_note
from locker_gym.evaluation.results import LockerPlanResults
from locker_gym.files import PathLike
from locker_gym.wording import counted

_CHART_HEIGHT = 96  # pixels, so that all the charts fit the first screen
_MAP_WIDTH = 720  # pixels
_NEAREST_LABELS = 0.14  # of a chart's width; nearer values would overlap


def write_locker_plan_report(
    results: LockerPlanResults, folder: PathLike, *, overwrite: bool = False
) -> Path:
    """Write ``report.html``, and one day's ``routes.geojson`` if the map has degrees."""
    check_kind(results, "locker_plan")
    advice, settings = Advice(results), results.description["settings"]
    days = counted(settings["episodes"] * settings["days"], "simulated day")
    steps = (
        f"Lockers were added one by one, each only if its gain was beyond the noise on "
        f"{settings['choosing_days']:,} days. These figures come from other days. There were "
        f"{counted(len(settings['candidates']), 'site')} to choose from."
    )
    if settings["proposed"]:
        steps += f" {proposed_note(results.period)} For more of them, pass --candidates."
    sections = [
        _assumptions(results, advice),
        _sites(results, advice),
        table_section("What changes", advice.factors(), advice.effects()),
        section("The peak week", None, tag("p", advice.peak())) if advice.peak() else None,
        section("The rush hour", None, tag("p", advice.start()), table(advice.starts())),
        table_section("How many lockers", steps, advice.steps()),
        occupancy_section(
            dict(zip(["The advised lockers"], results.examples.values(), strict=False)),
            results.example_day,
        ),
    ]
    subject = f"site · {Path(settings['env']).name} · measured on {days}. {INTERVALS}"
    return write_report(
        results, folder, overwrite, "A plan for lockers", advice.headline(), sections, subject
    )


def _assumptions(results: LockerPlanResults, advice: Advice) -> Markup:
    charts: dict[str, tuple[str, str, Callable[[float], str]]] = {
        "accept": ("Customers who accept", advice.acceptance(), "{:.0%}".format),
        "home_min": ("Minutes at a door", advice.door_time(), "{:g}".format),
        "discount": ("The discount", advice.discount(), "{:,g}".format),
        "volume": (
            "The number of orders",
            advice.peak().partition(". ")[0] + ".",
            "× {:g}".format,
        ),
    }
    shown = results.what_if[results.what_if["assumption"].isin(charts)]
    up = Axis.linear([0, *shown["saving_low"], *shown["saving_high"]], per_cent=True)
    figures = [
        tag(
            "figure",
            tag("figcaption", tag("b", title), tag("small", words)),
            _chart(rows, up, label),
        )
        for name, (title, words, label) in charts.items()
        if len(rows := advice.varied(name)) > 1
    ]
    note = (
        "Each chart shows the share of cash that is saved. The filled dot is what is assumed. The "
        "compartments stay as they are, unless the discount changes."
    )
    others = tag("p", advice.other_assumptions())
    return section("What it rests on", note, tag("div", figures, class_="assumptions"), others)


def _chart(rows: pd.DataFrame, up: Axis, label: Callable[[float], str]) -> Markup:
    def depth(share: float) -> float:
        return up.depth(share, _CHART_HEIGHT)

    along = Axis((rows["value"].min(), rows["value"].max()), ())
    marks = [
        *up.upright_marks(_CHART_HEIGHT),
        tag("line", x2="100%", y1=depth(0), y2=depth(0), stroke=DARK),
    ]
    points = [(along.place(row["value"]), row) for row in rows.to_dict("records")]
    for (x, row), (next_x, after) in itertools.pairwise(points):
        ends = {"y1": depth(row["saving"]), "y2": depth(after["saving"])}
        marks.append(tag("line", x1=x, x2=next_x, **ends, stroke=VANS[0], stroke_width=2))
    labelled: list[float] = []
    for x, row in sorted(points, key=lambda point: not point[1]["is_own"]):
        words, share = label(row["value"]), along.share(row["value"])
        ends = {"y1": depth(row["saving_low"]), "y2": depth(row["saving_high"])}
        dot = {"r": 4, "fill": VANS[0] if row["is_own"] else WHITE, "stroke": VANS[0]}
        title = tag("title", f"{words}: {row['saving']:.1%} saved")
        marks += [
            tag("line", x1=x, x2=x, **ends, stroke=VANS[0]),
            tag("circle", title, cx=x, cy=depth(row["saving"]), **dot),
        ]
        if all(abs(share - other) > _NEAREST_LABELS for other in labelled):
            labelled.append(share)
            marks.append(
                tag("text", words, x=x, y=_CHART_HEIGHT + 18, text_anchor="middle", fill=MUTED)
            )
    return tag("div", tag("svg", marks, width="100%", height=_CHART_HEIGHT), class_="plot")


def _sites(results: LockerPlanResults, advice: Advice) -> Markup | None:
    if results.lockers.empty:
        return None
    share = results.description["terms"]["turned_away"]
    note = (
        "The lockers are listed in the order in which to open them, here and in lockers.csv. Each "
        f"has room for all but {100 * share:g}% of its parcels, if it is offered to everyone in "
        "reach."
    )
    if results.description["assumed"].get("own_capacities"):
        note += " But a locker whose capacity you gave keeps that, whatever it turns away."
    rows = [
        row | {"Locker": tag("span", row["Locker"], " ", tag("small", _whereabouts(site)))}
        for row, site in zip(advice.sites(), results.lockers.to_dict("records"), strict=True)
    ]
    return section(SITES, note, table(rows), _map(results))


def _whereabouts(site: dict[Any, Any]) -> list[Any]:
    place = map_link(site["lon"], site["lat"]) if math.isfinite(site["lon"]) else position(site)
    return [f"{site['street']}, " * bool(site["street"]), place]


def _map(results: LockerPlanResults) -> Markup | None:
    """A folder that was loaded has no example, and so no roads."""
    if (example := next(iter(results.examples.values()), None)) is None:
        return None
    stops, sites = example.problem.stops, results.lockers[["x", "y"]].to_numpy()
    points = np.column_stack([stops.x, stops.y])[: stops.lockers.start]
    streets = StreetMap(example.problem.network, np.vstack([points, sites]), _MAP_WIDTH)
    pen, pixels = streets.pen, streets.view.pixels
    pen.marks(pixels(points[1:]), "circle", 6, VANS[0], WHITE)
    pen.marks(pixels(points[:1]), "diamond", 16, DARK, WHITE, 2)
    pen.marks(pixels(sites), "square", 12, WHITE, DARK, 2)
    for name, (x, y) in zip(results.lockers["locker"], pixels(sites), strict=True):
        pen.text(x, y - 20, name, 15, DARK, "middle", bold=True)
    key = tag("p", "The diamond is the depot, and the dots are one day's orders.", class_="note")
    return tag("div", key, streets.figure("Map of the lockers"), class_="site-map")
