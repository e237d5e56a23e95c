"""Street maps straight from OpenStreetMap: a file, or a download."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from locker_gym.errors import InputError, require
from locker_gym.files import PathLike
from locker_gym.mdp.settings import checked_number
from locker_gym.scenarios.geography import BoundingBox, checked_box
from locker_gym.scenarios.importers.destination import Destination, Imported
from locker_gym.scenarios.importers.graphs import write_graph
from locker_gym.scenarios.importers.locker_list import OSM_LOCKERS, is_locker
from locker_gym.scenarios.importers.osm_download import download, outside
from locker_gym.scenarios.importers.osm_files import Feature, features, read_features
from locker_gym.scenarios.importers.osm_roads import ROAD_KEYS, road_graph
from locker_gym.scenarios.map_formats import check_importer
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.opening import check_file

_CREDIT = "The map data is copyright OpenStreetMap contributors, under the Open Database License."


def import_osm(
    path: PathLike | None,
    out: PathLike,
    *,
    place: str | None = None,
    bbox: BoundingBox | None = None,
    stops: PathLike | None = None,
    lockers: PathLike | None = None,
    speeds: PathLike | None = None,
    orders: bool = False,
    windows: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    max_lockers: int | None = None,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
    timeout: int = 180,
    overwrite: bool = False,
) -> Imported:
    """Write the drivable roads of an OpenStreetMap area as the scenario folder ``out``.

    The tags are read so:

    - Of ``highway``, ``motorway`` to ``tertiary`` are kept with their ramps, as are
      ``unclassified``, ``residential``, ``living_street``, ``road``, and ``pedestrian`` streets
      that admit vans.
    - The first of ``goods``, ``motorcar``, ``motor_vehicle``, ``vehicle`` and ``access`` decides
      on access. ``destination`` and ``delivery`` are open even to through traffic, and are the only
      values of ``access`` that open a pedestrian street. A limit below 2 m of height, 1.9 m of
      width or 2 t closes a road.
    - Motorways and roundabouts are one-way by default, and ``oneway:motor_vehicle`` overrules
      ``oneway``. Reversible roads are left out.
    - A ``barrier`` cuts the road, unless it opens like a gate or is a low kerb. Its own access tags
      overrule this.
    - Speeds are read as by ``import_networkx``, with ``maxspeed:forward`` and
      ``maxspeed:backward``.

    A busy server is tried twice more. Any other failure, such as an answer that was cut short,
    raises ``DownloadError`` and writes nothing.

    Args:
        path: a file of XML, PBF or Overpass's JSON; None to download the map.
        place: the name of a city or district to download.
        bbox: west, south, east, north in degrees. It crops a file or a place, and on its own it is
            the area to download.
        lockers: ``"map"`` stands for the parcel lockers that the map itself holds.
        overpass_url, nominatim_url: the servers for roads and for places, in place of OSMnx's.
        timeout: the seconds to wait for a server's answer.

    The other options are those of ``import_nodelink``.
    """
    if path is not None and place is not None:
        raise InputError("Give either a file or --place, but not both.")
    if path is None and bbox is None and not (place or "").strip():
        raise InputError("Give an .osm file, or an area to download with --place or --bbox.")
    if bbox is not None:
        checked_box(bbox)
    sources = () if path is None else (path,)
    hints = Hints(encoding, decimal, table=None)
    found: list[Feature] = []
    use_own = str(lockers) == "map" and not Path("map").is_file()
    destination = Destination(
        out, overwrite, sources, stops, lockers, speeds, hints, orders, columns, max_lockers,
        map_lockers=found if use_own else None, windows=windows,
    )  # fmt: skip
    servers = _server_settings(timeout, overpass_url=overpass_url, nominatim_url=nominatim_url)
    if path is not None:
        check_file(Path(path))
        check_importer(Path(path), "osm")
    osmnx, notes = require("osmnx", "osm", "Importing from OpenStreetMap"), [_CREDIT]
    area, keys = None, (*ROAD_KEYS, *OSM_LOCKERS)
    if path is None:
        tags = OSM_LOCKERS if use_own else {}
        area, elements = download(osmnx, place, bbox, tags, notes, **servers)
        source, bbox, read = "The downloaded map", None, features(lambda: elements, keys)
    else:
        source, read = str(path), read_features(Path(path), keys)
    graph = road_graph(osmnx, _noting_lockers(read, found), source, bbox, notes)
    if area is not None:
        graph.remove_nodes_from(outside(area, graph))
    if not graph.number_of_edges():
        raise InputError(
            f"{source}: it has no drivable roads between junctions. Choose a larger area, and "
            "check that any box is given as west,south,east,north."
        )
    if found and lockers is None and stops is None:
        notes.append(
            f"The file has parcel lockers ({len(found):,}). To use them, pass --lockers map."
        )
    return write_graph(graph, source, destination, bbox, None, notes)


def _noting_lockers(read: Iterable[Feature], found: list[Feature]) -> Iterator[Feature]:
    """The same features. A large file is read only once, for its roads and its lockers alike."""
    for feature in read:
        if is_locker(feature):
            found.append(feature)
        yield feature


def _server_settings(timeout: int, **urls: str | None) -> dict[str, Any]:
    for name, url in urls.items():
        if url is not None and not str(url).startswith(("http://", "https://")):
            raise InputError(f"{name} must begin with http:// or https://, not {url!r}.")
    seconds = checked_number("timeout", timeout, whole=True, least=1, most=24 * 3600)
    return {"requests_timeout": seconds} | {name: url for name, url in urls.items() if url}
