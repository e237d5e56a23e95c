"""``plan``: one list of orders becomes routes, sheets and ranges of arrival."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from locker_gym import InputError, LockerEnv, Stops, bundled_scenario, save_scenario
from locker_gym.clock import parse_clock
from locker_gym.evaluation import plan
from locker_gym.limits import LIMITS
from locker_gym.roads.projection import Projection

CITY = bundled_scenario("city")
SEOUL = Projection(127.0, 37.5)


def listed(tmp_path, nodes, **columns):
    frame = pd.DataFrame({"id": nodes, "x": CITY.network.x[nodes], "y": CITY.network.y[nodes]})
    frame.assign(**columns).to_csv(tmp_path / "orders.csv", index=False)
    return tmp_path / "orders.csv"


def some_nodes(count):
    return np.random.default_rng(0).choice(np.flatnonzero(CITY.usable_nodes), count, replace=False)


@pytest.mark.parametrize("traffic", [{}, {"correlated": True, "jams_at_once": 2}])
def test_the_ranges_hold_on_nine_fresh_days_in_ten(tmp_path, traffic):
    """The visits are driven in the paper's problem, which the plan itself never uses."""
    nodes = np.append(CITY.depot_node, some_nodes(30))
    stops = Stops(nodes, CITY.network.x[nodes], CITY.network.y[nodes], 30)
    scenario = replace(CITY, stops=stops).with_settings(
        start="16:00", vehicles=2, capacity=10, **traffic
    )
    visits = plan(listed(tmp_path, nodes[1:], id=range(1, 31)), scenario).visits
    visits["order"] = visits["order"].astype(int)
    assert sorted(visits["order"]) == list(range(1, 31))
    assert visits["trip"].max() > 1
    low, high = (visits[f"arrival_{end}"].map(parse_clock) for end in ("low", "high"))

    env, arrivals = LockerEnv(scenario, on_invalid="raise"), []
    for seed in range(100):
        env.reset(seed=seed)
        actions = {van: [] for van in range(2)}
        for (van, _), trip in visits.groupby(["van", "trip"]):
            actions[van - 1] += [*trip["order"], 0]
        while not (state := env.state).done:
            env.step(actions[state.vehicle].pop(0) if actions[state.vehicle] else 0)
        reached = {leg.target: leg.times[-1] for leg in env.history().legs}
        arrivals.append(visits["order"].map(reached))
    is_within = (low.to_numpy() <= arrivals) & (arrivals <= high.to_numpy())
    assert 0.87 <= is_within.mean() <= 0.97
    assert is_within.mean(axis=0).min() >= 0.78


def test_the_ranges_hold_where_stops_vary_too(tmp_path):
    """The days are driven here by hand, at mean speeds. Some doors make the van wait."""
    nodes, generator = np.append(CITY.depot_node, some_nodes(16)), np.random.default_rng(0)
    ready = np.array([np.nan, *[np.nan] * 10, *[11 * 3600] * 6])
    stops = Stops(nodes, CITY.network.x[nodes], CITY.network.y[nodes], 16)
    scenario = replace(CITY, stops=stops).with_settings(
        start="08:00", vehicles=1, capacity=8, home_min=10
    )
    path = listed(tmp_path, nodes[1:], id=range(1, 17), ready=[""] * 10 + ["11:00"] * 6)
    visits = plan(path, scenario, stop_spread=0.6).visits.astype({"order": int})
    low, high = (visits[f"arrival_{end}"].map(parse_clock) for end in ("low", "high"))
    assert (visits["arrival_low"] == "11:00").any()

    arrivals, starts = [], scenario.fleet.start_range_s[0]
    env = LockerEnv(scenario)
    env.reset(seed=0)
    problem, sequence = env.problem, [[*t["order"], 0] for _, t in visits.groupby("trip")]
    legs = {}
    for _ in range(300):
        time, at, day = starts, 0, []
        for stop in np.concatenate(sequence).tolist():
            if (at, stop) not in legs:
                roads = problem.path(at, stop, time)
                speeds = problem.traffic.speeds(time)[roads]
                legs[at, stop] = np.sum(3.6 * CITY.network.length_m[roads] / speeds)
            time, at = np.fmax(time + legs[at, stop], ready[stop]), stop
            day += [time] * bool(stop)
            time += generator.gamma(1 / 0.36, 600 * 0.36) if stop else 60 * CITY.service.reload_min
        arrivals.append(day)
    is_within = (low.to_numpy() <= arrivals) & (arrivals <= high.to_numpy())
    assert 0.87 <= is_within.mean() <= 0.97
    assert is_within.mean(axis=0).min() >= 0.8


