"""No reader of maps takes a wrong unit, a garbled name or a missing value in silence."""

import networkx as nx
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapefile

from locker_gym.errors import InputError
from locker_gym.scenarios import (
    ScenarioWarning,
    import_graphml,
    import_networkx,
    import_nodelink,
    load_scenario,
)
from locker_gym.scenarios.importers.osm_tags import speed_limits
from tests.scenarios.grid_town import as_folder, as_graph, town

pytestmark = pytest.mark.filterwarnings("error::locker_gym.scenarios.ScenarioWarning")
NODES, ROADS = town()
BOX = (-83.1, 39.9, -82.9, 40.1)


def from_folder(path, nodes, roads):
    return load_scenario(as_folder(path, nodes, roads)).network


def from_nodelink(path, nodes, roads, **options):
    as_folder(path, nodes, roads)
    files = path / "roads.csv", path / "nodes.csv", path / "out"
    return import_nodelink(*files, overwrite=True, **options).scenario.network


def from_graph(path, nodes, roads, **options):
    graph = as_graph(nodes, roads)
    return import_networkx(graph, path / "out", overwrite=True, **options).scenario.network


TABLE_READERS = pytest.mark.parametrize("read", [from_folder, from_nodelink])
READERS = pytest.mark.parametrize("read", [from_folder, from_nodelink, from_graph])
UNITS = pytest.mark.parametrize(
    ("unit", "metres"), [("km", 1000), ("mi", 1609.344), ("ft", 0.3048)]
)


@READERS
@UNITS
def test_lengths_in_another_unit_are_recognised(tmp_path, read, unit, metres):
    with pytest.warns(ScenarioWarning, match=f"name the column length_{unit} in .*roads.csv"):
        read(tmp_path, NODES, ROADS.assign(length=ROADS.length * 1.1 / metres))


@TABLE_READERS
@UNITS
def test_a_heading_may_state_the_unit(tmp_path, read, unit, metres):
    roads = ROADS.assign(length=ROADS.length / metres)
    roads = roads.rename(columns={"length": f"Length ({unit})", "speed": "Speed (mph)"})
    network = read(tmp_path, NODES, roads)
    np.testing.assert_allclose(network.length_m, ROADS.length)
    np.testing.assert_allclose(network.speed_kmh, 64.37376)


@READERS
def test_winding_roads_are_not_doubted_but_one_impossible_road_is(tmp_path, read):
    roads = ROADS.assign(length=ROADS.length * 1.8)
    assert read(tmp_path, NODES, roads).n_roads == 34
    roads.loc[0, "length"] = 1.11
    with pytest.warns(ScenarioWarning, match="1.11 m long, but its ends are 1,112 m apart"):
        read(tmp_path, NODES, roads)


@pytest.mark.parametrize(
    ("scale", "metres", "message"),
    [
        (1, 1000, "x and y are degrees and the lengths are kilometres"),
        (1, 100_000, "only 0.03 m across"),
        (100, 1000, "only 3 m across"),
        (330_000, 1, "x and y are in metres too"),
    ],
)
def test_x_and_y_that_are_not_metres(tmp_path, scale, metres, message):
    nodes = pd.DataFrame({"node": NODES.node, "x": NODES.lon * scale, "y": NODES.lat * scale})
    with pytest.warns(ScenarioWarning, match=message):
        from_folder(tmp_path, nodes, ROADS.assign(length=ROADS.length / metres))


@READERS
@pytest.mark.parametrize(("limits", "column"), [([25, 35], "mph"), ([8.33, 13.89], "mps")])
def test_limits_in_another_unit_are_recognised(tmp_path, read, limits, column):
    with pytest.warns(ScenarioWarning, match=f"name the column speed_{column}"):
        read(tmp_path, NODES, ROADS.assign(speed=limits * 17))


def test_a_stated_unit_is_believed(tmp_path):
    roads = ROADS.assign(speed=25).rename(columns={"speed": "speed_kmh"})
    assert set(from_folder(tmp_path, NODES, roads).speed_kmh) == {25}
    assert set(from_graph(tmp_path, NODES, ROADS.assign(speed="25 km/h")).speed_kmh) == {25}


def test_a_radius_in_kilometres(tmp_path):
    stops = "kind,node,radius\ndepot,n0,\ncustomer,n1,\nlocker,n2,0.8\n"
    with pytest.warns(ScenarioWarning, match="row 4: the radius is only 0.8 m"):
        load_scenario(as_folder(tmp_path, NODES, ROADS, stops))


