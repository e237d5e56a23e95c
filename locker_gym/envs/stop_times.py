"""The observation key ``stop_times``: stop-to-stop times at the present slot's mean speeds."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.setup import Setup
from locker_gym.envs.world import World
from locker_gym.jit import entry
from locker_gym.roads.dynamics import Roads, mean_seconds
from locker_gym.roads.lanes import WIDE
from locker_gym.roads.router import Router
from locker_gym.roads.travel import Table, fill_table
from locker_gym.roads.workspace import Search, new_searches, search_at


class StopTimes:
    """Keeps each environment's table, and works it out again when its slot or its stops change."""

    def __init__(self, setup: Setup, count: int) -> None:
        self._setup = setup
        n_stops = setup.scenario.n_stops
        self._nodes = np.full((count, n_stops), -1, np.int32)
        self._slots = np.zeros(count, np.int32)
        self._seconds = np.zeros((count, n_stops, n_stops), np.float32)
        self._searches: Search | None = None

    def seconds(self, world: World) -> Array:
        """(envs, stops, stops); like the other travel times, zero once an episode has ended."""
        if self._searches is None:
            lengths = world.roads.length_m if self._setup.routing == "shortest" else None
            self._searches = new_searches(world.router, 1, WIDE, lengths)
        running = world.episodes.tally["working"] > 0
        nodes, slots = world.episodes.stops["node"], np.where(running, world.days.day["slot"], -1)
        changed = (slots != self._slots) | (nodes != self._nodes).any(axis=1)
        stale = np.flatnonzero(changed & running)
        self._seconds[changed & ~running] = 0
        self._nodes[:], self._slots[:] = nodes, slots
        tables = Table(self._nodes, self._nodes, self._seconds, np.empty((0, 0)))
        path = world.scratch[0, 0]
        _fill(world.roads, world.router, self._searches, stale, self._slots, tables, path)
        return self._seconds


@entry
def _fill(
    roads: Roads,
    router: Router,
    searches: Search,
    stale: Array,
    slots: Array,
    tables: Table,
    path: Array,
) -> None:
    search = search_at(searches, 0, 0)
    for env in stale:
        mean_seconds(roads, slots[env], search.seconds[0])
        table = Table(tables.sources[env], tables.targets[env], tables.seconds[env], tables.metres)
        fill_table(router, search, roads.length_m, table, path)
