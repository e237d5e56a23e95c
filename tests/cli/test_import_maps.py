"""Street maps become scenarios that hold the right roads and run as they are."""

import gymnasium as gym
import networkx as nx
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapefile

from locker_gym.errors import InputError
from locker_gym.scenarios import import_graphml, import_networkx, import_nodelink, load_scenario

NODES = {"11": (127.38, 36.35), "12": (127.39, 36.35), "13": (127.39, 36.36), "14": (127.40, 36.36)}
FIELDS = ["LINK_ID", "F_NODE", "T_NODE", "LANES", "ROAD_NAME", "MAX_SPD", "LENGTH"]
LINKS = [
    ("1", "11", "12", 2, "한밭대로", 50, 900.5),
    ("2", "12", "11", 2, "한밭대로", 50, 900.5),
    ("3", "12", "11", 3, "-", 0, 950.0),
    ("4", "12", "13", 1, "똠방로", 30, 1120.0),
    ("5", "13", "11", 2, "계룡로", 60, 1500.0),
    ("6", "13", "14", 2, "막다른길", 30, 900.0),
    ("7", "13", "99", 2, "시계로", 30, 700.0),
]


def play(folder):
    """One day of random legal actions; returns its last info."""
    env = gym.make("locker_gym:LockerGym/Custom-v0", scenario=folder, on_invalid="raise")
    _, info = env.reset(seed=0)
    env.action_space.seed(0)
    while "cost" not in info:
        *_, info = env.step(env.action_space.sample(mask=info["action_mask"]))
    assert info["distance_m"] > 0
    return info


def degrees(network):
    return np.column_stack(network.projection.to_degrees(network.x, network.y))


@pytest.fixture
def tables(tmp_path):
    pd.DataFrame(LINKS, columns=FIELDS).to_csv(
        tmp_path / "links.csv", encoding="cp949", index=False
    )
    nodes = pd.DataFrame(NODES, index=["x", "y"]).T
    nodes.to_csv(tmp_path / "nodes.csv", index_label="NODE_ID")
    return tmp_path / "links.csv", tmp_path / "nodes.csv"


@pytest.fixture
def shapefiles(tmp_path):
    project = pyproj.Transformer.from_crs(4326, 5186, always_xy=True).transform
    with shapefile.Writer(tmp_path / "NODE", encoding="cp949") as nodes:
        nodes.field("NODE_ID", "C", 10)
        for node, place in NODES.items():
            nodes.point(*project(*place))
            nodes.record(node)
    with shapefile.Writer(tmp_path / "LINK", encoding="cp949") as links:
        for name, kind in zip(FIELDS, "CCCNCNF", strict=True):
            links.field(name, kind, 18, 3 * (kind == "F"))
        for link in LINKS:
            links.line([[project(*NODES.get(end, (127, 36))) for end in link[1:3]]])
            links.record(*link)
    (tmp_path / "NODE.prj").write_text(pyproj.CRS(5186).to_wkt("WKT1_ESRI"))
    return tmp_path / "LINK.shp", tmp_path / "NODE.shp"


@pytest.mark.parametrize("source", ["tables", "shapefiles", "no prj", "euc-kr cpg"])
def test_nodelink_keeps_what_can_be_driven_and_says_what_it_drops(cli, request, tmp_path, source):
    files = request.getfixturevalue("tables" if source == "tables" else "shapefiles")
    if source == "no prj":
        (tmp_path / "NODE.prj").unlink()
    if source == "euc-kr cpg":
        (tmp_path / "LINK.cpg").write_text("EUC-KR")
    status, printed = cli("import", "nodelink", *files, "--out", tmp_path / "out")
    assert status == 0
    assert "1 road with an end that is not among the nodes" in printed
    assert "1 road outside the largest strongly connected part" in printed
    network = load_scenario(tmp_path / "out").network
    assert network.road_ids == ("1", "2", "3", "4", "5")
    assert network.streets == ("한밭대로", "한밭대로", "", "똠방로", "계룡로")
    assert network.speed_kmh.tolist() == [50, 50, 30, 30, 60]
    assert network.length_m.tolist() == [900.5, 900.5, 950, 1120, 1500]
    np.testing.assert_allclose(degrees(network), list(NODES.values())[:3], atol=1e-7, rtol=0)
    play(tmp_path / "out")


