"""Same-day results by the parcel, and reports on scenarios with order slots."""

import dataclasses
import json

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from locker_gym.agents import NearestNeighbor
from locker_gym.evaluation import benchmark, load_results, play_episode, study, summarize
from locker_gym.evaluation.reports import write_bench_report
from locker_gym.evaluation.reports.geojson import routes_geojson
from locker_gym.evaluation.statistics import service_figures
from tests.evaluation.test_reports import DAEJEON, part, read, rows, words
from tests.evaluation.test_same_day import ID, SMALL
from tests.mdp.test_slots import city_with_slots

DAYS = pd.DataFrame(
    {
        "agent": "a",
        "seed": range(4),
        "cost": [100.0, 900, 500, 0],
        "orders": [10, 60, 30, 0],
        "late_parcels": [5, 3, 2, 0],
        "late_min": [50.0, 6, 4, 0],
        "van_hours": [1.0, 7, 4, 0],
        "walkers": [0, 20, 5, 0],
    }
)


def test_every_parcel_counts_the_same():
    row = summarize(DAYS).iloc[0]
    names = ["cost_per_parcel", "on_time", "late_min", "min_per_late_parcel", "to_lockers"]
    assert row[names].tolist() == pytest.approx([15, 0.9, 15, 6, 0.25])
    hours = stats.t.interval(0.95, 3, 3, stats.sem(DAYS["van_hours"]))
    assert row["van_hours_high"] == pytest.approx(hours[1])
    assert (row["on_time_high"], row["late_min_low"]) == (1, 0)


def test_the_interval_of_a_share_holds_the_truth_although_days_differ():
    rng, held = np.random.default_rng(0), 0
    for _ in range(200):
        orders = rng.integers(5, 120, 40)
        late = rng.binomial(orders, rng.beta(2, 8, 40))
        row = service_figures(pd.DataFrame({"cost": 1.0, "orders": orders, "late_parcels": late}))
        held += row["on_time_low"] < 0.8 < row["on_time_high"]
    assert 180 <= held <= 198


def test_one_day_with_late_parcels_gives_their_minutes_no_interval():
    row = service_figures(DAYS.assign(late_parcels=[5, 0, 0, 0], late_min=[50, 0, 0, 0]))
    assert row["min_per_late_parcel"] == 10
    assert np.isnan(row["min_per_late_parcel_high"])


def test_minutes_and_hours_are_those_that_were_paid_for():
    rates = {"per_minute": 7, "late_per_minute": 3, "promise_min": 20, "vehicles": 2}
    episode = play_episode(gym.make(ID, **SMALL | rates), NearestNeighbor(), 0)
    paid = episode.costs["late"] / 3, (episode.costs["driving"] + episode.costs["service"]) / 7 / 60
    assert min(paid) > 0
    assert tuple(episode.durations.values()) == pytest.approx(paid)


def test_the_report_has_the_service_and_the_worst_day(tmp_path):
    frame = benchmark(ID, ["nearest", "random"], 4, out=tmp_path, promise_min=40, **SMALL)
    own = frame[frame["agent"] == "random"]
    page, on_time = (
        read(tmp_path / "report.html"),
        1 - own["late_parcels"].sum() / own["orders"].sum(),
    )
    assert rows(part(page, "Service"))[1]["On time"].startswith(f"{on_time:.1%}")
    assert pd.read_csv(tmp_path / "summary.csv")["on_time"][1] == pytest.approx(on_time)
    assert "of parcels on time" in words(page.find(".//p[@class='finding']"))
    days = part(page, "Worst days")
    assert rows(days)[1]["Late parcels"] == str(own["late_parcels"].max())


def test_episodes_without_durations_resume_and_report_the_rest(tmp_path):
    benchmark(ID, ["nearest"], 2, out=tmp_path, **SMALL)
    trial, outcome = json.loads((tmp_path / "journal.jsonl").read_text().splitlines()[0])
    del outcome["durations"]
    (tmp_path / "journal.jsonl").write_text(json.dumps([trial, outcome]) + "\n")
    assert "van_hours" not in benchmark(ID, ["nearest"], 2, out=tmp_path, resume=True, **SMALL)
    (shown,) = rows(
        part(read(write_bench_report(load_results(tmp_path), tmp_path / "again")), "Service")
    )
    assert list(shown) == ["Agent", "Cost a parcel", "On time", "To lockers"]


def test_empty_slots_and_idle_vans_take_no_room(tmp_path):
    city = city_with_slots(slots=90).with_settings(vehicles=80)
    city = dataclasses.replace(city, network=dataclasses.replace(city.network, projection=DAEJEON))
    results = study(city, "nearest", 1, out=tmp_path)
    history = results.examples["both"]
    orders, vans = history.state.orders, {leg.vehicle for leg in history.legs}
    assert len(vans) < 16
    features = json.loads(routes_geojson({"both": history}, "case"))["features"]
    homes = [one for one in features if one["properties"]["kind"] == "customer"]
    places = [DAEJEON.to_degrees(order.x, order.y) for order in orders.values()]
    np.testing.assert_allclose([one["geometry"]["coordinates"] for one in homes], places, atol=1e-6)
    assert set(results.routes.query("case == 'both'")["vehicle"]) == vans
    page = read(tmp_path / "report.html")
    assert "Van 20" not in words(page.find("body"))
    assert "90" not in [title.text for title in part(page, "Routes").iter("title")]
