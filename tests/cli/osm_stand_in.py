"""A generated OpenStreetMap town, and a server on loopback that answers as Nominatim and Overpass.

The requests and the answers follow the source of OSMnx 2.1.
"""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit
from xml.etree.ElementTree import Element, SubElement, tostring

# A ring of junctions 1 to 4 with a street across it, and a dead end from 2 and from 4.
POINTS = {
    1: (10.00, 50.00), 2: (10.01, 50.00), 3: (10.01, 50.01), 4: (10.00, 50.01),
    5: (10.005, 49.998), 6: (10.02, 50.00), 7: (9.99, 50.01), 8: (10.003, 50.007),
    9: (10.0199, 50.0001),
}  # fmt: skip
WAYS = [
    ([1, 5, 2], {"highway": "primary", "maxspeed": "30 mph", "name": "Südstraße"}),
    ([2, 3, 4, 1], {"highway": "residential"}),
    ([1, 3], {"highway": "tertiary", "oneway": "-1", "maxspeed": "40"}),
    ([2, 6], {"highway": "living_street"}),
    ([4, 7], {"highway": "unclassified"}),
    ([2, 8, 4], {"highway": "footway"}),
    ([2, 4], {"highway": "residential", "access": "private"}),
    ([6, 3], {"highway": "residential", "motor_vehicle": "no"}),
    ([7, 1], {"highway": "service"}),
    ([1, 8, 3, 1], {"building": "yes"}),
]
POINT_TAGS = {9: {"amenity": "parcel_locker", "ref": "RT01"}}
BOX = (9.98, 49.99, 10.03, 50.02)


def as_elements(points=POINTS, ways=WAYS, point_tags=POINT_TAGS):
    """The map as Overpass's JSON lists it."""
    nodes = [
        {"type": "node", "id": point, "lon": lon, "lat": lat, "tags": point_tags.get(point, {})}
        for point, (lon, lat) in points.items()
    ]
    return nodes + [
        {"type": "way", "id": number, "nodes": refs, "tags": tags}
        for number, (refs, tags) in enumerate(ways, 1)
    ]


def as_xml(points=POINTS, ways=WAYS, point_tags=POINT_TAGS):
    root = Element("osm", version="0.6")
    for item in as_elements(points, ways, point_tags):
        attributes = {key: str(item[key]) for key in ("id", "lon", "lat") if key in item}
        child = SubElement(root, item["type"], attributes)
        child.extend([Element("nd", ref=str(ref)) for ref in item.get("nodes", ())])
        child.extend([Element("tag", k=key, v=value) for key, value in item["tags"].items()])
    return tostring(root, "unicode")


def write_map(path, *town):
    """In the format that the path's suffix names."""
    if path.suffix == ".json":
        path.write_text(json.dumps({"version": 0.6, "elements": as_elements(*town)}))
    elif path.suffix == ".pbf":
        import osmium

        with osmium.SimpleWriter(str(path)) as writer:
            for item in osmium.FileProcessor(osmium.io.FileBuffer(as_xml(*town).encode(), "osm")):
                writer.add(item)
    else:
        path.write_text(as_xml(*town), "utf-8")
    return path


def place(west, south, east, north, kind="Polygon"):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {
        "display_name": "Ringtown, Testland",
        "importance": 0.5,
        "lon": str(west),
        "lat": str(south),
        "boundingbox": [str(edge) for edge in (south, north, west, east)],
        "geojson": {"type": kind, "coordinates": [ring] if kind == "Polygon" else ring[0]},
    }


PLACES = {
    "Ringtown": [place(*BOX, "Point"), place(*BOX)],
    "Fountain": [place(*BOX, "Point")],
    "Testland": [place(5, 45, 15, 55)],
}


def overpass_answer(query, elements):
    """What passes the query's filters and touches its polygon's box, with the nodes of ways."""
    corners = [float(number) for number in re.search(r"poly:'(.*?)'", query)[1].split()]
    lats, lons = corners[::2], corners[1::2]
    nodes = {item["id"]: item for item in elements if item["type"] == "node"}
    inside = {
        point
        for point, at in nodes.items()
        if min(lons) <= at["lon"] <= max(lons) and min(lats) <= at["lat"] <= max(lats)
    }
    statements = re.findall(r"""(node|way)\[["'](\w+)["'][=~]["'](.*?)["']\]\(poly""", query)
    found = [
        item
        for item in elements
        if inside & set(item.get("nodes", [item["id"]]))
        and any(
            kind == item["type"] and re.search(pattern, item["tags"].get(key, ""))
            for kind, key, pattern in statements
        )
    ]
    points = sorted({point for item in found for point in item.get("nodes", [item["id"]])})
    ways = [item for item in found if item["type"] == "way"]
    return {"elements": [nodes[point] for point in points] + ways}


class StandIn(ThreadingHTTPServer):
    """``failures[path]`` lists what to do before answering: (status, body), "hang" or "cut"."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.failures, self.requests = {"/search": [], "/interpreter": []}, []
        self.elements, self.queries = as_elements(), []
        self.closing = threading.Event()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(PLACES.get(parse_qs(urlsplit(self.path).query)["q"][0], []))

    def do_POST(self):
        form = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.server.queries += parse_qs(form)["data"]
        self.answer(overpass_answer(self.server.queries[-1], self.server.elements))

    def answer(self, content):
        path = urlsplit(self.path).path
        self.server.requests.append((path, self.headers["User-Agent"]))
        failure = self.server.failures[path].pop(0) if self.server.failures[path] else None
        if failure == "hang":
            self.server.closing.wait(30)
            return
        status, body = failure if isinstance(failure, tuple) else (200, json.dumps(content))
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode()[: 20 if failure == "cut" else None])

    def log_message(self, *_):
        pass
