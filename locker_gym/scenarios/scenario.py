"""A scenario: a city, its traffic, its stops and the terms of delivery."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from locker_gym.arrays import Array, Immutable
from locker_gym.errors import InputError, did_you_mean
from locker_gym.mdp.settings import Costs, Fleet, Service, checked_number
from locker_gym.mdp.stops import RandomStops, Stops
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel


@dataclass(frozen=True, eq=False)
class Scenario(Immutable):
    """Everything that an environment is made from.

    Attributes:
        stops: the same stops every day, or how to draw them.
        folder: where it was read from, if anywhere.
    """

    network: Network
    traffic: TrafficModel
    stops: Stops | RandomStops
    fleet: Fleet = field(default_factory=Fleet)
    service: Service = field(default_factory=Service)
    costs: Costs = field(default_factory=Costs)
    name: str = "scenario"
    folder: Path | None = None

    def __post_init__(self) -> None:
        network, stops = self.network, self.stops
        if self.traffic.n_roads != network.n_roads:
            raise InputError(
                f"The traffic model has {self.traffic.n_roads} roads, "
                f"but the network has {network.n_roads}."
            )
        nodes = stops.node if isinstance(stops, Stops) else (stops.depot, *stops.locker_nodes)
        for node in nodes:
            if not 0 <= node < network.n_nodes:
                raise InputError(f"A stop is at node number {node}, which the network lacks.")
        for node in nodes:
            if not self.usable_nodes[node]:
                raise InputError(
                    f"No way leads from the depot to node '{network.node_ids[node]}' and back."
                )
        # If paths may pass the depot, every stop leads to every other by way of it.
        if not network.through[self.depot_node]:
            places = stops.node if isinstance(stops, Stops) else np.flatnonzero(self.usable_nodes)
            if pair := network.cut_off_pair(places):
                source, target = (network.node_ids[node] for node in pair)
                raise InputError(
                    f"No way leads from node '{source}' to node '{target}', though both can have "
                    "stops. Add a road, or set through = true for the depot's node."
                )
        if isinstance(stops, Stops) and stops.demand.max() > self.fleet.capacity:
            raise InputError(
                f"Customer '{stops.names[int(np.argmax(stops.demand))]}' has a demand of "
                f"{stops.demand.max()}, above the vehicles' capacity of {self.fleet.capacity}."
            )

    @property
    def depot_node(self) -> int:
        return int(self.stops.node[0]) if isinstance(self.stops, Stops) else self.stops.depot

    @property
    def n_customers(self) -> int:
        return self.stops.n_customers if isinstance(self.stops, Stops) else self.stops.customers

    @property
    def n_lockers(self) -> int:
        return self.stops.n_lockers if isinstance(self.stops, Stops) else self.stops.lockers

    @property
    def n_stops(self) -> int:
        return 1 + self.n_customers + self.n_lockers

    @cached_property
    def usable_nodes(self) -> Array:
        """(nodes,) true where a stop can be served: there is a way from the depot and back."""
        return self.network.round_trip_nodes(self.depot_node)

    def with_settings(self, **settings: Any) -> "Scenario":
        """A copy with other settings, named as in ``scenario.toml``, such as ``vehicles=2``.

        Any key of [fleet], [service] and [costs] will do, and so will ``customers``, ``lockers``,
        ``near_locker``, ``levels`` and ``noise``. Fixed stops can only be cut down to their first
        so many. A new ``start`` with no ``latest_start`` is a fixed one.
        """
        parts = {
            name: [setting.name for setting in dataclasses.fields(getattr(self, name))]
            for name in ("fleet", "service", "costs")
        } | {"traffic": ["levels", "noise"], "stops": ["customers", "lockers", "near_locker"]}
        known = [key for keys in parts.values() for key in keys]
        for key in settings:
            if key not in known:
                raise InputError(f"Unknown setting '{key}'.{did_you_mean(key, known)}")
        if "start" in settings:
            settings.setdefault("latest_start", None)
        changed: dict[str, Any] = {}
        for name, keys in parts.items():
            given = {key: settings[key] for key in keys if key in settings}
            part = getattr(self, name)
            if given:
                cut_down = isinstance(part, Stops)
                changed[name] = (
                    _fewer(part, given) if cut_down else dataclasses.replace(part, **given)
                )
        return dataclasses.replace(self, **changed) if changed else self


def _fewer(stops: Stops, given: dict[str, Any]) -> Stops:
    if "near_locker" in given:
        raise InputError("near_locker applies to random stops, and this scenario's are fixed.")
    customers = given.get("customers", stops.n_customers)
    lockers = given.get("lockers", stops.n_lockers)
    return stops.first(
        checked_number("customers", customers, whole=True, least=1),
        checked_number("lockers", lockers, whole=True),
    )
