"""The files of ``plan``: tables, GeoJSON, and a page with a sheet for each van."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locker_gym.arrays import Array
from locker_gym.clock import format_clock
from locker_gym.drawing.canvas import DARK, VANS, WHITE, van_colour
from locker_gym.evaluation.day_plans.routing import Stop
from locker_gym.evaluation.day_plans.tables import DayPlan
from locker_gym.evaluation.reports.markup import Markup, section, table, table_section, tag
from locker_gym.evaluation.reports.page import REPORT, ROUTES, page_text
from locker_gym.evaluation.reports.street_maps import StreetMap, map_link
from locker_gym.files import PathLike, atomic_path, json_text, output_folder
from locker_gym.scenarios.order_logs.lists import DOOR
from locker_gym.scenarios.tables.writing import frame_bytes
from locker_gym.wording import counted

VISITS, UNROUTED = "visits.csv", "unrouted.csv"
_DECIMALS = 6  # of a degree, which is about a tenth of a metre
_MAP_WIDTH = 720  # pixels
_LABEL_GAP = 17  # pixels; a stop that is nearer to a numbered one gets only a dot
_KEY = "The diamond is the depot, and a square a locker."


def write_plan(plan: DayPlan, folder: PathLike, *, overwrite: bool = False) -> Path:
    """Write all of a plan's files, or none of them. Returns the page."""
    contents = {
        VISITS: frame_bytes(plan.visits),
        UNROUTED: frame_bytes(plan.unrouted),
        REPORT: _page(plan).encode(errors="backslashreplace"),
    }
    if plan.scenario.network.projection:
        collection = {"type": "FeatureCollection", "features": list(_features(plan))}
        contents[ROUTES] = f"{json_text(collection, ensure_ascii=False)}\n".encode()
    target = output_folder(folder, overwrite=overwrite)
    with ExitStack() as stack:
        for name, content in contents.items():
            stack.enter_context(atomic_path(target / name)).write_bytes(content)
    if ROUTES not in contents:
        (target / ROUTES).unlink(missing_ok=True)  # it would be of the plan that was replaced
    return target / REPORT


def van_rows(plan: DayPlan) -> list[dict[str, str]]:
    return [
        {
            "Van": str(van["van"]),
            **{key.capitalize(): f"{van[key]:,}" for key in ("trips", "stops", "parcels", "km")},
            "Leaves": van["leaves"],
            "Back": van["back"],
        }
        for van in plan.vans.to_dict("records")
    ]


def _features(plan: DayPlan) -> Iterator[dict[str, Any]]:
    projection = plan.scenario.network.projection
    assert projection is not None

    def feature(shape: str, coordinates: Any, properties: dict[Any, Any]) -> dict[str, Any]:
        geometry = {"type": shape, "coordinates": np.round(coordinates, _DECIMALS).tolist()}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    depot = projection.to_degrees(plan.sites.x[0], plan.sites.y[0])
    yield feature("Point", depot, {"kind": "depot"})
    for van, route in enumerate(plan.routes, 1):
        for trip, stops in itertools.groupby(route, lambda stop: stop.trip):
            if len(line := plan.line(list(stops))):
                degrees = np.column_stack(projection.to_degrees(*line.T))
                yield feature("LineString", degrees, {"kind": "trip", "van": van, "trip": trip})
    for visit in plan.visits.to_dict("records"):
        yield feature("Point", (visit.pop("lon"), visit.pop("lat")), {"kind": "visit", **visit})


def _page(plan: DayPlan) -> str:
    unrouted = [
        {"Order": one.order, "Row": str(one.row), "Cause": one.cause}
        for one in plan.listed.unrouted
    ]
    vans = [
        row | {"Van": tag("a", f"Van\u00a0{row['Van']}", href=f"#van-{row['Van']}")}
        for row in van_rows(plan)
    ]
    colours = f" The vans' colours repeat after {len(VANS)}." * (len(vans) > len(VANS))
    sections = [
        table_section("Not routed", f"They are also in {UNROUTED}.", unrouted),
        section("Vans", "When this page is printed, each van's sheet starts a page.", table(vans)),
        section("Routes", _KEY + colours, _map(plan, list(range(len(vans))), is_numbered=False)),
        section("What was read and assumed", None, tag("ul", [tag("li", n) for n in plan.notes])),
        *(_sheet(plan, int(van), own) for van, own in plan.visits.groupby(plan.visits["van"] - 1)),
    ]
    name = plan.scenario.name
    return page_text(
        "The day's routes", name, f"plan · {name}", plan.generated, plan.findings, sections
    )


