"""Downloading roads with OSMnx: Nominatim finds a place's boundary, and Overpass its roads."""

import math
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from locker_gym._version import __version__
from locker_gym.errors import InputError, LockerGymError, TooLargeError
from locker_gym.roads.projection import METRES_PER_DEGREE
from locker_gym.scenarios.faults import ScenarioWarning
from locker_gym.scenarios.geography import BoundingBox, checked_box
from locker_gym.scenarios.importers.osm_access import ROAD_CLASSES
from locker_gym.scenarios.importers.osm_files import Element, broke_off

_LARGEST_AREA_KM2 = 5000
_MARGIN_KM = 0.5  # OSMnx asks for this much more on every side.
_LARGEST_QUERY_KM2 = 2500
# All ways of these classes are asked for, so that one rule sorts those of a download and of a file.
_ROADS = f'["highway"~"^({"|".join(ROAD_CLASSES)})$"]'
_RETRIES = 2
_BUSY = (429, 504)
_OTHERWISE = "Try again later, or download an .osm file of the area and import that."


class DownloadError(LockerGymError):
    """A map server could not be reached, or did not give a whole answer."""


@contextmanager
def _osmnx_settings(osmnx: Any, **settings: Any) -> Iterator[None]:
    """Change OSMnx's settings, which are global, for the length of a block."""
    before = {name: getattr(osmnx.settings, name) for name in settings}
    look_up = socket.getaddrinfo  # OSMnx replaces it, to keep to one address of the server.
    vars(osmnx.settings).update(settings)
    try:
        yield
    finally:
        vars(osmnx.settings).update(before)
        socket.getaddrinfo = look_up


def download(
    osmnx: Any,
    place: str | None,
    bbox: BoundingBox | None,
    tags: dict[str, list[str]],
    notes: list[str],
    **settings: Any,
) -> tuple[Any, list[Element]]:
    """The area that a place and a box share, and its roads and whatever has one of the ``tags``.

    ``settings`` are those of OSMnx, such as ``overpass_url``.
    """
    import requests

    box = None if bbox is None else _box(osmnx, bbox)
    # OSMnx would retry a busy server for ever, and take a broken-off answer for a whole one.
    answers = _Answers()
    keywords = osmnx.settings.requests_kwargs | {"hooks": {"response": answers}}
    with _osmnx_settings(
        osmnx,
        use_cache=False,
        cache_only_mode=True,  # It then stops with an InterruptedError once it has the answers.
        max_query_area_size=_LARGEST_QUERY_KM2 * 10**6,
        doh_url_template=None,  # No third party is asked for an address that cannot be found.
        overpass_rate_limit=False,  # Its status request waits a minute when there is no network.
        http_user_agent=f"locker-gym/{__version__} (OSMnx {osmnx.__version__})",
        requests_kwargs=keywords,
        **settings,
    ):
        try:
            area = box if place is None else _boundary(osmnx, place, box, notes)
            for part in _parts(area):
                with suppress(InterruptedError):
                    osmnx.graph_from_polygon(part, custom_filter=_ROADS)
                if tags:
                    with suppress(InterruptedError):
                        osmnx.features_from_polygon(part, tags)
            return area, list(answers.elements.values())
        except requests.Timeout as error:
            raise DownloadError(
                f"{_host(error.request)} did not answer within {osmnx.settings.requests_timeout} "
                f"seconds. Raise --timeout, or choose a smaller area. {_OTHERWISE}"
            ) from error
        except requests.RequestException as error:
            raise DownloadError(
                f"The connection to {_host(error.request)} failed. Check that this computer is "
                f"online. {_OTHERWISE}"
            ) from error


def outside(area: Any, graph: Any) -> list[int]:
    """The nodes that are not in the area."""
    import shapely

    shapely.prepare(area)
    places = graph.nodes.items()
    return [node for node, at in places if not shapely.intersects_xy(area, at["x"], at["y"])]


def _box(osmnx: Any, bbox: BoundingBox) -> Any:
    west, south, east, north = checked_box(bbox)
    if not (west >= -180 and east <= 180 and south >= -90 and north <= 90):
        raise InputError(
            f"bbox {tuple(bbox)} is not on Earth. Give west, south, east and north in degrees, "
            "so that each longitude comes before its latitude."
        )
    return osmnx.utils_geo.bbox_to_poly((west, south, east, north))


