"""Recognising a map file by its content, so as to name the importer that reads it."""

import contextlib
import re
import shlex
from pathlib import Path

from locker_gym.errors import InputError
from locker_gym.scenarios.tables.opening import open_bytes

_SAMPLE_BYTES = 2**14
# Each format's signature, its description, and the importer that reads it.
_FORMATS = (
    (rb"<osm[\s>]", "an OpenStreetMap XML file", "osm"),
    (rb"<(\w+:)?graphml[\s>]", "a GraphML file", "graphml"),
    (rb"(?m)^\s*dimension\s*:\s*\d", "a VRPLIB instance", "vrplib"),
    (rb"\A[^\n]*\s+vehicle\s+number\s+capacity\s", "an instance of Solomon's", "vrplib"),
    (rb"\A'\n.{0,20}\xe8\x03", "a shapefile", "nodelink"),
    (rb"\A(?=[^\n]*\bf_node\b)[^\n]*\bt_node\b", "a table of links", "nodelink"),
)
_PBF_SIGNATURE = rb"\A.{0,8}osmheader"


def pointer(path: Path, given_to: str = "") -> str | None:
    """What to do with a map file, unless the importer ``given_to`` reads it or it is no map."""
    start = b""
    with contextlib.suppress(OSError, InputError), open_bytes(path) as file:
        start = file.read(_SAMPLE_BYTES).replace(b"\0", b"").lower()  # UTF-16 is half zeros.
    name = shlex.quote(str(path))
    if re.match(_PBF_SIGNATURE, start, re.DOTALL):
        return (
            "this is OpenStreetMap's PBF format, which is not read. Convert it to XML, for example "
            f"with 'osmium cat {name} -o map.osm.bz2', and give that to 'locker-gym import osm'."
        )
    for signature, description, importer in _FORMATS:
        if re.search(signature, start, re.DOTALL):
            files = "LINKS NODES" if importer == "nodelink" else name
            command = f"locker-gym import {importer} {files} --out FOLDER"
            return None if importer == given_to else f"this is {description}. Run: {command}"
    return None


def check_importer(path: Path, importer: str) -> None:
    """Refuse a file that is plainly meant for another importer."""
    if advice := pointer(path, importer):
        raise InputError(f"{path}: {advice}")
