"""OpenStreetMap files and downloads give the drivable roads. Nothing here leaves loopback."""

import bz2
import gzip
import itertools
import json
import re
import socket
import sys
import threading
import types
from xml.etree import ElementTree

import networkx as nx
import osmnx
import pytest
import shapely
from pyproj import Geod

from locker_gym.errors import InputError, TooLargeError
from locker_gym.scenarios import DownloadError, import_osm, load_scenario
from tests.cli.osm_stand_in import (
    BOX,
    PLACES,
    POINTS,
    WAYS,
    StandIn,
    as_elements,
    as_xml,
    place,
    write_map,
)

BBOX = ("--bbox", ",".join(map(str, BOX)))
TIMED_OUT = "runtime error: Query timed out after 180 seconds."
PLACE = ("--place", "Ringtown")


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """The stand-in, as OSMnx's default servers. Any other address is refused before it is used."""
    stand_in, strangers = StandIn(), []
    stand_in.pauses, stand_in.names_resolve = [], True

    def guarded(look_up):
        def only_loopback(host, *arguments, **keywords):
            if host != "127.0.0.1":
                strangers.append(host)
            if host != "127.0.0.1" or not stand_in.names_resolve:
                raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
            return look_up(host, *arguments, **keywords)

        return only_loopback

    monkeypatch.setattr(socket, "getaddrinfo", guarded(socket.getaddrinfo))
    monkeypatch.setattr(socket, "gethostbyname", guarded(socket.gethostbyname))
    monkeypatch.setattr(osmnx._http, "_original_getaddrinfo", socket.getaddrinfo)
    for name in ("overpass_url", "nominatim_url", "doh_url_template"):
        monkeypatch.setattr(osmnx.settings, name, stand_in.url)
    monkeypatch.setenv("no_proxy", "*")
    for module in (osmnx._overpass, osmnx._nominatim):
        monkeypatch.setattr(module, "time", types.SimpleNamespace(sleep=stand_in.pauses.append))
    monkeypatch.chdir(tmp_path)
    settings, look_up = dict(vars(osmnx.settings)), socket.getaddrinfo
    threading.Thread(target=stand_in.serve_forever, args=(0.01,), daemon=True).start()
    yield stand_in
    stand_in.closing.set()
    stand_in.shutdown()
    stand_in.server_close()
    assert not strangers
    assert (vars(osmnx.settings), socket.getaddrinfo) == (settings, look_up)
    assert not (tmp_path / "cache").exists()


def roads_of(folder):
    network = load_scenario(folder).network
    return dict(
        zip(network.road_ids, zip(network.speed_kmh, network.streets, strict=True), strict=True)
    )


def assert_is_the_town(folder):
    two_way = {
        (1, 2): (48.28032, "Südstraße"),
        **dict.fromkeys([(2, 3), (3, 4), (4, 1), (4, 7)], (30, "")),
        (2, 6): (20, ""),
    }
    expected = {f"{u}_{v}_0": road for ends, road in two_way.items() for u, v in (ends, ends[::-1])}
    assert roads_of(folder) == expected | {"3_1_0": (40, "")}
    network = load_scenario(folder).network
    bend = Geod(ellps="WGS84").line_length(*zip(POINTS[1], POINTS[5], POINTS[2], strict=True))
    assert network.length_m[network.road_ids.index("1_2_0")] == pytest.approx(bend, rel=0.005)


@pytest.mark.parametrize(
    "pack", [str.encode, lambda text: text.encode("utf-16"), bz2.compress, gzip.compress]
)
def test_a_file_gives_its_drivable_roads(cli, server, tmp_path, pack):
    compresses = pack in (bz2.compress, gzip.compress)
    (tmp_path / "town.osm").write_bytes(pack(as_xml().encode() if compresses else as_xml()))
    status, printed = cli("import", "osm", "town.osm", "--out", "out")
    assert status == 0
    assert "Kept 5 drivable ways, and left out 4 other highways" in printed
    assert "OpenStreetMap contributors" in printed
    assert_is_the_town("out")
    assert not server.requests


@pytest.mark.parametrize("name", ["town.osm.pbf", "town.json"])
def test_other_formats_give_the_same_roads(tmp_path, name):
    import_osm(write_map(tmp_path / name).rename("unnamed"), "out")
    assert_is_the_town("out")
    (tmp_path / "cut").write_bytes((tmp_path / "unnamed").read_bytes()[:-20])
    with pytest.raises(InputError, match="cut: it is not valid OpenStreetMap"):
        import_osm("cut", "other")


