"""Recorded days: held out of the fit, and never filled from the future."""

import errno
import pickle

import numpy as np
import pandas as pd
import pytest

from locker_gym.errors import InputError
from locker_gym.roads.travel import drive_path
from locker_gym.scenarios import ScenarioWarning, load_scenario
from locker_gym.scenarios.replay import recorded_days
from locker_gym.scenarios.speeds import archive

SETTINGS = """format = 1
[files]
nodes = "nodes.csv"
roads = "roads.csv"
speeds = "speeds.csv"
[traffic]
profile = "constant"
[random_stops]
depot = 1
customers = 1
lockers = 0
"""
DATES = ["2026-06-04", "2026-06-05", "2026-06-06"]


def one_speed_a_day():
    """Road ``out`` runs at 10, 20 and 60 km/h on three days, read every 10 minutes."""
    times = pd.date_range(DATES[0], periods=3 * 144, freq="10min", name="time")
    return pd.Series(np.repeat([10.0, 20.0, 60.0], 144), times, name="out")


def write(folder, speeds, settings=SETTINGS):
    (folder / "scenario.toml").write_text(settings)
    (folder / "nodes.csv").write_text("node,x,y\n1,0,0\n2,1000,0\n")
    (folder / "roads.csv").write_text(
        "road,from,to,length_m,speed_kmh\nback,2,1,1000,50\nout,1,2,1000,50\n"
    )
    speeds.to_csv(folder / "speeds.csv")
    return folder


def test_each_day_is_driven_as_recorded_and_fitted_on_the_others(tmp_path):
    days = recorded_days(write(tmp_path, one_speed_a_day()))
    assert [day.date for day in days] == [day.day.label for day in days] == DATES
    for day, speed, others in zip(days, (10, 20, 60), (40, 35, 15), strict=True):
        scenario = day.scenario
        assert scenario.traffic.mean_kmh[120] == pytest.approx([50, others])
        times = drive_path(scenario.network, scenario.traffic, day.day, [1, 0], 36_000)
        assert np.diff(times) == pytest.approx([3600 / speed, 3600 / 50], 1e-5)


def test_a_reading_stands_for_a_while_and_never_before_its_time(tmp_path):
    speeds = one_speed_a_day()
    speeds["2026-06-05 10:00":"2026-06-05 10:50"] = np.nan
    speeds["2026-06-05 11:00"] = 33
    day = recorded_days(write(tmp_path, speeds), DATES[1])[0].day
    from_0950_to_1110 = [20, 20, 20, *[np.nan] * 11, 33, 33, 20]
    np.testing.assert_array_equal(day.speeds_kmh[118:135, 1], from_0950_to_1110)


def test_hourly_readings_stand_for_their_hour(tmp_path):
    day = recorded_days(write(tmp_path, one_speed_a_day()[::6]))[0].day
    assert (day.speeds_kmh[:, 1] == 10).all()


def test_changing_a_days_afternoon_changes_neither_its_morning_nor_its_model(tmp_path):
    speeds = one_speed_a_day() + np.random.default_rng(0).normal(size=3 * 144)
    first = recorded_days(write(tmp_path, speeds))[1]
    day, model = first.day, first.scenario.traffic
    speeds["2026-06-05 12:00":"2026-06-05 23:55"] *= 2
    second = recorded_days(write(tmp_path, speeds))[1]
    np.testing.assert_array_equal(second.day.speeds_kmh[:144], day.speeds_kmh[:144])
    assert second.day.speeds_kmh[144, 1] == pytest.approx(2 * day.speeds_kmh[144, 1])
    for name in ("mean_kmh", "deviation_kmh", "correlation"):
        assert (getattr(second.scenario.traffic, name) == getattr(model, name)).all()


def test_a_day_that_is_thin_in_the_working_hours_is_left_out(tmp_path):
    speeds = one_speed_a_day()
    speeds["2026-06-05 08:00":"2026-06-05 11:50"] = 0
    scenario = load_scenario(write(tmp_path, speeds))
    with pytest.warns(ScenarioWarning, match=r"09:00 to 13:00, on 2026-06-05 \(25%\)"):
        assert [day.date for day in recorded_days(scenario)] == DATES[::2]
    with pytest.raises(InputError, match="under half"):
        recorded_days(scenario, [DATES[1]])
    later = recorded_days(scenario.with_settings(start="14:00", levels=5))
    assert (len(later), later[0].scenario.traffic.levels) == (3, 5)
    assert later[0].scenario.fleet.start == "14:00"


@pytest.mark.parametrize("is_writable", [True, False])
def test_a_pickled_day_carries_no_readings_and_gives_the_same(tmp_path, monkeypatch, is_writable):
    def refuse(path):
        raise OSError(errno.EROFS, "Read-only file system", path)

    if not is_writable:
        monkeypatch.setattr(archive, "atomic_path", refuse)
    day = recorded_days(write(tmp_path, one_speed_a_day()))[2]
    pickled = pickle.dumps(day)
    assert np.float32([60, 60]).tobytes() not in pickled
    recorded_days(tmp_path)  # This displaces what the process remembers, as in a new worker.
    copy = pickle.loads(pickled)
    assert (copy.day.speeds_kmh[:, 1] == 60).all()
    assert copy.scenario.traffic.mean_kmh[0, 1] == 15


def test_what_cannot_be_replayed_is_refused(tmp_path):
    speeds = one_speed_a_day()
    with pytest.raises(InputError, match="2026-06-06 has no readings, or"):
        recorded_days(write(tmp_path, speeds, SETTINGS + '[speeds]\ndays = "weekdays"'), DATES)
    with pytest.raises(InputError, match="cover one day"):
        recorded_days(write(tmp_path, speeds[:144]))
    with pytest.raises(InputError, match="no speed records to replay"):
        recorded_days(write(tmp_path, speeds, SETTINGS.replace("speeds =", "# speeds =")))