@pytest.mark.parametrize("road", ["motorway", "trunk", "primary", "secondary", "tertiary"])
def test_a_ramp_takes_the_limit_of_other_ramps(road):
    main, ramp = {"highway": road, "maxspeed": "120"}, {"highway": f"{road}_link"}
    merged = {"highway": [road, f"{road}_link"]}
    assert speed_limits([main, ramp | {"maxspeed": "45"}, ramp, merged], []).tolist()[2:] == [
        45,
        45,
    ]
    assert speed_limits([main, ramp], [])[1] == 120


@READERS
def test_losing_most_of_a_map_gives_a_warning(tmp_path, read):
    forward = ROADS["from"].str[1:].astype(int) < ROADS["to"].str[1:].astype(int)
    roads = ROADS[forward | (ROADS["to"] == "n0")]
    with pytest.warns(ScenarioWarning, match="each two-way street"):
        read(tmp_path, NODES, roads)


def test_nodes_of_another_edition_give_a_warning(tmp_path):
    with pytest.warns(ScenarioWarning, match="28 of 34 roads .* same edition"):
        from_nodelink(tmp_path, NODES[:4], ROADS)


@pytest.mark.parametrize("read", [from_nodelink, from_graph])
def test_faults_matter_only_in_the_part_that_is_kept(tmp_path, read):
    far = [("f1", -82, 41), ("f2", "?", 41), ("f3", -82, 941), ("f1", -82, 41.1)]
    nodes = pd.concat([NODES, pd.DataFrame(far, columns=NODES.columns)])
    faulty = [("r0", "f1", "f2", -5, 40), ("r0", "f2", "f1", "long", 9999), ("", "f3", "f1", 1, 1)]
    roads = pd.concat([ROADS, pd.DataFrame(faulty, columns=ROADS.columns)])
    for options in ({"bbox": BOX}, {}):
        network = read(tmp_path, nodes, roads, **options)
        assert (network.n_nodes, network.n_roads) == (12, 34)
    joins = [("in", "n0", "f2", 5, 40), ("out", "f2", "n0", 5, 40)]
    with pytest.raises(InputError, match=r"row 15: lon is '\?'|node 'f2'"):
        read(
            tmp_path,
            nodes,
            pd.concat([roads, pd.DataFrame(joins, columns=ROADS.columns)]),
            bbox=BOX,
        )


def test_repeated_ids_in_the_part_that_is_kept_are_faults(tmp_path):
    with pytest.raises(InputError, match="row 36: link_id 'r0' is also in row 2"):
        from_nodelink(tmp_path, NODES, pd.concat([ROADS, ROADS[:1]]), bbox=BOX)
    elsewhere = NODES[:1].assign(lon=-82)
    for nodes in (pd.concat([elsewhere, NODES]), pd.concat([NODES, elsewhere])):
        with pytest.raises(InputError, match="node_id 'n0' is also in row 2"):
            from_nodelink(tmp_path, nodes, ROADS, bbox=BOX)


@pytest.mark.parametrize(
    ("crs", "epsg"),
    [
        ("{'init': 'epsg:4326'}", 4326),
        ("{'init': 'epsg:32617', 'no_defs': True}", 32617),
        ("{'datum': 'WGS84', 'proj': 'utm', 'zone': 17, 'units': 'm'}", 32617),
        ("+init=epsg:4326", 4326),
        ("None", 4326),
    ],
)
def test_coordinate_systems_as_old_versions_of_osmnx_wrote_them(tmp_path, crs, epsg):
    x, y = pyproj.Transformer.from_crs(4326, epsg, always_xy=True).transform(NODES.lon, NODES.lat)
    nx.write_graphml(as_graph(NODES.assign(lon=x, lat=y), ROADS, crs), tmp_path / "map.graphml")
    network = import_graphml(tmp_path / "map.graphml", tmp_path / "out").scenario.network
    degrees = network.projection.to_degrees(network.x, network.y)
    np.testing.assert_allclose(degrees, [NODES.lon, NODES.lat], atol=1e-7, rtol=0)


@READERS
@pytest.mark.parametrize("word", ["NA", "n/a", "NULL", "nan", "-", "\\N"])
def test_a_missing_street_is_not_a_street(tmp_path, read, word):
    assert set(read(tmp_path, NODES, ROADS.assign(street=word)).streets) == {""}