@pytest.mark.parametrize("style", ["ways first", "out geom"])
def test_the_ways_in_which_overpass_lists_a_map(tmp_path, style):
    elements = as_elements()[::-1]
    if style == "out geom":
        elements = [
            way
            | {"geometry": [{"lon": POINTS[at][0], "lat": POINTS[at][1]} for at in way["nodes"]]}
            for way in elements
            if "nodes" in way
        ]
    answer = {"elements": elements, "remark": "runtime remark: Timeout is 180."}
    (tmp_path / "export.json").write_text(json.dumps(answer), "utf-16")
    import_osm("export.json", "out")
    assert_is_the_town("out")


@pytest.mark.parametrize("name", ["region.osm", "region.pbf"])
def test_a_region_is_cut_to_the_box_before_the_limit_applies(tmp_path, monkeypatch, name):
    monkeypatch.setattr("locker_gym.scenarios.importers.osm_roads._MOST_POINTS", 20)
    far = {point: (11, 50 + point / 1000) for point in range(100, 130)}
    path = write_map(tmp_path / name, POINTS | far, [*WAYS, (list(far), {"highway": "trunk"})])
    with pytest.raises(TooLargeError, match="--bbox"):
        import_osm(path, "out")
    with pytest.raises(InputError, match=r"the nodes span 10\.0000,50\.0000,11\.0000,50\.1000"):
        import_osm(path, "out", bbox=(50, 10, 51, 11))
    import_osm(path, "out", bbox=BOX)
    assert_is_the_town("out")