@pytest.mark.parametrize(("least", "order"), [(3, "dissection"), (4, "degree")])
def test_only_a_large_map_is_dissected(monkeypatch, tables, tmp_path, least, order):
    monkeypatch.setattr("locker_gym.roads.network.DISSECTED_NODES", least)
    assert import_nodelink(*tables, tmp_path / "out").scenario.network.path_order == order
    play(tmp_path / "out")


@pytest.mark.parametrize("flag", [("--min-lanes", 2), ("--bbox", "127.37,36.34,127.395,36.355")])
def test_filters(cli, tables, tmp_path, flag):
    assert cli("import", "nodelink", *tables, "--out", tmp_path / "out", *flag)[0] == 0
    assert load_scenario(tmp_path / "out").network.road_ids == ("1", "2", "3")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--bbox", "36.3,127.3,36.4,127.4"], "the nodes span 127.3800,36.3500,127.4000,36.3600"),
        (["--bbox", "1,2,3"], "west, south, east, north"),
        (["--bbox", "downtown"], "west,south,east,north"),
        (["--min-lanes", 9], "No roads are left"),
        (["--crs", "Korea 1"], "is unknown"),
        (["--stops", "absent.csv"], "no such file"),
        (["--speeds", "absent*.csv"], "no file matches"),
    ],
)
def test_a_bad_flag_writes_nothing(cli, tables, tmp_path, flags, message):
    status, printed = cli("import", "nodelink", *tables, "--out", tmp_path / "out", *flags)
    assert (status, message in printed) == (2, True)
    assert not (tmp_path / "out").exists()


def test_files_in_the_wrong_order_or_damaged(shapefiles, tmp_path):
    with pytest.raises(InputError, match="links first"):
        import_nodelink(*shapefiles[::-1], tmp_path / "out")
    dbf = tmp_path / "LINK.dbf"
    dbf.write_bytes(dbf.read_bytes()[:-200])
    with pytest.raises(InputError, match=r"LINK\.dbf: the file is damaged"):
        import_nodelink(*shapefiles, tmp_path / "out")


def test_nothing_is_overwritten_unasked_and_sources_never(tables, tmp_path):
    import_nodelink(*tables, tmp_path / "out")
    with pytest.raises(InputError, match="not empty"):
        import_nodelink(*tables, tmp_path / "out")
    again = import_nodelink(*tables, tmp_path / "out", min_lanes=2, overwrite=True)
    assert again.scenario.network.n_roads == 3
    with pytest.raises(InputError, match="would be written over"):
        import_nodelink(*tables, tmp_path, overwrite=True)


