"""Street maps straight from OpenStreetMap: an XML file, or a download."""

import tempfile
from pathlib import Path
from typing import Any

from locker_gym.errors import InputError, require
from locker_gym.files import PathLike
from locker_gym.mdp.settings import checked_number
from locker_gym.scenarios.importers.destination import Destination, Imported
from locker_gym.scenarios.importers.graphs import write_graph
from locker_gym.scenarios.importers.osm_download import download, osmnx_settings
from locker_gym.scenarios.importers.osm_roads import write_drivable
from locker_gym.scenarios.importers.road_map import BoundingBox, checked_box
from locker_gym.scenarios.map_formats import check_importer
from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.opening import check_file

_CREDIT = "The map data is copyright OpenStreetMap contributors, under the Open Database License."
_NEEDED_TAGS = ["highway", "junction", "maxspeed", "name", "oneway"]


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
    encoding: str | None = None,
    decimal: str | None = None,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
    timeout: int = 180,
    overwrite: bool = False,
) -> Imported:
    """Write the drivable roads of an OpenStreetMap area as the scenario folder ``out``.

    Args:
        path: an ``.osm``, ``.osm.bz2`` or ``.osm.gz`` file; None to download the map.
        place: the name of a city or district to download.
        bbox: west, south, east, north in degrees. It crops a file or a place, and on its own it is
            the area to download.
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
    destination = Destination(out, overwrite, sources, stops, lockers, speeds, hints, orders)
    servers = _server_settings(timeout, overpass_url=overpass_url, nominatim_url=nominatim_url)
    if path is not None:
        check_file(Path(path))
        check_importer(Path(path), "osm")
    osmnx, notes = require("osmnx", "osm", "Importing from OpenStreetMap"), [_CREDIT]
    with osmnx_settings(osmnx, all_oneway=False, useful_tags_way=_NEEDED_TAGS):
        if path is None:
            graph = download(osmnx, place, bbox, notes, **servers)
            return write_graph(graph, "The downloaded map", destination, None, None, notes)
        with tempfile.TemporaryDirectory() as folder:
            roads = Path(folder, "roads.osm")
            write_drivable(Path(path), roads, notes)
            graph = osmnx.graph_from_xml(roads, retain_all=True)
    return write_graph(graph, str(path), destination, bbox, None, notes)


def _server_settings(timeout: int, **urls: str | None) -> dict[str, Any]:
    for name, url in urls.items():
        if url is not None and not str(url).startswith(("http://", "https://")):
            raise InputError(f"{name} must begin with http:// or https://, not {url!r}.")
    seconds = checked_number("timeout", timeout, whole=True, least=1, most=24 * 3600)
    return {"requests_timeout": seconds} | {name: url for name, url in urls.items() if url}
