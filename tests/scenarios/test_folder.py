"""Format 1 reads as it always has, and a saved scenario loads as the same one."""

import csv
import dataclasses
import datetime
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pyproj import Geod

from locker_gym.errors import InputError
from locker_gym.mdp.settings import Costs, Fleet, Service
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios import RandomStops, Scenario, Stops, load_scenario, save_scenario
from locker_gym.scenarios.folder import saving, speed_source

PINNED = Path(__file__).parent / "format1"
SHORTEST = 'format = 1\n[files]\nnodes = "nodes.csv"\nroads = "roads.csv"\n'


def assert_same(first, second):
    for name in ("name", "fleet", "service", "costs"):
        assert getattr(first, name) == getattr(second, name)
    for part in ("network", "traffic", "stops"):
        for field in dataclasses.fields(getattr(first, part)):
            a, b = (getattr(getattr(side, part), field.name) for side in (first, second))
            if field.name in ("x", "y"):
                np.testing.assert_allclose(a, b, atol=1e-4, rtol=0)
            elif field.name != "projection":
                np.testing.assert_array_equal(a, b, err_msg=field.name)


def ring(names=("a", "b", "c")):
    nodes = np.arange(len(names))
    x, y = nodes * 280 / 3, nodes**2 * 0.1
    lengths, limits = nodes + 101.125, nodes + 40.1
    return Network(x, y, nodes, np.roll(nodes, -1), lengths, limits, names, names, streets=names)


def test_format_1_is_pinned():
    scenario = load_scenario(PINNED)
    network, traffic, stops = scenario.network, scenario.traffic, scenario.stops
    assert scenario.name == "pinned village"
    assert scenario.fleet == Fleet(2, 5, "08:30", 90, "10:00", 30)
    assert scenario.service == Service(3, 2.5, 7, 400)
    assert scenario.costs == Costs(100, 20, 50, 300, 700, 900)
    assert network.node_ids == ("0101", "0102", "0103", "0104")
    assert network.through.tolist() == [True, True, True, False]
    assert network.tail.tolist() == [0, 1, 1, 2, 2, 3]
    assert network.head.tolist() == [1, 0, 2, 0, 3, 0]
    assert network.length_m.tolist() == [900.5, 900.5, 1150, 1500.25, 910, 1120]
    assert network.streets[1:5] == ("한밭대로", "대덕로, 북쪽", "계룡로", "")
    assert traffic.mean_kmh.tolist() == [[50, 50, 30, 60, 30, 30]]
    assert traffic.deviation_kmh.tolist() == [[5, 4.5, 0, 0, 0, 0]]
    assert traffic.correlation.tolist() == [0.6, 0.25, 0, 0, 0, 0]
    assert (traffic.levels, traffic.noise) == (2, False)
    assert stops.names == ("Depot", "Müller", "=Flat 1", "Corner", "Café", "Kiosk")
    assert stops.node.tolist() == [0, 1, 2, 3, 2, 1]
    assert stops.demand.tolist() == [0, 2, 1, 5, 0, 0]
    assert np.flatnonzero(stops.home_only).tolist() == [1]
    terms = [stops.capacity[4:], stops.fee[4:], stops.radius_m[4:]]
    np.testing.assert_array_equal(terms, [[4, np.nan], [1250.5, np.nan], [350, np.nan]])
    geodesic = Geod(ellps="WGS84").inv(127.3895, 36.3605, 127.391, 36.35)[2]
    walk = np.hypot(stops.x[2] - stops.x[5], stops.y[2] - stops.y[5])
    assert walk == pytest.approx(geodesic, rel=0.005)


def test_a_path_order_is_saved_as_format_2_and_checked(tmp_path):
    old = load_scenario(PINNED)
    assert old.network.path_order == "degree"
    assert "path_order" not in (save_scenario(old, tmp_path / "old") / "scenario.toml").read_text()
    network = dataclasses.replace(old.network, path_order="dissection")
    file = save_scenario(dataclasses.replace(old, network=network), tmp_path / "new")
    file /= "scenario.toml"
    assert file.read_text().startswith("format = 2\n")
    assert load_scenario(file).network.path_order == "dissection"
    file.write_text(file.read_text().replace('"dissection"', '"nested"'))
    with pytest.raises(
        InputError, match='line 3: path_order must be one of "degree", "dissection"'
    ):
        load_scenario(file)


def test_defaults_are_pinned(tmp_path):
    folder = tmp_path / "plain"
    folder.mkdir()
    (folder / "scenario.toml").write_text(SHORTEST)
    (folder / "nodes.csv").write_text("node,x,y\nw,0,0\nm,500,0\ne,900,0\nisland,450,0\n")
    rows = [f"{a}{b},{a},{b},500,50" for a, b in ("wm", "mw", "me", "em")]
    (folder / "roads.csv").write_text("\n".join(["road,from,to,length_m,speed_kmh", *rows]))
    scenario = load_scenario(folder)
    assert scenario.name == "plain"
    assert scenario.stops == RandomStops(depot=1, customers=30, lockers=6, near_locker=0.6)
    assert scenario.fleet == Fleet(3, 12, "09:00", 240, None, 0)
    assert scenario.service == Service(5, 4, 10, 800)
    assert scenario.costs == Costs(500, 0, 250, 1500, 2000, 5000)
    assert scenario.traffic.mean_kmh.shape == (288, 4)
    assert speed_source(folder) is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp949"])
