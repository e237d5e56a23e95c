"""A batch of episodes: what the single and the vector environment are both made of."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.allocation import new_world
from locker_gym.envs.observation import Layout, scaled_stop_times, scaled_traffic
from locker_gym.envs.setup import Setup
from locker_gym.envs.stepping import step_groups
from locker_gym.envs.stop_times import StopTimes
from locker_gym.envs.threads import run_together
from locker_gym.envs.world import REFRESH, REST, World
from locker_gym.jit import bind
from locker_gym.mdp.history import History, history_of
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.snapshots import read_state, write_state
from locker_gym.mdp.state import State
from locker_gym.roads.days import Day, SimulatedDay, install_day


class Batch:
    """The arrays of ``count`` environments, and the calls that move them."""

    def __init__(
        self, setup: Setup, count: int, lanes: int, threads: int = 1, keep_endings: bool = False
    ) -> None:
        self.setup, self.count, self.lanes, self.threads = setup, count, lanes, threads
        scenario = setup.scenario
        self.layout = Layout(scenario.n_stops, scenario.fleet.vehicles)
        self.world: World = new_world(setup, self.layout, count, lanes, threads, keep_endings)
        self.has_extras = setup.observes_traffic or setup.observes_stop_times
        self._stop_times = StopTimes(setup, count) if setup.observes_stop_times else None
        self._steppers: list[Callable[[], int]] = []

    def observation_space(self) -> Any:
        roads = self.setup.scenario.network.n_roads * self.setup.observes_traffic
        return self.layout.space(roads, self.setup.observes_stop_times)

    def steppers(self) -> list[Callable[[], int]]:
        """For each thread, the call that carries out its commands. A new day outdates them."""
        if not self._steppers:
            groups = len(self.world.searches.ends)
            edges = [groups * desk // self.threads for desk in range(self.threads + 1)]
            self._steppers = [
                bind(step_groups, self.world, edges[desk], edges[desk + 1], desk)
                for desk in range(self.threads)
            ]
        return self._steppers

    def command(self, command: int, envs: Iterable[int]) -> None:
        """Give some environments one command, while the others rest."""
        commands = self.world.exchange.commands
        commands[:] = REST
        commands[list(envs)] = command
        run_together(self.steppers())

    def seed(self, env: int, generator: np.random.Generator) -> None:
        """Start a new stream of episodes."""
        self.world.streams["key"][env] = generator.integers(2**64, dtype=np.uint64)
        self.world.streams["episodes"][env] = 0

    def set_day(self, env: int, day: Day) -> None:
        """Replace an episode's traffic from its present time. RESUME has to follow."""
        scenario, days = self.setup.scenario, self.world.days
        time = self.world.episodes.tally["time"][env]
        installed = install_day(day, scenario.network, scenario.traffic, days, env, time)
        if any(new is not old for new, old in zip(installed, days, strict=True)):
            self.world = self.world._replace(days=installed)
            self._steppers.clear()

    def set_state(self, env: int, problem: Problem, state: State) -> None:
        """Put an episode into a state. A day, and then RESUME, have to follow."""
        write_state(problem, state, self.world.episodes, env, self.world.fleet_paths[env])

    def observation(self) -> dict[str, Array]:
        """Every key, with a row for each environment."""
        features, masks = self.world.exchange.features.copy(), self.world.exchange.masks.copy()
        keys = {name: columns.T for name, columns in self.layout.keys(features.T).items()}
        return keys | {"action_mask": masks} | self.extras()

    def extras(self) -> dict[str, Array]:
        """The keys that come on request, with a row for each environment."""
        keys = {}
        if self.setup.observes_traffic:
            levels = self.setup.scenario.traffic.levels
            keys["traffic"] = scaled_traffic(self.world.days.states, levels)
        if self._stop_times:
            seconds = self._stop_times.seconds(self.world)
            keys["stop_times"] = scaled_stop_times(seconds, self.setup.units)
        return keys

    def problem(self, env: int) -> Problem:
        stops, records = self.setup.template, self.world.episodes.stops[env]
        if self.world.dealer.stops.active:
            stops = dataclasses.replace(stops, node=records["node"], x=records["x"], y=records["y"])
        return self.setup.problem(stops, float(self.world.episodes.tally["start"][env]))

    def state(self, env: int) -> State:
        world, out = self.world, self.world.exchange
        parts = world.fleet_paths[env], out.arrivals[env], world.days.states[env], out.masks[env]
        return read_state(world.episodes, env, *parts)

    def day(self, env: int) -> Day:
        """The simulated day that an episode was dealt."""
        key, start = self.world.days.day["key"][env], self.world.episodes.tally["start"][env]
        return SimulatedDay(int(key), float(start))

    def history(
        self, env: int, problem: Problem, day: Day | None = None, opening: State | None = None
    ) -> History:
        """An episode so far, on ``day`` and from ``opening`` if these were set."""
        visits = self.world.visits[env, : self.world.streams["n_visits"][env]].tolist()
        return history_of(problem, day or self.day(env), opening, visits, self.state(env))

    def last_tallies(self) -> Array:
        """(envs,) TALLY records, of which those of episodes that have just ended are final."""
        endings = self.world.endings
        return endings.tally if endings.keep else self.world.episodes.tally

    def last_routes(self, envs: Array) -> list[list[list[int]]]:
        """For each of these episodes, which have just ended, each vehicle's stops."""
        world, endings = self.world, self.world.endings
        visits = endings.visits if endings.keep else world.visits
        counts = (endings.n_visits if endings.keep else world.streams["n_visits"])[envs].tolist()
        fleet, episodes = range(self.setup.scenario.fleet.vehicles), []
        rows = counts, visits["vehicle"][envs].tolist(), visits["stop"][envs].tolist()
        for count, vehicles, stops in zip(*rows, strict=True):
            routes = [[DEPOT] for _ in fleet]
            for vehicle, stop in zip(vehicles[:count], stops, strict=False):
                routes[vehicle].append(stop)
            episodes.append(routes)
        return episodes

    def last_observation(self, env: int) -> dict[str, Array]:
        """The last observation of an episode that ended and was reset in the same step."""
        endings, scenario = self.world.endings, self.setup.scenario
        keys = self.layout.keys(endings.features[env].copy())
        keys["action_mask"] = endings.masks[env].copy()
        if self.setup.observes_traffic:
            keys["traffic"] = scaled_traffic(endings.states[env], scenario.traffic.levels)
        if self.setup.observes_stop_times:
            keys["stop_times"] = np.zeros(scenario.n_stops**2, np.float32)
        return keys

    def _progress(self) -> list[Array]:
        world = self.world
        episodes, days = world.episodes, world.days
        return [*episodes[1:], days.day, days.states, world.streams, world.visits]

    def __getstate__(self) -> dict[str, Any]:
        # Searches are large, and follow from the rest, so a copy runs them again.
        world = self.world
        longest = int(world.episodes.vehicles["path_length"].max())
        return {
            "arguments": (self.setup, self.count, self.lanes, self.threads, world.endings.keep),
            "progress": self._progress(),
            "paths": (world.fleet_paths[:, :, :longest], world.left_at[:, :, :longest]),
            "tables": (world.days.recorded_kmh, world.days.expected_scores),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Batch.__init__(self, *saved["arguments"])
        for array, values in zip(self._progress(), saved["progress"], strict=True):
            array[...] = values
        for array, values in zip(
            (self.world.fleet_paths, self.world.left_at), saved["paths"], strict=True
        ):
            array[:, :, : values.shape[2]] = values
        recorded, expected = saved["tables"]
        recorded.flags.writeable = expected.flags.writeable = False
        days = self.world.days._replace(recorded_kmh=recorded, expected_scores=expected)
        self.world = self.world._replace(days=days)
        if self.world.streams["episodes"].any():
            self.command(REFRESH, range(self.count))
