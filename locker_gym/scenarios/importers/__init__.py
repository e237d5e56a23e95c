"""Turning other people's formats into scenario folders."""

from locker_gym.scenarios.importers.destination import Imported
from locker_gym.scenarios.importers.graphs import import_graphml, import_networkx
from locker_gym.scenarios.importers.nodelink import import_nodelink
from locker_gym.scenarios.importers.orders import import_orders
from locker_gym.scenarios.importers.osm import import_osm
from locker_gym.scenarios.importers.osm_download import DownloadError
from locker_gym.scenarios.importers.vrp import import_vrplib
from locker_gym.scenarios.importers.vrp_replay import replay_routes
from locker_gym.scenarios.importers.vrp_text import read_vrplib_solution
from locker_gym.scenarios.importers.waves import competition_day, import_waves, read_waves

__all__ = [
    "DownloadError",
    "Imported",
    "competition_day",
    "import_graphml",
    "import_networkx",
    "import_nodelink",
    "import_orders",
    "import_osm",
    "import_vrplib",
    "import_waves",
    "read_vrplib_solution",
    "read_waves",
    "replay_routes",
]
