"""Downloading roads with OSMnx: Nominatim finds a place's boundary, and Overpass its roads."""

import math
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from locker_gym._version import __version__
from locker_gym.errors import InputError, LockerGymError, TooLargeError
from locker_gym.roads.projection import METRES_PER_DEGREE
from locker_gym.scenarios.faults import ScenarioWarning
from locker_gym.scenarios.importers.osm_roads import OVERPASS_FILTER
from locker_gym.scenarios.importers.road_map import BoundingBox, checked_box

_LARGEST_AREA_KM2 = 5000
_RETRIES = 2
_BUSY = (429, 504)
_OTHERWISE = "Try again later, or download an .osm file of the area and import that."


class DownloadError(LockerGymError):
    """A map server could not be reached, or did not give a whole answer."""


@contextmanager
def osmnx_settings(osmnx: Any, **settings: Any) -> Iterator[None]:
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
    osmnx: Any, place: str | None, bbox: BoundingBox | None, notes: list[str], **settings: Any
) -> Any:
    """The graph of drivable roads in a place, in a box, or in the part that they share.

    ``settings`` are those of OSMnx, such as ``overpass_url``.
    """
    import requests

    box = None if bbox is None else _box(osmnx, bbox)
    # OSMnx would retry a busy server for ever, and take a broken-off answer for a whole one.
    keywords = osmnx.settings.requests_kwargs | {"hooks": {"response": _ResponseCheck()}}
    with osmnx_settings(
        osmnx,
        use_cache=False,
        cache_only_mode=False,
        doh_url_template=None,  # No third party is asked for an address that cannot be found.
        overpass_rate_limit=False,  # Its status request waits a minute when there is no network.
        http_user_agent=f"locker-gym/{__version__} (OSMnx {osmnx.__version__})",
        requests_kwargs=keywords,
        **settings,
    ):
        try:
            return _roads(osmnx, box if place is None else _boundary(osmnx, place, box, notes))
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


def _roads(osmnx: Any, area: Any) -> Any:
    km2 = area.area * (METRES_PER_DEGREE / 1000) ** 2 * math.cos(math.radians(area.centroid.y))
    if km2 > _LARGEST_AREA_KM2:
        raise TooLargeError(
            f"The area covers {km2:,.0f} square km, which is past the limit of "
            f"{_LARGEST_AREA_KM2:,}. Name a smaller place, or choose a part with --bbox."
        )
    try:
        return osmnx.graph_from_polygon(
            area, network_type="drive", custom_filter=OVERPASS_FILTER, retain_all=True
        )
    except ValueError as error:
        if isinstance(error, OSError):  # Some errors of the requests package are both.
            raise
        raise InputError(
            f"OpenStreetMap has no drivable roads in this area ({error}). Choose a larger area, "
            "and check that a box is given as west,south,east,north."
        ) from error


class _ResponseCheck:
    """Sees each response before OSMnx does, and raises an error unless it is whole."""

    def __init__(self) -> None:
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
        elif not response.is_redirect and (cause := _incomplete(response)):
            raise DownloadError(f"{host} did not give a whole answer ({cause}). {_OTHERWISE}")


def _incomplete(response: Any) -> str | None:
    try:
        answer = response.json()
    except ValueError:
        return "it is not JSON"
    if not urlsplit(response.url).path.endswith("/interpreter"):
        return None if isinstance(answer, list) else "it lists no places"
    if not isinstance(answer, dict) or "elements" not in answer:
        return "it lists no map elements"
    # Overpass reports running out of time or memory in this way, with the status of a success.
    remark = str(answer.get("remark", ""))
    return remark[:200] if "error" in remark.lower() else None


def _host(message: Any) -> str:
    return str(urlsplit(getattr(message, "url", None) or "").netloc or "the map server")
