"""The state, as agents see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locker_gym.arrays import Array, Immutable, frozen


@dataclass(frozen=True, slots=True)
class VehicleState:
    """One vehicle. Times are seconds since midnight.

    Attributes:
        target: the stop that it is at, or heading for.
        load: the parcels that it can still deliver after that stop.
        retired: whether its day is over.
        reload_due: whether it has to reload before it next sets out.
        driving: whether its latest leg is still under way.
        arrival: when that leg ended; an estimate, at the present states, while ``driving``.
        service_s: how long it stays at the target.
        roads: the rest of its path, starting with the road that it is on.
        road_metres: how far along that road it is.
        seen: when it was there: now, unless it is still reloading or waiting for a clock tick.
        decided, departure, planned, metres: when the leg was chosen, when it started, the arrival
            expected then, and its length.
    """

    target: int
    load: int
    retired: bool
    reload_due: bool
    driving: bool
    arrival: float
    service_s: float
    roads: tuple[int, ...]
    road_metres: float
    seen: float
    decided: float
    departure: float
    planned: float
    metres: float

    @property
    def free_at(self) -> float:
        """When it next decides; an estimate while ``driving``."""
        return self.arrival + self.service_s


@dataclass(frozen=True, eq=False)
class State(Immutable):
    """The paper's (n, t, S_t, N_t, k), with what else keeps it Markov. It holds nothing future.

    Attributes:
        node: n, the number of the road node where the deciding vehicle stands.
        time: t, in seconds since midnight.
        traffic: S_t, (roads,) each road's state; 0 is the slowest.
        remaining: N_t, the stop numbers of the customers that are not yet claimed.
        vehicle: k, the deciding vehicle, from 0.
        lockers: the stop numbers of the lockers that can still be used.
        fleet: every vehicle.
        legal_actions: the stops that the deciding vehicle may choose.
        served_by: for each stop, the stop that took it: itself, or a customer's locker; negative
            if none did.
        costs: the six parts booked so far, without the legs under way.
        distance_m: driven on the legs that have ended.
    """

    node: int
    time: float
    traffic: Array
    remaining: tuple[int, ...]
    vehicle: int
    lockers: tuple[int, ...]
    fleet: tuple[VehicleState, ...]
    legal_actions: tuple[int, ...]
    served_by: tuple[int, ...]
    costs: tuple[float, ...]
    distance_m: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "traffic", frozen(self.traffic, np.int8))

    @property
    def stop(self) -> int:
        """The stop where the deciding vehicle stands."""
        return self.fleet[self.vehicle].target

    @property
    def load(self) -> int:
        """The parcels that the deciding vehicle can still deliver."""
        return self.fleet[self.vehicle].load

    @property
    def done(self) -> bool:
        return all(vehicle.retired for vehicle in self.fleet)

    def _key(self) -> tuple[Any, ...]:
        return tuple({**vars(self), "traffic": self.traffic.tobytes()}.values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())