def _sheet(plan: DayPlan, van: int, visits: pd.DataFrame) -> Markup:
    facts, route = plan.vans.iloc[van], plan.routes[van]
    summary = (
        f"{counted(facts['parcels'], 'parcel')} at {counted(facts['stops'], 'stop')}, "
        f"{facts['km']:,} km. Leave at {facts['leaves']}, and be back at about {facts['back']}. "
        "An arrival is within its range on 9 days in 10"
        + ("." if plan.stop_spread else ", if each stop takes as long as planned.")
    )
    headings = ["Stop", "Order", "Where", "Arrive", "Done"]
    rows: list[Any] = []
    for trip, own in visits.groupby("trip"):
        listed = zip(own.to_dict("records"), own["sequence"].duplicated(), strict=True)
        rows += [_row(visit, is_same_stop) for visit, is_same_stop in listed]
        back = format_clock(max(stop.arrival for stop in route if stop.trip == trip))
        more = int(visits["parcels"][visits["trip"] - 1 == trip].sum())
        words = f"Back at the depot at about {back}."
        words += f" Load the next {counted(more, 'parcel')}." * bool(more)
        rows.append(tag("tr", tag("td", words, colspan=len(headings)), class_="depot"))
    # The van's number heads every printed page of its table.
    named = [[tag("div", f"Van {van + 1}"), headings[0]], *headings[1:]]
    head = [tag("th", one, scope="col") for one in named]
    return tag(
        "section",
        tag("h2", f"Van {van + 1}"),
        tag("p", summary, " ", plan.generated, class_="note"),
        _map(plan, [van], is_numbered=True),
        tag("table", tag("thead", tag("tr", head)), tag("tbody", rows)),
        class_="sheet",
        id=f"van-{van + 1}",
    )


def _row(visit: dict[Any, Any], is_same_stop: bool) -> Markup:
    is_door = visit["place"] == "door"
    if "lon" in visit:
        position = map_link(visit["lon"], visit["lat"])
    else:
        position = tag("span", f"{visit['x']:.0f}, {visit['y']:.0f}")
    place = visit["address"] if is_door else tag("b", f"Locker: {visit['place']}")
    window = " ".join(
        f"{word} {visit[key]}" for word, key in (("from", "ready"), ("due", "due")) if visit[key]
    )
    late = tag("b", f" {visit['late_min']:,} min late") if visit["late_min"] else None
    parcels = tag("small", f" × {visit['parcels']}") if visit["parcels"] > 1 else None
    arrival = tag("small", f"{visit['arrival_low']}–{visit['arrival_high']}", class_="range")
    return tag(
        "tr",
        tag("th", visit["sequence"], scope="row"),
        tag("td", visit["order"], parcels),
        tag("td", "The same locker" if is_same_stop else [place, " ", tag("small", position)]),
        tag("td", visit["arrival"], " ", arrival, " ", tag("small", window, late)),
        tag("td", tag("span", class_="tick")),
    )


def _map(plan: DayPlan, vans: list[int], *, is_numbered: bool) -> Markup:
    routes = {van: plan.routes[van] for van in vans}
    lines = {van: plan.line(route) for van, route in routes.items()}
    points = {van: _points(plan, route) for van, route in routes.items()}
    depot = np.array([[plan.sites.x[0], plan.sites.y[0]]])
    shown = np.vstack([depot, *lines.values(), *points.values()])
    streets = StreetMap(plan.scenario.network, shown, _MAP_WIDTH)
    pen, pixels = streets.pen, streets.view.pixels
    for van, route in routes.items():
        pen.lines([pixels(lines[van])], van_colour(van), 2.5 if is_numbered else 1.6)
        pen.marks(pixels(points[van]), "circle", 6, van_colour(van), WHITE)
        lockers = _points(plan, [stop for stop in route if stop.locker != DOOR])
        pen.marks(pixels(lockers), "square", 22 if is_numbered else 11, WHITE, DARK, 2)
        if is_numbered:
            _number_stops(streets, pixels(points[van]), van_colour(van))
    pen.marks(pixels(depot), "diamond", 16, DARK, WHITE, 2)
    return streets.figure(f"Map of {f'van {vans[0] + 1}' if is_numbered else 'all the routes'}")


def _points(plan: DayPlan, stops: list[Stop]) -> Array:
    return np.reshape([plan.point(stop) for stop in stops if stop.orders], (-1, 2))


def _number_stops(streets: StreetMap, pixels: Array, colour: str) -> None:
    numbered = np.empty((0, 2))
    for sequence, point in enumerate(pixels, 1):
        if (np.hypot(*(numbered - point).T) >= _LABEL_GAP).all():
            numbered = np.vstack([numbered, point])
            streets.pen.marks(point[None], "circle", _LABEL_GAP, WHITE, colour, 1.5)
            streets.pen.text(point[0], point[1], str(sequence), 10, DARK, "middle", bold=True)
