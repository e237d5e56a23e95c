"""The observation key ``stop_times``: the times of ``Problem.stop_seconds``, for a batch."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import PERIOD_S
from locker_gym.envs.setup import Setup
from locker_gym.jit import entry
from locker_gym.mdp.records import Episodes
from locker_gym.roads.day_arrays import Roads
from locker_gym.roads.days import TrafficDays, present_states
from locker_gym.roads.dynamics import mean_seconds
from locker_gym.roads.forecast import next_hour_kmh
from locker_gym.roads.search.lanes import WIDE
from locker_gym.roads.search.router import Router, router_for
from locker_gym.roads.search.workspace import Search, new_search
from locker_gym.roads.travel import Pathfinder, TravelTable, fill_table


class StopTimes:
    """Keeps each environment's table, and renews it when its period or its stops change."""

    def __init__(self, setup: Setup, count: int) -> None:
        network, n_stops = setup.scenario.network, setup.scenario.n_stops
        self._router, self._scenario = router_for(network), setup.scenario
        self._pathfinder = (
            Pathfinder(network, setup.routing) if setup.scenario.traffic.jams else None
        )
        lengths = network.length_m if setup.routing == "shortest" else None
        self._search = new_search(self._router, WIDE, lengths)
        self._path = np.empty(len(self._search.reach), np.int32)
        self._nodes = np.full((count, n_stops), -1, np.int32)
        self._periods = np.zeros(count, np.int64)
        self._outdated = np.zeros(count, bool)  # kept, since a Ctrl-C may come before the search
        self._seconds = np.zeros((count, n_stops, n_stops), np.float32)

    def seconds(self, episodes: Episodes, days: TrafficDays) -> Array:
        """(envs, stops, stops); like the other travel times, zero once an episode has ended."""
        running, nodes = episodes.fields.tally["working"] > 0, episodes.fields.stops["node"]
        periods = np.where(running, days.fields.status["period"], -1)
        if self._pathfinder:
            return self._under_jams(self._pathfinder, nodes, periods, days)
        self._outdated |= (periods != self._periods) | (nodes != self._nodes).any(axis=1)
        self._seconds[self._outdated & ~running] = 0
        self._nodes[:], self._periods[:] = nodes, periods
        tables = TravelTable(self._nodes, self._nodes, self._seconds, np.empty((0, 0)))
        stale, roads = np.flatnonzero(self._outdated & running), days.fields.roads
        _fill(roads, self._router, self._search, stale, self._periods, tables, self._path)
        self._outdated[:] = False
        return self._seconds

    def _under_jams(
        self, pathfinder: Pathfinder, nodes: Array, periods: Array, days: TrafficDays
    ) -> Array:
        """Few tables would last until the next step, so none is kept."""
        network, traffic = self._scenario.network, self._scenario.traffic
        self._seconds[periods < 0] = 0
        for env in np.flatnonzero(periods >= 0).tolist():
            time = float(periods[env] * PERIOD_S)
            speeds = next_hour_kmh(network, traffic, time, present_states(days, env))
            table = pathfinder.table(nodes[env], nodes[env], speeds, traffic.speeds(time))
            self._seconds[env] = table.seconds
        return self._seconds


@entry
def _fill(
    roads: Roads,
    router: Router,
    search: Search,
    stale: Array,
    periods: Array,
    tables: TravelTable,
    path: Array,
) -> None:
    for env in stale:
        mean_seconds(roads, periods[env], search.seconds[0])
        nodes = tables.sources[env]
        table = TravelTable(nodes, nodes, tables.seconds[env], tables.metres)
        fill_table(router, search, roads.length_m, table, path)