def test_stops_snap_and_speeds_are_fitted(cli, tables, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stops, speeds = tmp_path / "mine.csv", tmp_path / "speeds.csv"
    stops.write_text(
        "Name;Type;Latitude;Longitude;Parcels\nhub;Depot;36,3501;127,38;\n"
        "near;Customer;36,3502;127,3899;20\nfar;Customer;36,36;127,40;1\n"
    )
    speeds.write_text(
        "time,4\n" + "".join(f"2026-06-0{d} 09:{m}0,17\n" for d in "123" for m in "012")
    )
    flags = ("--out", "out", "--stops", "mine.csv", "--speeds", "speeds.csv")
    status, printed = cli("import", "nodelink", *tables, *flags)
    assert status == 0
    assert printed.count("Warning") == 1
    assert "mine.csv, row 4: the stop is 896 m from node '13'" in printed
    monkeypatch.undo()
    with pytest.warns(UserWarning, match="896 m"):
        scenario = load_scenario(tmp_path / "out")
    assert scenario.stops.node.tolist() == [0, 1, 2]
    assert scenario.fleet.capacity == 20
    assert scenario.traffic.speeds(9 * 3600 + 600)[3] == pytest.approx(17, abs=0.5)
    play(scenario)

    stops.write_text("kind,node\ndepot,11\ncustomer,14\n")
    with pytest.raises(InputError, match=r"row 3: unknown node '14'\. The import dropped it"):
        import_nodelink(*tables, tmp_path / "other", stops=stops)


def street_graph(kind=nx.MultiDiGraph):
    graph = kind(crs="epsg:4326")
    graph.add_nodes_from((int(node), {"x": x, "y": y}) for node, (x, y) in NODES.items())
    return graph


def test_graph_and_its_file_give_the_same_roads(cli, tmp_path):
    graph = street_graph()
    graph.add_edge(11, 12, length=900.5, maxspeed="30 mph", highway="primary", name="High Street")
    graph.add_edge(11, 12, length=990.0, maxspeed=["40", "60"], highway="tertiary", name=["B", "A"])
    graph.add_edge(12, 13, length=1120.0, highway="tertiary")
    graph.add_edge(13, 11, length=1500.0, maxspeed="none", highway="motorway_link")
    graph.add_edge(12, 11, maxspeed="DE:zone:20")
    graph.add_edge(13, 14, length=900.0)
    graph.add_edge(13, 13, length=50.0)
    from_graph = import_networkx(graph, tmp_path / "graph").scenario
    for *_, tags in graph.edges(data=True):
        tags.update({key: str(value) for key, value in tags.items()})
    nx.write_graphml(graph, tmp_path / "map.graphml")
    assert cli("import", "graphml", tmp_path / "map.graphml", "--out", tmp_path / "file")[0] == 0
    for network in (from_graph.network, load_scenario(tmp_path / "file").network):
        assert network.road_ids == ("11_12_0", "11_12_1", "12_13_0", "12_11_0", "13_11_0")
        assert network.speed_kmh.tolist() == [48.28032, 48, 48, 20, 130]
        assert network.streets[:2] == ("High Street", "A")
        straight = pyproj.Geod(ellps="WGS84").inv(*NODES["11"], *NODES["12"])[2]
        assert network.length_m[3] == pytest.approx(straight, rel=0.005)
    play(tmp_path / "file")


def test_projected_undirected_graph_keeps_its_one_way_streets(tmp_path):
    graph = street_graph(nx.MultiGraph)
    graph.graph["crs"] = "EPSG:32652"
    project = pyproj.Transformer.from_crs(4326, 32652, always_xy=True).transform
    for tags in graph.nodes.values():
        tags["x"], tags["y"] = project(tags["x"], tags["y"])
    graph.add_edges_from([(11, 12), (12, 13), (11, 13, {"oneway": True, "from": 13, "to": 11})])
    network = import_networkx(graph, tmp_path).scenario.network
    assert set(network.road_ids) == {"11_12_0", "12_11_0", "12_13_0", "13_12_0", "13_11_0"}
    np.testing.assert_allclose(degrees(network), list(NODES.values())[:3], atol=1e-7, rtol=0)


def test_bad_graphs_name_the_place(tmp_path):
    graph = street_graph()
    graph.add_edges_from([(11, 12), (12, 11)], length=-1)
    with pytest.raises(InputError, match="edge from '11' to '12': length is -1"):
        import_networkx(graph, tmp_path / "out")
    graph.add_edges_from([(5, 11), (11, 5)])
    with pytest.raises(InputError, match="node '5': give it x and y"):
        import_networkx(graph, tmp_path / "out")
    (tmp_path / "cut.graphml").write_text("<graphml><graph>")
    with pytest.raises(InputError, match="not valid GraphML"):
        import_graphml(tmp_path / "cut.graphml", tmp_path / "out")


def test_real_daejeon(real_data, tmp_path):
    files = real_data / "daejeon" / "links.csv", real_data / "daejeon" / "nodes.csv"
    links = pd.read_csv(files[0], dtype=str)
    known = set(pd.read_csv(files[1], dtype=str).node_id)
    graph = nx.from_pandas_edgelist(links, "f_node", "t_node", create_using=nx.MultiDiGraph)
    part = max(nx.strongly_connected_components(graph.subgraph(known)), key=len)
    network = import_nodelink(*files, tmp_path / "whole").scenario.network
    assert set(network.node_ids) == part
    assert (network.n_nodes, network.n_roads) == (3511, graph.subgraph(part).number_of_edges())
    box = (127.33, 36.305, 127.45, 36.39)
    central = import_nodelink(*files, tmp_path / "central", bbox=box, min_lanes=2).scenario.network
    assert (central.n_nodes, central.n_roads) == (1000, 2387)
    play(tmp_path / "whole")


def test_real_seoul(real_data, tmp_path):
    path = real_data / "osm" / "seoul.graphml"
    network = import_graphml(path, tmp_path).scenario.network
    ends = (np.array(network.node_ids)[end] for end in (network.tail, network.head))
    lengths = nx.read_graphml(path).edges(data="length")
    expected = [(u, v, float(length)) for u, v, length in lengths]
    assert sorted(zip(*ends, network.length_m, strict=True)) == sorted(expected)
    play(tmp_path)
