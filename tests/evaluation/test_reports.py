"""Reports say what the results say, in one file, whatever the names."""

import dataclasses
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from locker_gym.errors import InputError
from locker_gym.evaluation import load_results, site, study
from locker_gym.evaluation._running.runner import RunOptions
from locker_gym.evaluation._running.spec import make_run_spec
from locker_gym.evaluation.bench import run_bench
from locker_gym.evaluation.reports import write_bench_report, write_site_report, write_study_report
from locker_gym.roads.projection import Projection
from tests.drawing.episodes import street
from tests.evaluation.towns import Fragile

HOSTILE = '<script>alert("x")</script> & co'
NAMES = ("물류센터", "집 1", HOSTILE, "집 3", "집 4", "대전역 <보관함>")
DAEJEON = Projection(127.4, 36.35)
TOWN = street(names=NAMES, projection=DAEJEON)

pytestmark = pytest.mark.filterwarnings("error", "ignore:Agent .* raised")


def bench(agents, env=TOWN, episodes=4, **running):
    running = RunOptions(progress=False, **running)
    return run_bench(make_run_spec(env, agents, {}), episodes, 0, running)


def read(path):
    """Parsed strictly, so that a name that was not escaped breaks it."""
    text = path.read_text(encoding="utf-8").removeprefix("<!doctype html>\n")
    return ElementTree.fromstring(re.sub(r"<(meta|link)([^>]*)>", r"<\1\2/>", text))


def words(element):
    return "".join(element.itertext()).replace("−", "-").replace("\u00a0", " ")


def part(page, heading):
    return page.find(f".//section[h2='{heading}']")


def rows(section):
    headings = [words(cell) for cell in section.find(".//thead/tr")]
    cells = (map(words, row) for row in section.find(".//tbody"))
    return [dict(zip(headings, row, strict=True)) for row in cells]


def share(text):
    return float(text.removesuffix("%")) / 100


@pytest.fixture(scope="module")
def compared():
    agents = {"rollout": "rollout", "가까운 곳": "nearest", HOSTILE: "random"}
    return bench(agents, command="locker-gym bench --agents 'a<b'")


@pytest.fixture(scope="module")
def page(compared, tmp_path_factory):
    return read(write_bench_report(compared, tmp_path_factory.mktemp("report")))


def test_the_table_has_each_agents_mean_and_interval(compared, page):
    for shown, (agent, row) in zip(
        rows(part(page, "Results")), compared.summary.iterrows(), strict=True
    ):
        assert shown["Agent"] == agent
        assert shown["Mean cost"] == f"{row['cost']:,.0f} ± {row['cost_high'] - row['cost']:,.0f}"


def test_a_difference_and_its_interval_are_drawn_where_the_axis_says(compared, page):
    *_, last_row, axis = part(page, "Paired differences").findall(".//svg")
    ticks = np.array([(share(tick.get("x")), float(words(tick).replace(",", ""))) for tick in axis])
    bar = last_row.findall("line")[-1]
    places = [bar.get("x1"), last_row.find("circle").get("cx"), bar.get("x2")]
    drawn = np.interp([share(place) for place in places], *ticks.T)
    expected = compared.summary.loc[HOSTILE, ["difference_low", "difference", "difference_high"]]
    assert drawn == pytest.approx(expected.to_numpy(float), abs=np.ptp(ticks[:, 1]) / 1000)


def test_the_parts_stack_up_to_the_cost(compared, page):
    bars = part(page, "Cost by part").findall("div[@class='rows']/svg")
    lengths = [share(bar[-1].get("x")) + share(bar[-1].get("width")) for bar in bars]
    costs = compared.summary["cost"]
    assert lengths == pytest.approx(list(costs / costs.max()), abs=0.001)


def test_nothing_is_fetched_and_names_stay_text(page):
    assert not {"script", "img", "iframe", "i"} & {element.tag for element in page.iter()}
    links = {one.get(key) for one in page.iter() for key in ("href", "src")}
    assert links == {None, "data:,", "#ground"}
    assert not re.search(r"url\(|@import", words(page.find("head/style")))
    assert set(NAMES) <= {title.text for title in part(page, "Routes").iter("title")}


def test_it_says_how_to_run_it_again(compared, page):
    facts = words(part(page, "To reproduce this"))
    for fact in ("--agents 'a<b'", "0 to 3", f"numpy = {np.__version__}", "locker_fee = 1500"):
        assert fact in facts