def test_missing_words_take_the_default_unless_they_name_a_node(tmp_path):
    nodes, roads = (table.replace("n1", "NA") for table in (NODES, ROADS))
    stops = (
        "stop,kind,node,lon,lat,demand,home_only\nYard,depot,n0,NA,NA,NA,NA\n"
        "Na,customer,NA,null,null,NaN,n/a\nShop,customer,#N/A,-82.98,40,2,yes\n"
    )
    stops = load_scenario(as_folder(tmp_path, nodes.assign(through="NA"), roads, stops)).stops
    assert stops.names == ("Yard", "Na", "Shop")
    assert (stops.node.tolist(), stops.demand.tolist()) == ([0, 1, 2], [0, 1, 2])
    assert stops.home_only.tolist() == [False, False, True]
    straight = from_graph(tmp_path, NODES, ROADS.assign(length=np.nan)).length_m
    np.testing.assert_allclose(sorted(straight), sorted(ROADS.length), rtol=0.005)


@READERS
@pytest.mark.parametrize(
    "name",
    [
        "Müllerstraße".encode().decode("cp1252"),
        "한밭대로".encode("cp949").decode("latin-1"),
        "한밭대로".encode("cp949").decode("utf-8", "replace"),
        "한밭대로".encode("ascii", "replace").decode(),
    ],
)
def test_garbled_names_give_a_warning(tmp_path, read, name):
    sound = ["Müllerstraße", "한밭대로", "São João", "Þórsgötu", "Тверская", "Rue de l’Été"]
    assert set(read(tmp_path, NODES, ROADS.assign(street=(sound * 6)[:34])).streets) == set(sound)
    with pytest.warns(ScenarioWarning, match="looks garbled"):
        read(tmp_path, NODES, ROADS.assign(street=name))


def street_of_shapefile(folder, name, encoding, cpg):
    roads = ROADS.assign(street="#" * 20).astype(str)
    with shapefile.Writer(folder / "links") as links:
        for column in roads:
            links.field(column, "C", 20)
        for road in roads.to_numpy():
            links.null()
            links.record(*road)
    dbf = folder / "links.dbf"
    dbf.write_bytes(dbf.read_bytes().replace(b"#" * 20, name.encode(encoding).ljust(20)[:20]))
    (folder / "links.cpg").write_text(cpg)
    NODES.to_csv(folder / "nodes.csv", index=False)
    imported = import_nodelink(folder / "links.shp", folder / "nodes.csv", folder / "out")
    return imported.scenario.network.streets[0]


@pytest.mark.parametrize(
    ("name", "encoding", "cpg"),
    [
        ("한밭대로", "cp949", "UTF-8"),
        ("한밭대로", "cp949", "ANSI 1252"),
        ("한밭대로", "utf-8", "949"),
        ("Müllerweg", "utf-8", "ISO-8859-1"),
        ("Müllerweg", "cp1252", "UTF-8"),
    ],
)
def test_a_wrong_cpg_file_is_overruled(tmp_path, name, encoding, cpg):
    with pytest.warns(ScenarioWarning, match=f"links.cpg: .* looks like {encoding}"):
        assert street_of_shapefile(tmp_path, name, encoding, cpg) == name


@pytest.mark.parametrize(
    ("name", "encoding", "cpg", "expected"),
    [
        ("Müllerweg", "cp1252", "", "Müllerweg"),
        ("Тверская", "cp1251", "1251", "Тверская"),
        ("대전로사백번안길", "utf-8", "UTF-8", "대전로사백번"),
    ],
)
def test_sound_shapefile_text_is_read_quietly(tmp_path, name, encoding, cpg, expected):
    assert street_of_shapefile(tmp_path, name, encoding, cpg) == expected


@pytest.mark.parametrize(("name", "encoding"), [("Тверская", "cp1251"), ("Długa", "cp1250")])
def test_a_shapefile_in_an_unknown_code_page_gives_a_warning(tmp_path, name, encoding):
    with pytest.warns(ScenarioWarning) as caught:
        street_of_shapefile(tmp_path, name, encoding, "")
    assert "--encoding" in str(caught[0].message)


@pytest.mark.parametrize("encoding", ["cp949", "utf-16", "utf-16-le", "utf-8-sig"])
def test_a_recipe_is_decoded_as_a_scenario_is(tmp_path, encoding):
    from locker_gym.training.recipes import load_recipe

    text = '# 우리 도시 학습 설정\r\n[[stage]]\r\nmethod = "imitation"\r\nsteps = 1000\r\n'
    (tmp_path / "recipe.toml").write_bytes(text.encode(encoding))
    assert load_recipe(tmp_path / "recipe.toml").steps == 1000
