"""The competition's rules, read a second time. It uses nothing of the importer or the MDP."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from locker_gym.scenarios.tables import Hints
from locker_gym.scenarios.tables.opening import read_text


class Request(NamedTuple):
    release: int
    place: int
    ready: int
    due: int
    demand: int
    service: int


class CheckedDay:
    """The requests that an instance file and a seed give, by their numbers from 1."""

    def __init__(self, instance: Path, seed: int) -> None:
        text = read_text(instance, Hints(table=""), 2**26, lenient=True).upper()

        def rows(key: str) -> list[list[int]]:
            block = re.findall(rf"(?m)^\s*{key}\s*:?([-\d\s]+)", text)[0]
            return [list(map(int, line.split())) for line in block.split("\n") if line.strip()]

        self.drive, self.capacity = rows("EDGE_WEIGHT_SECTION"), rows("CAPACITY")[0][0]
        demands, services = rows("DEMAND_SECTION"), rows("SERVICE_TIME_SECTION")
        windows = rows("TIME_WINDOW_SECTION")
        self.deadline, openings = windows[0][2], [row[1] for row in windows[1:]]
        first, last = (max(0, (at - 3600) // 3600) for at in (min(openings), max(openings)))
        self.waves = last - first + 1
        self.requests: dict[int, Request] = {}
        generator = np.random.default_rng(seed)
        for wave in range(first, last + 1):
            draws = [(generator.integers(len(openings), size=100) + 1).tolist() for _ in range(4)]
            for place, window, demand, service in zip(*draws, strict=True):
                _, ready, due = windows[window]
                terms = ready, due, demands[demand][1], services[service][1]
                candidate = Request(3600 * (wave + 1), place, *terms)
                if self._is_in_time([candidate]):
                    self.requests[len(self.requests) + 1] = candidate

    def fault(self, trips: Sequence[Sequence[int]]) -> str:
        """Why these trips are no solution, or else an empty text."""
        if sorted(itertools.chain(*trips)) != list(self.requests):
            return "the trips do not serve each request once"
        for trip in trips:
            requests = [self.requests[number] for number in trip]
            if sum(request.demand for request in requests) > self.capacity:
                return f"the trip that begins with request {trip[0]} is too heavy"
            if not self._is_in_time(requests):
                return f"the trip that begins with request {trip[0]} is late"
        return ""

    def cost(self, trips: Sequence[Sequence[int]]) -> int:
        tours = ([0, *(self.requests[number].place for number in trip), 0] for trip in trips)
        return sum(self.drive[a][b] for tour in tours for a, b in itertools.pairwise(tour))

    def _is_in_time(self, trip: list[Request]) -> bool:
        time, place = max(request.release for request in trip), 0
        for request in trip:
            time = max(time + self.drive[place][request.place], request.ready)
            if time > request.due:
                return False
            time, place = time + request.service, request.place
        return time + self.drive[place][0] <= self.deadline
