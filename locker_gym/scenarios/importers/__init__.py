"""Turning other people's formats into scenario folders."""

from locker_gym.scenarios.importers.destination import Imported
from locker_gym.scenarios.importers.graphs import import_graphml, import_networkx
from locker_gym.scenarios.importers.nodelink import import_nodelink
from locker_gym.scenarios.importers.osm import import_osm
from locker_gym.scenarios.importers.osm_download import DownloadError
from locker_gym.scenarios.importers.vrp import import_vrplib
from locker_gym.scenarios.importers.vrp_replay import replay_routes
from locker_gym.scenarios.importers.vrp_text import read_vrplib_solution

__all__ = [
    "DownloadError",
    "Imported",
    "import_graphml",
    "import_networkx",
    "import_nodelink",
    "import_osm",
    "import_vrplib",
    "read_vrplib_solution",
    "replay_routes",
]