def test_settings_as_windows_saves_them(tmp_path, encoding):
    folder = shutil.copytree(PINNED, tmp_path / "copy")
    text = (PINNED / "scenario.toml").read_text().replace("pinned village", "둔산동")
    text = text.replace('"08:30"', "08:30:00").replace("\n", "\r\n")
    (folder / "scenario.toml").write_bytes(text.encode(encoding))
    scenario = load_scenario(folder)
    assert (scenario.name, scenario.fleet.start_range_s) == ("둔산동", (30600, 36000))


def test_an_unknown_code_page_matters_only_outside_comments(tmp_path):
    folder = shutil.copytree(PINNED, tmp_path / "copy")
    text = (PINNED / "scenario.toml").read_text()
    (folder / "scenario.toml").write_bytes(f"# Тверская улица\n{text}".encode("cp1251"))
    assert_same(load_scenario(folder), load_scenario(PINNED))
    (folder / "scenario.toml").write_text(text.replace("= ", "=\xa0"), "utf-8")
    assert_same(load_scenario(folder), load_scenario(PINNED))
    (folder / "scenario.toml").write_bytes(text.replace("pinned", "Тверская").encode("cp1251"))
    with pytest.raises(InputError, match="row 3: the text is not UTF-8"):
        load_scenario(folder)


def test_fixed_stops_survive_saving(tmp_path):
    scenario = load_scenario(PINNED)
    assert_same(scenario, load_scenario(save_scenario(scenario, tmp_path / "copy")))


@pytest.mark.parametrize("kind", ["typical", "constant", "own"])
def test_traffic_and_random_stops_survive_saving(tmp_path, kind):
    network = ring()
    traffic = {
        "typical": typical_traffic(network, levels=4),
        "constant": TrafficModel(network.speed_kmh, 0.1, -0.3),
        "own": TrafficModel([[9, 8, 7], [6, 5, 4.2]], 1, 0.5, first_slot=108, noise=False),
    }[kind]
    scenario = Scenario(network, traffic, RandomStops(1, 5, 2, 0.25, (2, 0)))
    assert_same(scenario, load_scenario(save_scenario(scenario, tmp_path)))
    assert (tmp_path / "traffic.npz").exists() == (kind == "own")


def test_names_stay_text_in_a_spreadsheet_and_read_back(tmp_path):
    names = (
        "=1+1",
        "'=2",
        "@a",
        "-x",
        "+82",
        "-7",
        'say "hi"; ok,\nbye',
        "007",
        "7",
        "7.0",
        "대전",
    )
    network = ring(names)
    stops = Stops(np.arange(len(names)), network.x, network.y, 6, names=names)
    scenario = Scenario(network, TrafficModel(network.speed_kmh), stops)
    assert_same(scenario, load_scenario(save_scenario(scenario, tmp_path)))
    for path in tmp_path.glob("*.csv"):
        assert path.read_bytes().startswith(b"\xef\xbb\xbf")
        with path.open(encoding="utf-8-sig") as file:
            cells = {cell for row in csv.reader(file) for cell in row}
        assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} == {"-7"}


def test_saving_never_loses_what_is_there(tmp_path, monkeypatch):
    scenario = load_scenario(PINNED)
    save_scenario(scenario, tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    other = Scenario(ring(), TrafficModel(ring().speed_kmh), RandomStops(0))
    with pytest.raises(InputError, match="not empty"):
        save_scenario(other, tmp_path)

    def disk_full_at_roads(columns):
        if "road" in columns:
            raise OSError("disk full")
        return b"half-done"

    monkeypatch.setattr(saving, "csv_bytes", disk_full_at_roads)
    with pytest.raises(OSError, match="disk full"):
        save_scenario(other, tmp_path, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_records_are_fitted_by_the_speeds_table_and_the_fit_can_be_saved(tmp_path):
    network = ring()
    folder = tmp_path / "recorded"
    save_scenario(Scenario(network, TrafficModel(network.speed_kmh), RandomStops(0)), folder)
    settings = (folder / "scenario.toml").read_text()
    settings = settings.replace(
        "[files]", '[speeds]\ndays = "weekdays"\n[files]\nspeeds = "2*.csv"'
    )
    (folder / "scenario.toml").write_text(settings)
    for day in (datetime.date(2026, 6, number) for number in range(1, 8)):
        speed = 20 if day.weekday() < 5 else 45
        rows = [f"b,{day} {hour:02}:{m:02},{speed}" for hour in range(24) for m in (0, 30)]
        (folder / f"{day}.csv").write_text("\n".join(["road,time,speed_kmh", *rows]))
    scenario = load_scenario(folder)
    np.testing.assert_allclose(scenario.traffic.speeds(12 * 3600), [40.1, 20, 42.1], atol=0.01)
    source = speed_source(folder)
    assert (source.pattern, source.options.days) == ("2*.csv", "weekdays")
    assert source.base.speeds(0)[1] == pytest.approx(41.1)
    assert_same(scenario, load_scenario(save_scenario(scenario, tmp_path / "fitted")))


def test_loading_imports_no_heavy_library():
    code = (
        "import sys; from locker_gym.scenarios import load_scenario; load_scenario(sys.argv[1]); "
        "print({'pandas', 'torch', 'matplotlib', 'networkx', 'pyarrow'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, PINNED], text=True) == "set()\n"
