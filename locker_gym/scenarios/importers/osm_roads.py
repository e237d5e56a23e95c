"""Which OpenStreetMap ways a van may drive on, and cutting a map file down to them."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from locker_gym.errors import InputError, TooLargeError
from locker_gym.scenarios.tables.opening import open_bytes

_WITH_RAMPS = ("motorway", "trunk", "primary", "secondary", "tertiary")
_CLASSES = (
    *_WITH_RAMPS,
    *(f"{name}_link" for name in _WITH_RAMPS),
    *("unclassified", "residential", "living_street", "road"),
)
_BARRED = {"area": ("yes",)} | dict.fromkeys(
    ("access", "vehicle", "motor_vehicle", "motorcar"), ("no", "private")
)
# The same rule in the Overpass query language, so that a download and a file agree.
OVERPASS_FILTER = f'["highway"~"^({"|".join(_CLASSES)})$"]' + "".join(
    f'["{key}"!~"^({"|".join(values)})$"]' for key, values in _BARRED.items()
)
_MOST_POINTS = 2_000_000
_Way = tuple[list[int], dict[str, str]]


def is_drivable(tags: dict[str, str]) -> bool:
    barred = any(tags.get(key) in values for key, values in _BARRED.items())
    return tags.get("highway") in _CLASSES and not barred


def write_drivable(path: Path, target: Path, notes: list[str]) -> None:
    """Copy a file's drivable ways, and their points, to ``target``.

    OSMnx would take every way for a road, buildings included, and refuses a way that runs off the
    edge of an extract. The file is read twice, so that only the roads are ever in memory.
    """
    try:
        ways, others = _drivable_ways(path)
        wanted = {point for points, _ in ways for point in points}
        places = {
            int(node.attrib["id"]): _place(node)
            for node in _elements(path, "node")
            if int(node.attrib["id"]) in wanted
        }
    except InputError:
        raise
    except (ElementTree.ParseError, KeyError, ValueError, LookupError) as error:
        cause = f"an element has no {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}: it is not valid OpenStreetMap XML ({cause}). Download it again."
        ) from error
    pieces = [(piece, tags) for points, tags in ways for piece in _known_stretches(points, places)]
    if not pieces:
        cause = "none of its roads has its nodes" if ways else "it has no roads that vans may use"
        raise InputError(f"{path}: {cause}. Export the area again, with its roads and their nodes.")
    notes.append(f"Kept {len(ways):,} drivable ways, and left out {others:,} others.")
    if cut := sum(not places.keys() >= set(points) for points, _ in ways):
        notes.append(f"Shortened {cut:,} of the ways, since the file lacks some of their nodes.")

    root = Element("osm")
    for point in dict.fromkeys(point for piece, _ in pieces for point in piece):
        SubElement(root, "node", id=str(point), lon=places[point][0], lat=places[point][1])
    for number, (piece, tags) in enumerate(pieces):
        way = SubElement(root, "way", id=str(number))
        way.extend([Element("nd", ref=str(point)) for point in piece])
        way.extend([Element("tag", k=key, v=value) for key, value in tags.items()])
    ElementTree.ElementTree(root).write(target, "utf-8")


def _drivable_ways(path: Path) -> tuple[list[_Way], int]:
    """Each drivable way's points and tags, and the number of other ways."""
    ways, others, size = [], 0, 0
    for way in _elements(path, "way"):
        tags = {tag.attrib["k"]: tag.attrib["v"] for tag in way.iter("tag")}
        if not is_drivable(tags):
            others += 1
            continue
        ways.append(([int(point.attrib["ref"]) for point in way.iter("nd")], tags))
        if (size := size + len(ways[-1][0])) > _MOST_POINTS:
            raise TooLargeError(
                f"{path}: its roads have more points than the limit of {_MOST_POINTS:,}. "
                "Use an extract of one city."
            )
    return ways, others


def _elements(path: Path, name: str) -> Iterator[Element]:
    """The nodes or the ways, apart from those that an editor has marked as deleted."""
    with open_bytes(path) as file:
        events = ElementTree.iterparse(file, ("start", "end"))
        _, root = next(events)
        if root.tag != "osm":
            raise ValueError(f"it begins with <{root.tag}>")
        for event, element in events:
            if event == "end" and element.tag in ("node", "way", "relation"):
                deleted = element.get("action") == "delete" or element.get("visible") == "false"
                if element.tag == name and not deleted:
                    yield element
                root.clear()


def _place(node: Element) -> tuple[str, str]:
    lon, lat = node.attrib["lon"], node.attrib["lat"]
    if not (abs(float(lon)) <= 180 and abs(float(lat)) <= 90):
        raise ValueError(f"node {node.get('id')} is not on Earth")
    return lon, lat


def _known_stretches(points: list[int], places: dict[int, tuple[str, str]]) -> list[list[int]]:
    runs = (list(run) for known, run in itertools.groupby(points, places.__contains__) if known)
    return [run for run in runs if len(set(run)) > 1]