def _boundary(osmnx: Any, place: str, box: Any, notes: list[str]) -> Any:
    try:
        found = osmnx.geocode_to_gdf(place).iloc[0]
    except TypeError as error:
        raise InputError(
            f"OpenStreetMap knows '{place}' only as a point or a line, with no boundary. Name the "
            "city or district around it, or give --bbox alone."
        ) from error
    except (KeyError, ValueError) as error:
        raise InputError(
            f"OpenStreetMap has no place called '{place}'. Check the spelling, and add the "
            "country, as in 'Piedmont, California, USA'."
        ) from error
    name = found.get("display_name", place)
    notes.append(f"Found the place {name}.")
    area = found.geometry.buffer(0)  # This repairs a boundary that crosses itself.
    area = area if box is None else area.intersection(box).buffer(0)
    if area.is_empty:
        raise InputError(f"The box does not overlap {name}. Give --bbox as west,south,east,north.")
    return area


def _parts(area: Any) -> list[Any]:
    """The whole area, or its islands one by one if the sea between them would pass the limit."""
    islands = list(getattr(area, "geoms", [area]))
    for parts in ([area], islands):
        if (km2 := sum(map(_asked_km2, parts))) <= _LARGEST_AREA_KM2:
            return parts
    raise TooLargeError(
        f"The download would cover {km2:,.0f} square km, which is past the limit of "
        f"{_LARGEST_AREA_KM2:,}. Name a smaller place, or choose a part with --bbox."
    )


def _asked_km2(part: Any) -> float:
    """OSMnx fills in an area's holes, and takes the convex hull of a large or a scattered one."""
    import shapely

    km = METRES_PER_DEGREE / 1000
    scale = km * math.cos(math.radians(part.centroid.y)), km
    shape = shapely.transform(part, lambda points: points * scale).buffer(_MARGIN_KM)
    # OSMnx measures on another projection, so the size at which it switches is not exact.
    if part.geom_type == "Polygon" and shape.area < 0.98 * _LARGEST_QUERY_KM2:
        return float(shapely.Polygon(shape.exterior).area)
    return float(shape.convex_hull.area)


class _Answers:
    """Sees each response before OSMnx does, refuses one that is not whole, and keeps the map."""

    def __init__(self) -> None:
        self.elements: dict[tuple[str, int], Element] = {}
        self._busy = 0

    def __call__(self, response: Any, **_: Any) -> None:
        host, status = _host(response), f"{response.status_code} {response.reason}"
        self._busy = self._busy + 1 if response.status_code in _BUSY else 0
        if self._busy > _RETRIES:
            raise DownloadError(f"{host} is still too busy ({status}). {_OTHERWISE}")
        if self._busy:
            message = f"{host} is busy ({status}). Trying again in about a minute."
            warnings.warn(message, ScenarioWarning, stacklevel=1)
        elif not response.ok:
            raise DownloadError(f"{host} answered with an error ({status}). {_OTHERWISE}")
        elif not response.is_redirect and (cause := self._take(response)):
            raise DownloadError(f"{host} did not give a whole answer ({cause}). {_OTHERWISE}")

    def _take(self, response: Any) -> str | None:
        """Keep an answer's elements, or say what it lacks."""
        try:
            answer = response.json()
        except ValueError:
            return "it is not JSON"
        if not urlsplit(response.url).path.endswith("/interpreter"):
            return None if isinstance(answer, list) else "it lists no places"
        if not isinstance(answer, dict) or "elements" not in answer:
            return "it lists no map elements"
        if broke_off(answer.get("remark")):
            return str(answer["remark"])[:200]
        self.elements |= {(item["type"], item["id"]): item for item in answer["elements"]}
        nodes = (node for item in answer["elements"] for node in item.get("nodes", ()))
        return None if all(("node", node) in self.elements for node in nodes) else "it lacks nodes"


def _host(message: Any) -> str:
    return str(urlsplit(getattr(message, "url", None) or "").netloc or "the map server")
