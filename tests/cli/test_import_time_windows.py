"""Instances with time windows, release times and reloads become same-day scenarios."""

import gymnasium as gym
import numpy as np
import pytest

from locker_gym.errors import InputError
from locker_gym.scenarios import (
    ScenarioWarning,
    import_vrplib,
    load_scenario,
    read_vrplib_solution,
    replay_routes,
)

pytestmark = pytest.mark.filterwarnings("error::locker_gym.scenarios.ScenarioWarning")
# From the depot it is 5 to the first customer, 10 to the second, and 2.83 to the third.
INSTANCE = """TYPE: MTVRPTWR
DIMENSION: 4
VEHICLES: 1
CAPACITY: 10
SERVICE_TIME: 2
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
4 -2 -2
DEMAND_SECTION
1 0
2 4
3 4
4 9
TIME_WINDOW_SECTION
1 0 47.6
2 10 10
3 0 17
4 0 42.8
RELEASE_TIME_SECTION
1 0
2 0
3 3
4 40
VEHICLES_RELOAD_DEPOT_SECTION
1 1
DEPOT_SECTION
1
EOF
"""
SOLOMON = """C0

VEHICLE
NUMBER     CAPACITY
  2         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0         0          0        100        200          1
    1      3         4          4        110        110          2.5
    2      6         8          4          0        117          0
"""


@pytest.fixture
def instance(tmp_path):
    def write(old="", new=""):
        assert old in INSTANCE
        (tmp_path / "a.vrp").write_text(INSTANCE.replace(old, new))
        return tmp_path / "a.vrp"

    return write


def replay(folder, routes):
    return replay_routes(gym.make("locker_gym:LockerGym/Custom-v0", scenario=folder), routes)


def test_a_day_worked_out_on_paper(cli, instance, tmp_path):
    status, printed = cli(
        "import", "vrplib", instance(), "--rounding", "dimacs", "--out", tmp_path / "out"
    )
    assert (status, "Warning" in printed) == (0, False)
    assert "3 orders, all known in advance; 3 with a release time, from 00:00 to 00:40" in printed
    # It leaves at 3, serves at 10 and 17, and is back at 29. Then it leaves at 40, serves at 42.8
    # and is back at 47.6, so every window is met to the instant.
    info = replay(tmp_path / "out", [[1, 2, 0, 3]])
    assert (info["cost"], info["late_parcels"]) == (pytest.approx(25.6), 0)
    # The other way round, it serves the second at 13 and the first at 20, which is 10 late.
    info = replay(tmp_path / "out", [[2, 1, 0, 3]])
    assert (info["cost"], info["late_parcels"]) == (pytest.approx(25.6 + 10 * 10_000), 1)


@pytest.mark.parametrize(
    ("flags", "third"),
    [(["--rounding", "nearest"], 3), (["--rounding", "none"], 8**0.5), (["--no-round"], 8**0.5)],
)
def test_other_roundings_are_late_at_the_customer_and_the_depot(
    cli, instance, tmp_path, flags, third
):
    assert cli("import", "vrplib", instance(), *flags, "--out", tmp_path / "out")[0] == 0
    late = (third - 2.8) + 2 * (third - 2.8)
    cost = replay(tmp_path / "out", [[1, 2, 0, 3]])["cost"]
    assert cost == pytest.approx(20 + 2 * third + 10_000 * late)


def test_a_rounding_that_was_not_chosen_gives_a_warning(instance, tmp_path):
    with pytest.warns(ScenarioWarning, match="--rounding dimacs"):
        import_vrplib(instance(), tmp_path / "out")


def test_a_vehicle_that_waits_does_not_hold_up_another(instance, tmp_path):
    path = instance("VEHICLES: 1", "VEHICLES: 2")
    path.write_text(path.read_text().replace("1 1\nDEPOT", "1 1\n2 1\nDEPOT"))
    import_vrplib(path, tmp_path / "out", rounding="dimacs")
    assert replay(tmp_path / "out", [[3], [1, 2]])["cost"] == pytest.approx(25.6)


def test_release_times_without_windows_are_never_late(instance, tmp_path):
    windows = INSTANCE[INSTANCE.index("TIME_WINDOW") : INSTANCE.index("RELEASE")]
    import_vrplib(instance(windows, ""), tmp_path / "out", rounding="dimacs")
    assert replay(tmp_path / "out", [[3, 0, 2, 1]])["cost"] == pytest.approx(25.6)


def test_solomons_format_with_a_depot_that_opens_late(tmp_path):
    (tmp_path / "c0.txt").write_text(SOLOMON)
    scenario = import_vrplib(tmp_path / "c0.txt", tmp_path / "out", rounding="none").scenario
    assert (scenario.name, scenario.fleet.vehicles, scenario.fleet.shift_min) == ("C0", 2, 100)
    assert scenario.service.reload_min == 1
    np.testing.assert_array_equal(scenario.stops.ready, [np.nan, 600, 0])
    assert replay(scenario, [[1], [2]])["cost"] == pytest.approx(30)
    assert replay(scenario, [[1, 2]])["cost"] == pytest.approx(20 + 0.5 * 10_000)


@pytest.mark.parametrize(
    ("edit", "flags", "message"),
    [
        (("2 10 10", "2 10 9"), [], "line 19: the window ends before it begins"),
        (("2 10 10", "2 10"), [], "line 19: TIME_WINDOW_SECTION needs 3 numbers"),
        (("3 3\n", "3 -3\n"), [], "line 25: RELEASE_TIME_SECTION allows no number below 0"),
        (("SERVICE_TIME: 2", "SERVICE_TIME: long"), [], "line 5: SERVICE_TIME needs 1 number"),
        (("VEHICLES: 1", "VEHICLES: 2"), [], "RELOAD_DEPOT_SECTION has 1 line, not 2"),
        (("1 1\nDEPOT", "1 2\nDEPOT"), [], "must name the depot"),
        (("CAPACITY", "VEHICLES_MAX_RELOADS: 1\nCAPACITY"), [], "(a limit on reloads)"),
        ((), ["--rounding", "up"], "nearest, dimacs or none"),
        ((), ["--rounding", "dimacs", "--no-round"], "disagree"),
    ],
)
def test_refusals(cli, instance, tmp_path, edit, flags, message):
    status, printed = cli("import", "vrplib", instance(*edit), *flags, "--out", tmp_path / "out")
    assert (status, message in printed, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("routes", "message"), [([[1, 2]], "each of the customers"), ([[1, 2, 3]], "fits into")]
)
def test_routes_that_cannot_be_driven(instance, tmp_path, routes, message):
    import_vrplib(instance(), tmp_path / "out", rounding="dimacs")
    with pytest.raises(InputError, match=message):
        replay(tmp_path / "out", routes)


@pytest.mark.parametrize(
    ("name", "published", "vehicles"),
    [
        ("C101", 827.3, 25),
        ("R201", 1143.2, 25),
        ("C201R0.25", 1500.6, 8),
        ("R201R0.5", 1442.6, 8),
        ("RC201R0.75", 1871.2, 8),
    ],
)
def test_optimal_solutions_cost_the_published_figure(
    real_data, tmp_path, name, published, vehicles
):
    import_vrplib(real_data / "time_windows" / f"{name}.vrp", tmp_path, rounding="dimacs")
    assert load_scenario(tmp_path).fleet.vehicles == vehicles
    info = replay(tmp_path, read_vrplib_solution(real_data / "time_windows" / f"{name}.sol"))
    assert info["cost"] == pytest.approx(published, abs=1e-6)
    assert (info["orders"], info["late_parcels"]) == (100, 0)
