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
BOX = (9.98, 49.99, 10.03, 50.02)


def as_xml(points=POINTS, ways=WAYS):
    root = Element("osm", version="0.6")
    for point, (lon, lat) in points.items():
        SubElement(root, "node", id=str(point), lon=str(lon), lat=str(lat))
    for number, (refs, tags) in enumerate(ways):
        way = SubElement(root, "way", id=str(number))
        way.extend([Element("nd", ref=str(ref)) for ref in refs])
        way.extend([Element("tag", k=key, v=value) for key, value in tags.items()])
    return tostring(root, "unicode")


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


def overpass_answer(query):
    """The ways that pass the query's filters and touch its polygon's box, with their nodes."""
    corners = [float(number) for number in re.search(r"poly:'(.*?)'", query)[1].split()]
    lats, lons = corners[::2], corners[1::2]
    inside = {
        point
        for point, (lon, lat) in POINTS.items()
        if min(lons) <= lon <= max(lons) and min(lats) <= lat <= max(lats)
    }
    filters = re.findall(r'\["(\w+)"(!?)~"(.*?)"\]', query)
    ways = [
        {"type": "way", "id": number, "nodes": refs, "tags": tags}
        for number, (refs, tags) in enumerate(WAYS)
        if inside & set(refs)
        and all(
            bool(key in tags and re.search(pattern, tags[key])) != bool(negated)
            for key, negated, pattern in filters
        )
    ]
    nodes = [
        {"type": "node", "id": point, "lon": POINTS[point][0], "lat": POINTS[point][1]}
        for point in sorted({point for way in ways for point in way["nodes"]})
    ]
    return {"elements": nodes + ways}


class StandIn(ThreadingHTTPServer):
    """``failures[path]`` lists what to do before answering: (status, body), "hang" or "cut"."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.failures, self.requests = {"/search": [], "/interpreter": []}, []
        self.closing = threading.Event()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(PLACES.get(parse_qs(urlsplit(self.path).query)["q"][0], []))

    def do_POST(self):
        form = self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.answer(overpass_answer(parse_qs(form)["data"][0]))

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