def test_every_row_is_routed_or_listed_with_its_cause(tmp_path, cli):
    folder = save_scenario(
        replace(CITY, network=replace(CITY.network, projection=SEOUL)), tmp_path / "city"
    )
    lon, lat = SEOUL.to_degrees(CITY.network.x[500], CITY.network.y[500])
    here = f"{lon:.6f},{lat:.6f}"
    rows = {
        "007": f"{here},1,",
        "=A1": f"{here},2,2025-03-04 11:00-12:00",
        "<b>": f"{here},,2025-03-04 08:00-08:30",
        "blank": ",,1,",
        "words": "east,north,1,",
        "far": "128.5,37.5,1,",
        "heavy": f"{here},13,",
        "vague": f"{here},1,soon",
        "later": f"{here},1,2025-03-05 11:00-12:00",
    }
    lines = ["order_id,lon,lat,parcels,window", *map(",".join, rows.items()), f"007,{here},1,"]
    (path := tmp_path / "orders.csv").write_text("\n".join(lines))
    command = (
        "plan",
        path,
        "--scenario",
        folder,
        "--out",
        (out := tmp_path / "out"),
        "--set",
        "lockers=0",
    )
    status, printed = cli(*command)
    assert status == 0, printed
    assert "7 orders could not be routed" in printed

    visits = pd.read_csv(out / "visits.csv", dtype={"order": str}).set_index("order")
    assert set(visits.index) == {"007", "'=A1", "<b>"}
    assert visits["arrival_low"]["'=A1"] >= "11:00"
    assert visits["late_min"].astype(bool).to_dict() == {"007": False, "'=A1": False, "<b>": True}
    unrouted = pd.read_csv(out / "unrouted.csv", dtype=str)
    assert unrouted["order"].tolist() == [*list(rows)[3:], "007"]
    assert unrouted["row"].tolist() == list(map(str, range(5, 12)))
    causes = (
        "no position",
        "cannot be read",
        "off the map",
        "capacity",
        "soon",
        "later day",
        "row 2",
    )
    assert all(word in cause for word, cause in zip(causes, unrouted["cause"], strict=True))

    features = json.loads((out / "routes.geojson").read_text("utf-8"))["features"]
    assert {one["properties"].get("order") for one in features} == {None, "007", "=A1", "<b>"}
    page = (out / "report.html").read_text("utf-8")
    assert page.count('class="sheet"') == visits["van"].nunique()
    assert "<td>&lt;b&gt;</td>" in page
    assert page.index("generated, not measured: the traffic") < page.index('class="finding"')
    assert "not empty" in cli(*command)[1]


def test_a_list_with_nothing_to_route_names_each_cause(tmp_path):
    (path := tmp_path / "orders.csv").write_text("id,x,y\n007,,\n=A1,90000,90000\n")
    with pytest.raises(InputError, match=r"(?s)no order can be routed.*row 3.*km.*row 2.*position"):
        plan(path, CITY)


def test_a_workbooks_ids_are_read_as_it_shows_them(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["id", "x", "y"])
    for row, (value, shown) in enumerate([(7, "000"), (7, "General"), (12345, "000")], 2):
        book.active.append([value, CITY.network.x[500], CITY.network.y[500]])
        book.active.cell(row, 1).number_format = shown
    book.save(tmp_path / "orders.xlsx")
    assert sorted(plan(tmp_path / "orders.xlsx", CITY).visits["order"]) == ["007", "12345", "7"]


def test_who_goes_to_a_locker(tmp_path):
    locker = CITY.stops.lockers[0]
    name, nodes = CITY.stops.names[locker], [CITY.stops.node[locker]] * 6
    first = CITY.with_settings(lockers=1)

    def places(scenario=first, **columns):
        visits = plan(listed(tmp_path, nodes, id=range(6), **columns), scenario).visits
        return visits.sort_values("order")["place"].tolist()

    assert places() == [name] * 6
    assert places(first.with_settings(locker_capacity=4)).count(name) == 4
    assert places(first.with_settings(accept=0.5)) == ["door"] * 6
    answers = ["yes", "yes", "no", "no", "no", ""]
    assert places(first.with_settings(accept=0.5), home_only=answers) == ["door"] * 2 + [name] * 4
    assert places(locker=[name, "", "door", "", "", "nowhere"]) == [name, *["door"] * 4]


def test_a_list_past_the_limit_on_customers_is_split_between_vans(tmp_path, monkeypatch):
    path = listed(tmp_path, nodes := some_nodes(70))
    monkeypatch.setitem(LIMITS, "customers", 30)
    visits = plan(path, CITY, capacity=30).visits
    assert sorted(visits["order"].astype(int)) == sorted(nodes)
    assert visits["van"].nunique() == 3
    with pytest.raises(InputError, match="at least 3 vans"):
        plan(path, CITY, vehicles=2)
