"""``site`` and ``sweep`` over days, on a case that can be worked out on paper."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from locker_gym import (
    InputError,
    LoggedDays,
    Orders,
    OrderTable,
    Stops,
    TrafficModel,
    bundled_scenario,
)
from locker_gym.envs.offers.compartments import Compartments
from locker_gym.evaluation import load_results, plan, site, sweep
from locker_gym.evaluation.locker_plans import playing, sizing
from locker_gym.evaluation.locker_plans.sizing import (
    Parcels,
    needed_compartments,
    share_turned_away,
)
from locker_gym.evaluation.reports.locker_advice import Advice, break_evens
from locker_gym.roads.projection import Projection
from locker_gym.scenarios.lockers import Lockers


@pytest.fixture(autouse=True)
def quick_sizing(monkeypatch):
    monkeypatch.setattr(sizing, "SIZING_DAYS", 100)


@pytest.fixture(scope="module")
def town():
    """Each day, six orders come from where the locker '=A1' stands. '007' has none in reach."""
    tiny = bundled_scenario("tiny")
    network = replace(tiny.network, projection=Projection(127.0, 37.5))
    busy, idle = [node for node in range(network.n_nodes) if node != tiny.depot_node][:2]
    nodes = np.array([tiny.depot_node, busy, idle, busy])
    stops = Stops(nodes, network.x[nodes], network.y[nodes], 1, names=("depot", "", "007", "=A1"))
    orders = OrderTable(np.zeros(6), busy, network.x[busy], network.y[busy])
    return replace(
        tiny,
        network=network,
        folder=None,
        stops=Stops.slots(6, stops),
        order_model=LoggedDays(orders, [6]),
        orders=Orders(until="00:00", promise_min=1440, out_chance=0),
        lockers=Lockers(discounts=(0, 1000), days=2),
    ).with_settings(
        vehicles=1, capacity=20, shift_min=600, walk_radius_m=1, accept=1, home_min=5,
        locker_min=4, locker_fee=1500, per_minute=500,
    )  # fmt: skip


def test_the_plan_and_its_report(town, tmp_path):
    results = site(town, episodes=6, choosing_days=9, days=3, rent=100, turned_away=0, out=tmp_path)
    assert results.lockers["locker"].tolist() == ["=A1"]
    assert results.description["assumed"]["discount"] == 0
    # Six doors of five minutes give way to one visit of four, its fee, and the rent.
    by_hand = 6 * 5 * 500 - 4 * 500 - 1500 - 100
    assert results.summary["saved"][1] == pytest.approx(by_hand, rel=0.05)
    assert results.summary["gain"][2] == pytest.approx(-100)
    doors = results.what_if[results.what_if["assumption"] == "home_min"]
    assert break_evens(doors["value"], doors["saved"]) == pytest.approx([3600 / 3000], rel=0.1)
    (row,) = results.lockers.to_dict("records")
    assert row["compartments"] == row["small"] + row["medium"] + row["large"] >= 6
    assert row["peak_compartments"] > row["compartments"]

    written = pd.read_csv(tmp_path / "lockers.csv")
    assert list(written)[:4] == ["locker", "lon", "lat", "compartments"]
    loaded = load_results(tmp_path)
    assert (loaded.findings, loaded.lockers["locker"][0]) == (results.findings, "=A1")
    page = (tmp_path / "report.html").read_text("utf-8")
    first_screen = page[page.index("<body>") : page.index("What changes")]
    assert "Open 1 locker" in first_screen
    assert "openstreetmap.org" in first_screen
    assert not re.search("agent|episode|seed", first_screen, re.IGNORECASE)

    (orders := tmp_path / "tomorrow.csv").write_text(
        f"id,lon,lat,locker\n1,{row['lon']},{row['lat']},=A1\n2,{row['lon']},{row['lat']},\n"
    )
    routes = plan(orders, town.with_settings(lockers=0), lockers_file=tmp_path / "lockers.csv")
    assert routes.visits.sort_values("order")["place"].tolist() == ["=A1", "door"]


def test_a_finished_run_takes_other_factors_and_rents_and_plays_nothing_new(town, tmp_path):
    short = {"episodes": 2, "choosing_days": 2, "days": 1, "out": tmp_path}
    before = site(town, "offer-flat(discount=0)", **short)
    journal = (tmp_path / "journal.jsonl").read_text("utf-8")
    # At the highest discount, the week before would leave the lockers too full.
    assert '["discounts",[0.0]]' in journal
    assert '["discounts",[1000' not in journal
    after = site(town, "offer-flat(discount=0)", rent=70, van_co2=2, resume=True, **short)
    assert (tmp_path / "journal.jsonl").read_text("utf-8") == journal
    assert after.summary["saved"][1] == pytest.approx(before.summary["saved"][1] - 70)
    co2 = next(row for row in Advice(after).effects() if row["A day"] == "CO₂, kg")
    assert co2["No lockers"] == f"{2 * after.summary['distance_m'][0] / 1000:.1f}"
    with pytest.raises(InputError, match="kg a km"):
        site(town, van_co2=250)


def test_the_rush_hour_is_priced_against_free_flowing_roads(town):
    """From 07:00 to 11:00 all roads are at half their speed, so driving takes twice as long."""
    speeds = np.full((288, town.network.n_roads), 40.0)
    speeds[7 * 12 : 11 * 12] = 20
    slow = replace(town, traffic=TrafficModel(speeds)).with_settings(start="08:00")
    results = site(slow, episodes=2, choosing_days=2, days=1)
    changes = results.what_if.set_index(["assumption", "value"])["driving_change"]
    half = results.summary["driving"][1] / 2
    assert half > 0
    expected = {("free_flow", 1): -half, ("start", 9): 0, ("start", 11): -half}
    assert changes[list(expected)].to_dict() == pytest.approx(expected)
    assert f"traffic costs {half:,.0f}" in results.findings[-1]


def test_the_third_site_wins_where_the_first_two_are_too_small(town):
    """Three lockers reach every order, but the first two hold one parcel each."""
    stops, nodes = town.stops, town.stops.node[[0, 0, -1, -1, -1]]
    x, y, capacity = town.network.x[nodes], town.network.y[nodes], [np.nan, np.nan, 1, 1, 50]
    sites = Stops(nodes, x, y, 1, names=("depot", "", "a", "b", "c"), capacity=capacity)
    three = replace(town, stops=Stops.slots(stops.n_customers, sites))
    results = site(three, episodes=2, choosing_days=2, days=1)
    assert results.summary["lockers"][1] == "c"


def test_no_locker_is_advised_at_too_high_a_rent(town, tmp_path):
    results = site(town, episodes=2, choosing_days=2, days=1, compartment_rent=5000, out=tmp_path)
    assert results.best == ()
    assert results.findings[0].startswith("Open no locker")
    assert load_results(tmp_path).lockers.empty
    with pytest.raises(InputError, match=r"\[lockers\]"):
        site("bundled:tiny", compartment_rent=1)


def test_a_peak_past_the_limit_on_a_days_orders_is_left_out_and_named(town, monkeypatch):
    monkeypatch.setattr(playing, "LIMITS", {"customers": 8})  # a day has six, or ten in the peak
    results = site(town, "offer-flat(discount=0)", episodes=2, choosing_days=9, days=3)
    assert results.lockers["locker"].tolist() == ["=A1"]
    assert results.findings[-2].startswith("The peak week was not tried")
    with pytest.raises(InputError, match="busiest day has 12 orders"):
        site(town, volume=2)


def test_a_sweep_plays_over_days_unless_its_agent_drives(town):
    vary = {"discount": [0, 500], "volume": [1, 2], "lockers": [2]}
    results = sweep(town, vary, episodes=1, compartments=100)
    days = results.episodes
    # Everyone accepts anyway, so a discount is money lost at either volume.
    for volume, cost in zip(vary["volume"], days["cost"], strict=False):
        best = f"volume = {volume}, the best has discount = 0 and 2 lockers, and costs {cost:,.0f}"
        assert best in results.findings[1]
    assert set(days["agent"]) == {"offer-flat"}
    assert days["accepted"].tolist() == [12, 24, 12, 24]
    assert days["discounts"].tolist() == [0, 0, 6000, 12000]
    assert "days" not in sweep(town, {"vehicles": [1]}, "nearest", episodes=1).episodes


def test_compartments_agree_with_erlangs_loss_formula():
    generator, load, count = np.random.default_rng(0), 10, 8000
    times, stays = generator.exponential(size=(2, count)) * [[1], [load]]
    parcels = Parcels(times.cumsum(), np.zeros(count, int), stays)
    lost, needed = 1.0, 0
    while lost > 0.02:
        needed += 1
        lost = load * lost / (needed + load * lost)
    assert abs(needed_compartments(parcels, 1, 0.02)[0] - needed) <= 1

    mixed = parcels._replace(sizes=generator.choice(3, count, p=[0.5, 0.35, 0.15]))
    counts = needed_compartments(mixed, 3, 0.02)
    assert share_turned_away(mixed, counts) <= 0.02
    locker = Compartments(counts[None])
    stored = [locker.store(0, 0, size, time, stay) for time, size, stay in zip(*mixed, strict=True)]
    assert share_turned_away(mixed, counts) == pytest.approx(1 - np.mean(stored))
    assert counts.min() > 0
    assert counts.sum() <= needed + 4
