"""A report's maps, timelines and GeoJSON, on the same-day episode that is worked out on paper."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest

from locker_gym.evaluation import study
from locker_gym.evaluation.reports import write_bench_report, write_study_report
from locker_gym.evaluation.reports.geojson import routes_geojson
from locker_gym.evaluation.reports.maps import maps_section
from locker_gym.evaluation.reports.timelines import timelines_section
from tests.drawing.episodes import THREE_TRIPS, after, same_day, same_day_street
from tests.evaluation.test_reports import DAEJEON, HOSTILE, bench, part, read, share, words

NAMES = ("D", "near", HOSTILE, "left", "right", "보관함")
AXIS_S = 2700  # the van is back after 2610 s, and the axis goes in quarters of an hour

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def examples():
    return {HOSTILE: same_day(names=NAMES, projection=DAEJEON).history()}


@pytest.fixture(scope="module")
def lanes(examples):
    """Each row of the timeline, by its label. A name that was not escaped breaks the parsing."""
    section = ElementTree.fromstring(timelines_section(examples, 0))
    assert section.find(".//script") is None
    cells = section.find(".//div[@class='lanes']")
    return {words(label): row for label, row in zip(cells[::2], cells[1::2], strict=True)}


def seconds(element, key="x"):
    return round(share(element.get(key)) * AXIS_S)


def test_a_vans_bars_lie_where_the_clock_says(lanes):
    assert [(words(tick), seconds(tick)) for tick in lanes[""]] == [
        ("09:00", 0),
        ("09:15", 900),
        ("09:30", 1800),
        ("09:45", 2700),
    ]
    bars = [
        (words(bar), seconds(bar), seconds(bar, "width")) for bar in lanes["Van 0"].iter("rect")
    ]
    assert bars[:5] == [
        ("Loading, 09:00 to 09:02", 0, 120),
        ("Driving to near, 09:02 to 09:03", 120, 100),
        ("Waiting at near, 09:03 to 09:04", 220, 30),
        ("Serving at near, 09:04 to 09:05", 250, 50),
        (f"Driving to {HOSTILE}, 09:05 to 09:06", 300, 100),
    ]
    assert sum(length for *_, length in bars) == 2610
    loads = [(seconds(count), words(count)) for count in lanes["Van 0"].iter("text")]
    assert loads == [(0, "2"), (650, "1"), (1630, "1")]


def test_setbacks_are_marked_when_they_happen(lanes):
    assert sorted((seconds(mark), words(mark)) for mark in lanes["Van 0"].findall("svg")) == [
        (400, f"{HOSTILE} was 2 minutes late"),
        (400, f"Nobody was in at {HOSTILE}"),
        (650, f"Brought back: {HOSTILE}"),
        (1170, "left was 13 minutes late"),
        (2150, "right was 16 minutes late"),
    ]


def test_a_parcel_is_on_the_shelf_from_its_order_until_it_is_loaded(lanes):
    assert sorted(seconds(order) for order in lanes["Orders"].iter("rect")) == [0, 0, 100, 900]
    steps = lanes["Shelf"].find(".//path").get("d").removesuffix("z").split("H")[1:]
    places, depths = np.array([step.split("V") for step in steps], float).T
    assert (places * AXIS_S / 100).round().tolist() == [0, 100, 650, 900, 1630]
    assert (1 - depths).tolist() == [0, 1, 0, 1, 0]


def test_the_map_counts_and_lists_every_trip(examples):
    figure = ElementTree.fromstring(maps_section(examples, 0)).find(".//figure")
    facts, counts = map(words, figure.findall("figcaption/small"))
    assert facts.endswith("20.0 km · 1 locker used · back at 09:43")
    assert counts == "3 of 4 delivered · 3 late · 1 missed · 1 brought back"
    assert [words(line) for line in figure.iter("li")] == [
        f"Van 0 at 09:02: D › near › {HOSTILE} (missed) › D (1 brought back)",
        "Van 0 at 09:12: D › 보관함 (1 parcel) › D",
        "Van 0 at 09:29: D › 보관함 (1 parcel) › D",
    ]
    assert [text.text for text in figure.iter("text")] == ["2"]  # the locker's visits


def properties(examples, kind):
    features = json.loads(routes_geojson(examples, "agent"))["features"]
    return [one["properties"] for one in features if one["properties"]["kind"] == kind]


def test_geojson_has_the_trips_and_what_became_of_each_order(examples):
    legs = [(leg["trip"], leg["parcels"], leg["missed"]) for leg in properties(examples, "leg")]
    assert legs[:4] == [(1, 1, False), (1, 0, True), (1, 1, False), (2, 1, False)]
    told = "outcome", "ordered", "misses", "late_min"
    assert [tuple(home[key] for key in told) for home in properties(examples, "customer")] == [
        ("delivered", "09:00", 0, 0),
        ("brought back", "09:00", 1, 1.67),
        ("in a locker", "09:01", 0, 12.83),
        ("in a locker", "09:15", 0, 15.83),
    ]
    assert [(one["used"], one["visits"]) for one in properties(examples, "locker")] == [(True, 2)]


def test_nobody_walks_who_has_not_ordered_or_whose_parcel_went_back():
    env = same_day(THREE_TRIPS[:7], last_order=np.nan, names=NAMES, projection=DAEJEON)
    examples = {"a": env.history()}
    assert [walk["from"] for walk in properties(examples, "walk")] == ["left"]
    assert properties(examples, "customer")[-1]["outcome"] == "no order"


def test_the_papers_problem_has_no_timeline():
    assert timelines_section({"a": after([1, 5, 2]).history()}, 0) is None


def test_bench_and_study_have_a_timeline_for_each_map(tmp_path):
    town = same_day_street().with_settings(chance=1)
    compared = bench(["nearest", "random"], town, episodes=1)
    cases = study(town, "nearest", episodes=1, progress=False)
    paths = write_bench_report(compared, tmp_path / "a"), write_study_report(cases, tmp_path / "b")
    for page, count in zip(map(read, paths), (2, 4), strict=True):
        maps, timelines = (
            [title.text for title in part(page, heading).findall(".//figcaption/b")]
            for heading in ("Routes", "Trips through the day")
        )
        assert timelines == maps
        assert len(maps) == count


def test_a_day_with_no_order_has_a_map_and_no_timeline(tmp_path):
    results = bench(["nearest"], same_day_street().with_settings(chance=0), episodes=1)
    page = read(write_bench_report(results, tmp_path))
    assert "no van left the depot" in words(part(page, "Routes"))
    assert part(page, "Trips through the day") is None
