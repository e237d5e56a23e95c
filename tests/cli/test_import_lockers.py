"""A published list of lockers is placed on an imported map, beside random customers."""

import networkx as nx
import pandas as pd
import pytest

from locker_gym import LockerEnv
from locker_gym.errors import InputError, TooLargeError
from locker_gym.limits import LIMITS
from locker_gym.scenarios import import_networkx, import_osm, load_scenario
from tests.cli.osm_stand_in import as_xml
from tests.scenarios.grid_town import as_folder, as_graph, town

NODES, ROADS = town()
LOCKERS = pd.DataFrame(
    [
        ("도서관", 40.0101, -82.9702, "Library"),
        ('Hall "B"\n# 2', 40.0199, -83.0001, "Public"),
        ("Annex", 40.0102, -82.9699, "Library"),
        ("Next town", 41, -82, "Public"),
        ("Planned", None, None, "Public"),
    ],
    columns=["Locker Name", "Latitude", "Longitude", "Type"],
)


@pytest.fixture
def place(tmp_path):
    def place(table, encoding="utf-8"):
        table.to_csv(tmp_path / "list.csv", index=False, encoding=encoding)
        graph = as_graph(NODES, ROADS)
        imported = import_networkx(graph, tmp_path / "out", lockers=tmp_path / "list.csv")
        scenario = imported.scenario
        return [scenario.network.node_ids[node] for node in scenario.stops.locker_nodes]

    return place


@pytest.mark.parametrize("importer", ["nodelink", "graphml"])
def test_lockers_stay_while_customers_move(cli, tmp_path, monkeypatch, importer):
    monkeypatch.chdir(as_folder(tmp_path, NODES, ROADS))
    nx.write_graphml(as_graph(NODES, ROADS), "map.graphml")
    LOCKERS.to_csv("list.csv", index=False)
    files = ["roads.csv", "nodes.csv"] if importer == "nodelink" else ["map.graphml"]
    status, printed = cli("import", importer, *files, "--lockers", "list.csv", "--out", "out")
    assert (status, "Warning" in printed) == (0, False)
    assert "Placed 2 of the 5 listed lockers" in printed
    for why in ("more than 500 m from any node", "with no usable coordinates", "at the same node"):
        assert f"Left out 1 locker {why}" in printed
    env, days = LockerEnv(load_scenario("out")), []
    for seed in (0, 1):
        env.reset(seed=seed)
        days.append([env.problem.network.node_ids[node] for node in env.problem.stops.node])
    assert days[0][31:] == days[1][31:] == ["n7", "n8"]
    assert days[0][:31] != days[1][:31]
    assert env.problem.stops.names[30:] == ("30", "도서관; Annex", 'Hall "B"\n# 2')


def test_lockers_on_an_openstreetmap_file(tmp_path):
    (tmp_path / "town.osm").write_text(as_xml(), "utf-8")
    (tmp_path / "list.csv").write_text("name;lat;lon\nPost;50,0001;10,0199\n")
    scenario = import_osm(
        tmp_path / "town.osm", tmp_path / "out", lockers=tmp_path / "list.csv"
    ).scenario
    assert scenario.stops.locker_nodes == (scenario.network.node_numbers["6"],)


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        (LOCKERS.set_axis(["시설명", "위도", "경도", "구분"], axis=1), "cp949"),
        (LOCKERS.set_axis(["title", "Y", "X", "kind"], axis=1), "utf-16"),
        (LOCKERS[["Longitude", "Latitude"]], "utf-8"),
        (
            LOCKERS[["Locker Name"]].assign(
                the_geom="POINT ("
                + LOCKERS.Longitude.astype(str)
                + " "
                + LOCKERS.Latitude.astype(str)
                + ")"
            ),
            "utf-8",
        ),
    ],
)
def test_the_usual_forms_of_a_list(place, table, encoding):
    assert place(table, encoding) == ["n7", "n8"]


def test_a_bad_row_is_left_out_with_a_warning(place):
    with pytest.warns(UserWarning, match="row 2: lat is 'unknown'"):
        assert place(LOCKERS.assign(Latitude=["unknown", *LOCKERS.Latitude[1:]])) == ["n8", "n7"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LOCKERS.set_axis(["name", "lon", "lat", "type"], axis=1), "look swapped"),
        (LOCKERS[3:], "no locker is within 500 m.*this area"),
        (LOCKERS[4:], "no locker has coordinates"),
        (LOCKERS[["Locker Name", "Type"]], "needs the columns longitude and latitude"),
        (pd.DataFrame({"x": [230_000], "y": [410_000]}), "not degrees"),
        (LOCKERS.assign(kind="customer"), "--stops"),
    ],
)
def test_a_list_that_cannot_be_used_writes_nothing(place, tmp_path, table, message):
    with pytest.raises(InputError, match=f"list.csv.*{message}"):
        place(table)
    assert not (tmp_path / "out").exists()


def test_too_many_lockers(place, monkeypatch):
    monkeypatch.setitem(LIMITS, "lockers", 1)
    with pytest.raises(TooLargeError, match="2 of its lockers are on the map"):
        place(LOCKERS)


def test_a_list_that_is_given_as_stops_gets_a_pointer(tmp_path):
    path, graph = tmp_path / "list.csv", as_graph(NODES, ROADS)
    LOCKERS.drop(columns="Type").to_csv(path, index=False)
    with pytest.raises(InputError, match="with --lockers"):
        import_networkx(graph, tmp_path / "out", stops=path)
    with pytest.raises(InputError, match="not both"):
        import_networkx(graph, tmp_path / "out", stops=path, lockers=path)
