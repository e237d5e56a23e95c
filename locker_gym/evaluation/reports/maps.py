"""Route maps of the example day. The roads are written once, and every map refers to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from locker_gym.clock import format_clock
from locker_gym.drawing import layers, legend
from locker_gym.drawing.canvas import DARK, LAND, Rect, van_colour
from locker_gym.drawing.captions import format_cost
from locker_gym.drawing.congestion import has_streets, road_grades
from locker_gym.drawing.scene import scene_at, stop_points
from locker_gym.drawing.viewport import Viewport, aspect
from locker_gym.evaluation.reports.markup import Markup, section, tag
from locker_gym.evaluation.reports.svg import Svg
from locker_gym.evaluation.reports.wording import counted
from locker_gym.mdp.history import History
from locker_gym.mdp.problem import Problem

_WIDTH = 480
_LONGEST_LABEL = 24


def maps_section(
    examples: Mapping[str, History], seed: int, *, siting: bool = False
) -> Markup | None:
    """A captioned map for each history. All are of the same day. ``siting`` names the lockers."""
    if not examples:
        return None
    histories = list(examples.values())
    box = Rect(0, 0, _WIDTH, round(_WIDTH * aspect(histories)))
    view, problem = Viewport.of(histories, box, margin=26), histories[0].problem
    ground = Svg(box.width, box.height)
    ground.elements.append(tag("rect", width=box.width, height=box.height, fill=LAND))
    note = f"One day, that of seed {seed}, from {format_clock(problem.start)}."
    if has_streets(problem):
        time = (problem.start + min(history.state.time for history in histories)) / 2
        layers.draw_roads(ground, view, problem, road_grades(histories[0], time))
        layers.draw_scale_bar(ground, view)
        note += f" The roads are coloured by their traffic at {format_clock(time)}."
    if siting:
        note += " Its costs leave out the rent."
    shared = tag("svg", tag("defs", tag("g", ground.elements, id="ground")), class_="unseen")
    figures = [_figure(title, one, view, siting) for title, one in examples.items()]
    problems = [history.problem for history in histories]
    return section("Routes", note, shared, _key(problems), tag("div", figures, class_="maps"))


def _figure(title: str, history: History, view: Viewport, name_lockers: bool) -> Markup:
    problem, state, scene = history.problem, history.state, scene_at(history)
    pen = Svg(view.box.width, view.box.height)
    layers.draw_routes(pen, view, scene)
    layers.draw_stops(pen, view, scene)
    if name_lockers:
        _name_lockers(pen, view, problem)
    names = [
        tag("circle", tag("title", name), cx=x, cy=y, r=7)
        for name, (x, y) in zip(problem.stops.names, view.pixels(stop_points(problem)), strict=True)
    ]
    picture = tag(
        "svg", tag("use", href="#ground"), pen.elements, tag("g", names, fill="transparent"),
        viewBox=f"0 0 {view.box.width} {view.box.height}", role="img",
        aria_label=f"Map of the routes: {title}",
    )  # fmt: skip
    used = sum(state.served_by[locker] == locker for locker in problem.stops.lockers)
    facts = (
        f"Day's cost {format_cost(sum(state.costs))} · {state.distance_m / 1000:,.1f} km · "
        f"{counted(used, 'locker')} used · back at {format_clock(state.time)}"
    )
    caption = tag("figcaption", tag("b", title), tag("small", facts))
    return tag("figure", caption, picture, _itineraries(history))


def _name_lockers(pen: Svg, view: Viewport, problem: Problem) -> None:
    """Each name goes above its locker, or wherever else it covers no other name."""
    points = view.pixels(stop_points(problem))
    taken = [(x, y, 7.0) for x, y in points[[0, *problem.open_lockers]]]
    for locker in problem.open_lockers:
        name = problem.stops.names[locker]
        name = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        half = sum(3.7 if letter.isascii() else 6.0 for letter in name)
        beside = half + 11
        steps = np.array([(0, -16), (0, 16), (beside, 0), (-beside, 0), (0, -30), (0, 30)])
        places = (points[locker] + steps).clip((half, 8), (_WIDTH - half, view.box.height - 8))
        x, y = min(
            places,
            key=lambda at: sum(
                abs(at[0] - x) < half + other and abs(at[1] - y) < 13 for x, y, other in taken
            ),
        )
        taken.append((x, y, half))
        pen.text(x, y, name, 12, DARK, "middle", bold=True)


def _itineraries(history: History) -> Markup:
    problem, lines = history.problem, []
    names = problem.stops.names
    for vehicle in range(problem.fleet.vehicles):
        stops = [leg.target for leg in history.legs if leg.vehicle == vehicle]
        visits = [
            [" › ", tag("b", names[stop]) if stop > problem.n_customers else names[stop]]
            for stop in stops
        ]
        route = [names[0], visits] if stops else "stayed at the depot"
        lines.append(tag("li", _keyed(_van_entry(vehicle)), ": ", route))
    return tag("ul", lines, class_="routes")


def _van_entry(vehicle: int) -> legend.LegendEntry:
    return legend.LegendEntry(f"Van {vehicle}", line=(van_colour(vehicle), 3, 0))


def _key(problems: list[Problem]) -> list[Markup]:
    groups = legend.stop_entries(*problems, finished=True), legend.road_entries(problems[0])
    return [
        tag("ul", [tag("li", _keyed(entry)) for entry in group], class_="key")
        for group in groups
        if group
    ]


def _keyed(entry: legend.LegendEntry) -> list[Any]:
    if entry.is_heading:
        return [f"{entry.words}:"]
    pen = Svg(24, 18)
    legend.draw_symbol(pen, 0, 9, entry)
    return [tag("svg", pen.elements, width=24, height=18), entry.words]
