"""The problem: all that is known before the day starts."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from locker_gym.arrays import Array, Immutable
from locker_gym.mdp.records import Terms, stop_records
from locker_gym.mdp.settings import Costs, Fleet, Service
from locker_gym.mdp.stops import Stops
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.roads.travel import Pathfinder, Table


class Units(NamedTuple):
    """The scenario's typical leg. Observations and rewards are measured in it."""

    seconds: float
    metres: float
    cost: float


@dataclass(frozen=True, eq=False)
class Problem(Immutable):
    """One day's stops and start, with the city and its traffic model. It holds no day of traffic.

    Attributes:
        start: when the vehicles leave, in seconds since midnight.
        routing: ``"fastest"`` or ``"shortest"``.
        open_lockers: the stop numbers of the lockers that may be used.
    """

    network: Network
    traffic: TrafficModel
    stops: Stops
    fleet: Fleet
    service: Service
    costs: Costs
    start: float
    routing: str
    open_lockers: tuple[int, ...]
    units: Units

    @property
    def n_customers(self) -> int:
        return self.stops.n_customers

    @property
    def n_lockers(self) -> int:
        return self.stops.n_lockers

    @property
    def n_stops(self) -> int:
        return len(self.stops)

    @cached_property
    def terms(self) -> Terms:
        """The settings in seconds and metres."""
        return Terms.of(self.n_customers, self.fleet, self.service, self.costs)

    @cached_property
    def stop_records(self) -> Array:
        """(stops,) records of each stop's node, demand, fee, radius_m and capacity in force."""
        records = stop_records(self.stops, self.service, self.costs, self.open_lockers)
        records.flags.writeable = False
        return records

    @cached_property
    def _pathfinder(self) -> Pathfinder:
        return Pathfinder(self.network, self.routing)

    def travel_table(
        self, time: float, traffic: ArrayLike | None = None, *, metres: bool = False
    ) -> Table:
        """Stop-to-stop ``seconds``, and ``metres`` if asked, each (stops, stops).

        Speeds are those of the slot that holds ``time``: the means of the bands of the (roads,)
        states ``traffic``, or without these the plain means.
        """
        speeds = self.traffic.speeds(time, traffic)
        return self._pathfinder.table(self.stops.node, self.stops.node, speeds, metres=metres)

    def path(
        self, origin: int, target: int, time: float, traffic: ArrayLike | None = None
    ) -> Array:
        """The roads from one stop to another, at the speeds that ``travel_table`` uses."""
        source, sink = self.stops.node[[origin, target]]
        return self._pathfinder.path(source, sink, self.traffic.speeds(time, traffic))


def typical_leg(
    network: Network, traffic: TrafficModel, costs: Costs, depot: int, nodes: Array, time: float
) -> Units:
    """Half the mean trip from the depot to ``nodes``, about one leg of a good route."""
    sample = nodes[:: max(len(nodes) // 256, 1)]
    table = Pathfinder(network).table([depot], sample, traffic.speeds(time), metres=True)
    seconds = float(np.mean(table.seconds, dtype=float)) / 2 or 60.0
    metres = float(table.metres.mean()) / 2 or 1000.0
    cost = costs.per_minute * seconds / 60 + costs.per_km * metres / 1000
    # Three digits hide the last bits of float sums, which differ between processors.
    return Units(*(float(f"{value:.3g}") for value in (seconds, metres, cost or 1.0)))
