"""Scenarios on real data, which is not bundled. LOCKER_GYM_REAL_DATA names its folder."""

import os
from pathlib import Path

from locker_gym import Scenario
from locker_gym.scenarios import import_graphml, import_nodelink, import_osm, import_vrplib

FOLDER = Path(os.environ.get("LOCKER_GYM_REAL_DATA", Path(__file__).parents[2] / "shared/data"))
CENTRAL_DAEJEON = (127.33, 36.305, 127.45, 36.39)


def real_scenario(name: str, work: Path) -> Scenario | None:
    """A map or a CVRPLIB instance by its name, imported under ``work``; None without the data."""
    if not FOLDER.is_dir():
        return None
    out = work / "scenarios" / name
    if name.startswith("Daejeon"):
        tables = FOLDER / "daejeon" / "links.csv", FOLDER / "daejeon" / "nodes.csv"
        options = {"bbox": CENTRAL_DAEJEON, "min_lanes": 2, "orders": name.endswith("orders")}
        return import_nodelink(*tables, out=out, overwrite=True, **options).scenario
    if name == "Seoul":
        return import_graphml(FOLDER / "osm" / "seoul.graphml", out, overwrite=True).scenario
    if name == "West Oakland":
        return import_osm(FOLDER / "osm" / "west-oakland.osm.bz2", out, overwrite=True).scenario
    return import_vrplib(FOLDER / "cvrplib" / f"{name}.vrp", out, overwrite=True).scenario