def test_a_failing_agent_is_reported_and_never_ranked_first(tmp_path):
    results = bench({"fragile": Fragile, "nearest": "nearest"})
    flattered = dataclasses.replace(results, summary=results.summary.assign(cost=[1.0, 2.0]))
    page = read(write_bench_report(flattered, tmp_path))
    (failure,) = rows(part(page, "Failures"))
    assert (failure["Agent"], failure["Seeds"]) == ("fragile", "2")
    assert words(page.find(".//p[@class='finding']")).startswith("nearest has the lowest")


@pytest.mark.parametrize(
    "agents",
    [
        ["nearest"],
        {"a": "nearest", "b": "nearest"},
        {"a": lambda: Fragile(0), "b": "nearest"},
        {"a": lambda: Fragile(0)},
    ],
    ids=["one agent", "no difference", "one fails", "all fail"],
)
def test_one_episode_leaves_gaps_rather_than_nan(agents, tmp_path):
    path = write_bench_report(bench(agents, episodes=1), tmp_path)
    assert rows(part(read(path), "Results"))
    assert not re.search(r"\b(nan|inf)\b", path.read_text(encoding="utf-8"))


def test_a_study_has_the_four_maps_in_the_papers_order(tmp_path):
    results = study("LockerGym/City-v0", "nearest", episodes=2, progress=False)
    path = write_study_report(results, tmp_path)
    figures = list(part(read(path), "Routes").iter("figure"))
    assert [words(figure.find("figcaption/b")) for figure in figures] == [
        "No lockers, shortest paths",
        "Lockers, shortest paths",
        "No lockers, fastest paths",
        "Lockers, fastest paths",
    ]
    routes = [words(line).split(": ")[1] for figure in figures for line in figure.iter("li")]
    assert routes == [route.replace(">", "›") for route in results.routes["route"]]
    assert path.stat().st_size < 200_000
    assert not (tmp_path / "routes.geojson").exists()  # this city has no longitude and latitude


@pytest.mark.parametrize(("rent", "opened"), [(0, True), (1e6, False)])
def test_a_site_report_names_the_chosen_lockers(rent, opened, tmp_path):
    options = {"locker_fee": 0, "walk_per_km": 0, "rent": rent, "progress": False}
    page = read(write_site_report(site(TOWN, episodes=2, choosing_days=2, **options), tmp_path))
    assert (NAMES[5] in words(page.find(".//p[@class='finding']"))) == opened
    assert (NAMES[5] in [text.text for text in part(page, "Routes").iter("text")]) == opened
    lockers = [row["Open lockers"] for row in rows(part(page, "The best set for each budget"))]
    assert lockers == ["none", NAMES[5] if opened else "none"]


def test_geojson_follows_the_roads_in_longitude_and_latitude(tmp_path):
    run = make_run_spec(TOWN, ["rollout"], {"locker_fee": 0, "walk_per_km": 0, "vehicles": 1})
    results = run_bench(run, 1, 0, RunOptions(progress=False))
    write_bench_report(results, tmp_path)
    features = json.loads((tmp_path / "routes.geojson").read_text(encoding="utf-8"))["features"]
    legs, walks, depots = (
        [one for one in features if one["properties"]["kind"] == kind]
        for kind in ("leg", "walk", "depot")
    )
    assert depots[0]["geometry"] == {"type": "Point", "coordinates": [127.4, 36.35]}
    lines = [
        np.array(DAEJEON.to_metres(*np.transpose(leg["geometry"]["coordinates"]))) for leg in legs
    ]
    driven = sum(np.hypot(*np.diff(line)).sum() for line in lines)
    assert driven == pytest.approx(results.episodes["distance_m"][0], abs=2)
    assert [walk["properties"] for walk in walks] == [
        {"agent": "rollout", "kind": "walk", "from": home, "to": NAMES[5], "distance_m": 600}
        for home in NAMES[3:5]
    ]


def test_a_loaded_folder_gives_the_same_table_without_maps(tmp_path):
    results = bench(["nearest", "random"], out=tmp_path / "run")
    fresh = read(write_bench_report(results, tmp_path / "fresh"))
    loaded = read(write_bench_report(load_results(tmp_path / "run"), tmp_path / "loaded"))
    assert rows(part(loaded, "Results")) == rows(part(fresh, "Results"))
    assert part(loaded, "Routes") is None


def test_a_report_is_replaced_only_when_asked(compared, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="overwrite"):
        write_bench_report(compared, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert read(write_bench_report(compared, tmp_path, overwrite=True)).tag == "html"


def test_results_of_another_kind_are_refused(compared, tmp_path):
    with pytest.raises(InputError, match="write_bench_report"):
        write_site_report(compared, tmp_path)
