"""Scenarios on real data, which is not bundled. LOCKER_GYM_REAL_DATA names its folder."""

import os
from pathlib import Path

from locker_gym import Scenario
from locker_gym.scenarios import (
    import_graphml,
    import_nodelink,
    import_orders,
    import_osm,
    import_vrplib,
)

FOLDER = Path(os.environ.get("LOCKER_GYM_REAL_DATA", "real-data"))
CENTRAL_DAEJEON = (127.33, 36.305, 127.45, 36.39)
DEPOTS = {31: (126.5661, 43.8710), 129: (126.5445, 43.8502)}  # of two regions in the log of Jilin


def real_scenario(name: str, work: Path) -> Scenario | None:
    """A map, a log or an instance by its name, imported under ``work``; None without the data."""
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
    if name.startswith("Jilin"):
        log, region = FOLDER / "orders" / "lade_jilin.csv.gz", int(name.split()[-1])
        options = {"depot": DEPOTS[region], "where": {"region_id": region}, "year": 2022}
        return import_orders(log, out, overwrite=True, **options).scenario
    [file] = FOLDER.glob(f"*/{name}.vrp")
    rounding = "dimacs" if file.parent.name == "time_windows" else None
    return import_vrplib(file, out, rounding=rounding, overwrite=True).scenario
