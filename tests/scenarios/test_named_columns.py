"""A column can be named in any table, and a position can fill one column or two."""

import struct

import numpy as np
import pytest

from locker_gym.errors import InputError
from locker_gym.scenarios import ScenarioWarning, load_scenario
from locker_gym.scenarios.speeds import fit_traffic
from locker_gym.scenarios.tables import parse_pairs, share_columns
from locker_gym.scenarios.tables.points import parse_points
from tests.scenarios.grid_town import as_folder, town

pytestmark = pytest.mark.filterwarnings("error::locker_gym.scenarios.ScenarioWarning")
NODES, ROADS = town()
STOPS = "kind,lat,lon,demand\ndepot,40,-83,\ncustomer,40.01,-82.98,3\n"


@pytest.fixture
def load(tmp_path):
    def load(settings="", nodes=NODES, roads=ROADS, stops=STOPS):
        with (as_folder(tmp_path, nodes, roads, stops) / "scenario.toml").open("a") as file:
            file.write(settings)
        return load_scenario(tmp_path)

    return load


def test_each_table_of_a_folder_can_have_its_columns_named(load):
    clean = load()
    named = load(
        '[columns.nodes]\nlon = "Ost"\nlat = "nord"\n[columns.roads]\nlength_km = "Weg"\n'
        '[columns.stops]\nkind = "Art"\ndemand = "Pakete"\n',
        NODES.rename(columns={"lon": "Ost", "lat": "Nord"}),
        ROADS.assign(Weg=ROADS.length / 1000, length=1),
        STOPS.replace("kind", "Art").replace("demand", "Pakete"),
    )
    np.testing.assert_allclose(named.network.length_m, clean.network.length_m)
    assert named.network.x.tolist() == clean.network.x.tolist()
    assert (named.stops.node.tolist(), named.stops.demand[1]) == ([0, 6], 3)
    assert load('[columns.stops]\ndemand = ""').stops.demand[1] == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('[columns.stops]\ndemnd = "lat"', "role 'demnd'. Did you mean 'demand'"),
        ('[columns.stops]\ndemand = "demands"', "headed 'demands'. Did you mean 'demand'"),
        ("[columns.stops]\ndemand = 4", "line 6: columns must give each role a heading"),
        ('[columns.stop]\ndemand = "a"', "Did you mean 'stops'"),
    ],
)
def test_unknown_roles_and_headings_are_refused(load, settings, message):
    with pytest.raises(InputError, match=message):
        load(settings)


def test_two_headings_for_one_role_are_both_named(load):
    roads = ROADS.assign(distance=ROADS.length + 1)
    with pytest.warns(ScenarioWarning, match=r"'length' and 'distance'.*\[columns.roads\]"):
        assert load(roads=roads).network.length_m[0] == ROADS.length[0]
    chosen = load('[columns.roads]\nlength_m = "distance"', roads=roads)
    assert chosen.network.length_m[0] == ROADS.length[0] + 1


def test_speed_records_can_have_their_columns_named(load, tmp_path):
    rows = "".join(f"r0,2026-06-03 09:{minute:02d},20,30\n" for minute in range(0, 60, 5))
    (tmp_path / "v.csv").write_text("Abschnitt,Zeit,Pkw,Lkw\n" + rows)
    settings = 'speeds = "v.csv"\n[columns.speeds]\nroad = "Abschnitt"\ntime = "Zeit"\nspeed = '
    for heading, speed in (("Pkw", 20), ("Lkw", 30)):  # The cache must notice the change.
        scenario = load(f'{settings}"{heading}"')
        assert scenario.traffic.speeds(9.5 * 3600)[0] == pytest.approx(speed)
    columns = {"road": "Abschnitt", "time": "Zeit", "speed_mph": "Pkw"}
    fit = fit_traffic(tmp_path / "v.csv", scenario.network, columns=columns)
    assert fit.model.speeds(9.5 * 3600)[0] == pytest.approx(32.187, abs=0.01)


def test_flags_reach_the_table_that_has_the_role():
    tables = {"nodes": {"node": (), "lon": ()}, "lockers": {"name": (), "lon": ()}}
    named = parse_pairs(["name = A=B", "lockers.lon=WGS X"])
    assert share_columns(named, tables) == {"nodes": {}, "lockers": {"name": "A=B", "lon": "WGS X"}}
    for pairs, message in [
        (["lon=X"], "nodes.lon or lockers.lon"),
        (["stops.lon=X"], "only nodes and lockers"),
        (["nme=X"], "Did you mean 'name'"),
        (["lon"], "ROLE=HEADING"),
        (["name=A", "name=B"], "both 'A' and 'B'"),
    ]:
        with pytest.raises(InputError, match=message):
            share_columns(parse_pairs(pairs), tables)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            ("position", cell)
            for cell in [
                "40.5, -3.25",
                "(40.5 -3.25)",
                "40,5; -3,25",
                "40,5, -3,25",
                "POINT (-3.25 40.5)",
                "SRID=4326;POINT Z(-3.25 40.5 12)",
                '{"type": "Point", "coordinates": [-3.25, 40.5]}',
                "{'lng': -3.25, 'lat': 40.5}",
                "40°30'00.0\"N 3°15'00.0\"W",
                "3.25° W, 40.5° N",
                "N 40°30' W 3°15'",
                struct.pack("<bI2d", 1, 1, -3.25, 40.5).hex(),
            ]
        ),
        ("Lng/Lat", "-3.25,40.5"),
    ],
)
def test_spellings_of_a_position(heading, cell):
    east, north, in_degrees = parse_points([cell], heading)
    assert (east[0], north[0], in_degrees) == (-3.25, 40.5, True)


def test_the_numbers_themselves_can_show_the_order():
    for cell in ("127.5, 36.25", "36.25, 127.5"):
        assert parse_points([cell], "xy") == parse_points([cell], "gps") == (127.5, 36.25, True)
    assert parse_points(["2000 300"], "position") == (2000, 300, False)
    assert np.isnan(parse_points(["12,5", "4 North St, 5 East", "", "1 2 3"], "").east).all()


def test_a_folder_with_positions_in_one_column(load):
    points = [f"POINT ({lon} {lat})" for _, lon, lat in NODES.to_numpy()]
    stops = 'kind,"Lat, Lon"\ndepot,"40, -83"\ncustomer,"40.01, -82.98"\n'
    scenario = load(nodes=NODES[["node"]].assign(WKT=points), stops=stops)
    assert scenario.network.x.tolist() == load().network.x.tolist()
    assert scenario.stops.node.tolist() == [0, 6]
    assert (
        load(stops="kind,node,location\ndepot,n0,Mill Lane\ncustomer,n6,1 2\n").stops.node[1] == 6
    )