def test_a_clipped_extract_and_a_users_own_osmnx_settings(tmp_path):
    ways = [*WAYS, ([7, 98, 99, 6], {"highway": "primary"})]
    deleted = (
        '<way id="77" action="delete"><nd ref="6"/><nd ref="7"/><tag k="highway" v="trunk"/></way>'
    )
    (tmp_path / "town.osm").write_text(
        as_xml(ways=ways).replace("</osm>", f"{deleted}</osm>"), "utf-8"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(osmnx.settings, "all_oneway", True)
        notes = import_osm("town.osm", "out").notes
    assert "Shortened 1 of the ways, since the file lacks some of their nodes." in notes
    assert_is_the_town("out")
    cropped = import_osm("town.osm", "part", bbox=(9.995, 49.99, 10.015, 50.02)).scenario
    assert set(cropped.network.node_ids) == {"1", "2", "3", "4"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (as_xml().encode()[:-30], "not valid OpenStreetMap XML"),
        (b"", "not valid OpenStreetMap XML"),
        (b"<html></html>", "begins with <html>"),
        (bz2.compress(as_xml().encode())[:-30], "bzip2 file is damaged"),
        (as_xml(ways=WAYS[5:]).encode(), "no drivable roads"),
        (as_xml(points={}).encode(), "none of its roads has its nodes"),
        (as_xml(POINTS | {1: (10, 500)}).encode(), "node 1 is not on Earth"),
        (b"\0\0\0\x0d\n\tOSMHeader\x18", "not valid OpenStreetMap PBF"),
        (as_xml().replace("</osm>", f"<remark>{TIMED_OUT}</remark></osm>").encode(), "cut this"),
        (as_xml().replace("</osm>", "<error>Out of memory</error></osm>").encode(), "cut this"),
        (json.dumps({"elements": as_elements(), "remark": TIMED_OUT}).encode(), "cut this"),
        (json.dumps({"elements": as_elements()}).encode()[:-30], "not valid OpenStreetMap JSON"),
        (b'{"elements": [{"type": "node"}]}', "an element has no 'id'"),
        (b'{"type": "FeatureCollection", "features": []}', "not GeoJSON"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(cli, tmp_path, content, message):
    (tmp_path / "town.osm").write_bytes(content)
    status, printed = cli("import", "osm", "town.osm", "--out", "out")
    assert (status, printed.startswith("Error: town.osm: "), message in printed) == (2, True, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("area", [PLACE, BBOX, (*PLACE, *BBOX), ("--place", "Testland", *BBOX)])
def test_a_download_gives_the_same_roads_as_the_file(cli, server, tmp_path, area):
    status, printed = cli("import", "osm", *area, "--out", "out")
    assert status == 0
    assert ("Found the place Ringtown, Testland" in printed) == ("--place" in area)
    assert_is_the_town("out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert all(agent.startswith("locker-gym/") for _, agent in server.requests)


def test_a_download_reads_tags_and_lockers_as_a_file_does(server, tmp_path):
    ways = [
        *WAYS,
        ([2, 7], {"highway": "residential", "access": "no", "motor_vehicle": "yes"}),
        ([7, 3], {"highway": "pedestrian", "goods": "delivery", "oneway:motorcar": "yes"}),
    ]
    town = POINTS, ways, {5: {"barrier": "bollard"}, 9: {"amenity": "parcel_locker", "name": "A"}}
    server.elements = as_elements(*town)
    download = import_osm(None, "download", bbox=BOX, lockers="map").scenario
    file = import_osm(write_map(tmp_path / "town.osm", *town), "file", lockers="map").scenario
    assert roads_of("download") == roads_of("file")
    assert {"7_3_0", "3_7_0", "1_2_0"} & set(roads_of("file")) == {"7_3_0"}
    assert "7_2_0" in roads_of("file")
    assert download.stops.locker_names == file.stops.locker_names == ("A",)


TOWN = shapely.box(*BOX)


@pytest.mark.parametrize(
    ("area", "is_refused"),
    [
        (TOWN | shapely.box(12.5, 50, 12.52, 50.01) | shapely.box(11, 51.5, 11.02, 51.51), False),
        (TOWN | shapely.box(10.1, 50, 10.12, 50.01), False),
        (shapely.box(9, 49, 10.03, 50.02) - shapely.box(9.05, 49.03, 9.98, 49.99), True),
        (shapely.box(9, 49, 10.03, 50.02) - shapely.box(8, 48, 9.8, 49.8), True),
    ],
    ids=["far islands", "a near island", "a ring", "a large corner"],
)
def test_the_limit_holds_for_the_area_that_is_asked_for(cli, server, monkeypatch, area, is_refused):
    assert area.area * 111.2 * 72 < 5000
    monkeypatch.setitem(PLACES, "Odd", [place(*area.bounds) | {"geojson": area.__geo_interface__}])
    status, printed = cli("import", "osm", "--place", "Odd", "--out", "out")
    assert (status, "past the limit" in printed) == (2 * is_refused, is_refused)
    outlines = [re.search("poly:'(.*?)'", query)[1].split() for query in server.queries]
    shapes = [shapely.Polygon(zip(o[1::2], o[::2], strict=True)) for o in outlines]
    assert sum(shape.area for shape in shapes) * 111.2 * 72 <= (0 if is_refused else 100)
    if not is_refused:
        assert_is_the_town("out")


def test_from_a_name_to_a_benchmark_in_two_commands(cli, tmp_path):
    assert cli("import", "osm", *PLACE, "--out", "town")[0] == 0
    flags = ("--agents", "nearest", "--episodes", 2, "--out", "run")
    assert cli("bench", "--scenario", "town", *flags)[0] == 0
    assert len((tmp_path / "run" / "episodes.csv").read_text().splitlines()) == 3


@pytest.mark.parametrize(
    ("flags", "message", "asked"),
    [
        ((), "Give an .osm file, or an area", 0),
        (("town.osm", *PLACE), "not both", 0),
        (("--bbox", "36.3,127.3,36.4,127.4"), "not on Earth", 0),
        (("--bbox", "5,45,15,55"), "past the limit of 5,000", 0),
        ((*PLACE, "--lockers", "absent.csv"), "no such file", 0),
        ((*PLACE, "--timeout", 0), "timeout must be", 0),
        ((*PLACE, "--overpass-url", "mirror"), "must begin with http", 0),
        (("--place", "Atlantis"), "no place called 'Atlantis'", 1),
        (("--place", "Fountain"), "only as a point", 1),
        (("--place", "Testland"), "past the limit of 5,000", 1),
        ((*PLACE, "--bbox", "11,50,11.1,50.1"), "does not overlap", 1),
        (("--bbox", "11,50,11.1,50.1"), "no drivable roads", 1),
        (("--bbox", "10.0001,50.0001,10.0002,50.0002"), "no drivable roads", 1),
    ],
)
def test_a_bad_area_is_refused_as_early_as_it_can_be(cli, server, tmp_path, flags, message, asked):
    status, printed = cli("import", "osm", *flags, "--out", "out")
    assert (status, message in printed, len(server.requests)) == (2, True, asked)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("path", ["/search", "/interpreter"])
@pytest.mark.parametrize(
    ("failures", "message"),
    [
        ([(500, "<html>Oops</html>")], "answered with an error (500"),
        ([(403, '{"error": "blocked"}')], "answered with an error (403"),
        ([(200, "<html>Sign in to this network</html>")], "it is not JSON"),
        ([(200, "")], "it is not JSON"),
        ([(200, "{}")], "it lists no"),
        ([(429, "")] * 9, "still too busy (429"),
        ([(504, "")] * 9, "still too busy (504"),
        (["hang"], "did not answer within 1 seconds"),
        (["cut"], "failed"),
    ],
)
def test_a_failing_server_ends_in_one_error(cli, server, tmp_path, path, failures, message):
    server.failures[path] = list(failures)
    status, printed = cli("import", "osm", *PLACE, "--timeout", 1, "--out", "out")
    assert (status, printed.count("Error: "), message in printed) == (2, 1, True)
    assert sum(asked == path for asked, _ in server.requests) == min(len(failures), 3)
    assert not any(tmp_path.iterdir())


def test_a_rate_limit_is_waited_out(cli, server):
    server.failures["/interpreter"] = [(429, "Too many requests")] * 2
    status, printed = cli("import", "osm", *BBOX, "--out", "out")
    assert (status, printed.count("Trying again")) == (0, 2)
    assert sum(server.pauses) > 100
    assert_is_the_town("out")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"elements": [], "remark": TIMED_OUT}, "Query timed out"),
        ({"elements": as_elements()[1:]}, "it lacks nodes"),
    ],
)
def test_an_answer_that_overpass_broke_off_is_not_used(server, answer, message):
    server.failures["/interpreter"] = [(200, json.dumps(answer))]
    with pytest.raises(DownloadError, match=message):
        import_osm(None, "out", bbox=BOX)


@pytest.mark.parametrize("area", [PLACE, BBOX])
@pytest.mark.parametrize("fault", ["no name service", "refused"])
def test_with_no_network_it_fails_at_once(cli, server, area, fault):
    server.names_resolve = fault != "no name service"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{closed.getsockname()[1]}"
        urls = ("--overpass-url", f"http://{host}", "--nominatim-url", f"http://{host}")
        status, printed = cli("import", "osm", *area, *urls, "--out", "out")
    assert (status, f"The connection to {host} failed" in printed) == (2, True)
    assert sum(server.pauses) <= 1
    assert not server.requests


def test_without_osmnx_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmnx", None)
    status, printed = cli("import", "osm", *PLACE, "--out", "out")
    assert (status, "'osm' extra" in printed) == (2, True)


def test_a_map_that_is_given_to_the_wrong_command_gets_a_pointer(cli, tmp_path):
    import shapefile

    (tmp_path / "osm.bz2").write_bytes(bz2.compress(as_xml().encode()))
    nx.write_graphml(nx.path_graph(2), tmp_path / "graphml")
    (tmp_path / "vrplib").write_text("NAME : a\nDIMENSION : 3\n")
    (tmp_path / "nodelink.csv").write_text("LINK_ID,F_NODE,T_NODE\n1,2,3\n", "utf-16")
    with shapefile.Writer(tmp_path / "nodelink") as links:
        links.field("LINK_ID")
        links.point(0, 0)
        links.record("1")
    for name in ("osm.bz2", "graphml", "vrplib", "nodelink.csv", "nodelink.shp"):
        right = name.split(".")[0]
        wrong = [
            ("import", one, name, "--out", "out")
            for one in ("osm", "graphml", "vrplib", "nodelink")
            if one != right
        ]
        for command in (*wrong, ("check", name), ("bench", "--scenario", name)):
            status, printed = cli(*command)
            assert (status, f"Run: locker-gym import {right} " in printed) == (2, True), command


def test_real_west_oakland(real_data):
    """Its roads are as long as the file's public streets, measured here without OSMnx."""
    path = real_data / "osm" / "west-oakland.osm.bz2"
    root = ElementTree.fromstring(bz2.decompress(path.read_bytes()))
    at = {
        node.get("id"): (float(node.get("lon")), float(node.get("lat")))
        for node in root.iter("node")
    }
    streets = nx.DiGraph()
    for way in root.iter("way"):
        tags = {tag.get("k"): tag.get("v") for tag in way.iter("tag")}
        if tags.get("highway") in ("residential", "secondary", "unclassified"):
            for u, v in itertools.pairwise(point.get("ref") for point in way.iter("nd")):
                length = Geod(ellps="WGS84").inv(*at[u], *at[v])[2]
                ends = [(u, v)] if tags.get("oneway") == "yes" else [(u, v), (v, u)]
                streets.add_edges_from(ends, length=length)
    part = streets.subgraph(max(nx.strongly_connected_components(streets), key=len))
    network = import_osm(path, "out").scenario.network
    assert set(network.node_ids) <= set(part)
    assert network.length_m.sum() == pytest.approx(part.size("length"), rel=0.005)
