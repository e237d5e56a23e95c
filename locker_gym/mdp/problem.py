"""The problem: all that is known before the day starts."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from locker_gym.arrays import Array, Immutable
from locker_gym.clock import checked_time, format_clock
from locker_gym.errors import InputError
from locker_gym.limits import check_field
from locker_gym.mdp import parameters
from locker_gym.mdp.costs import driving_cost
from locker_gym.mdp.order_models import OrderModel, Waves, check_model
from locker_gym.mdp.records import Parameters, Rules
from locker_gym.mdp.settings import Costs, Fleet, Orders, Service
from locker_gym.mdp.state import State
from locker_gym.mdp.stops import Stops, check_stops
from locker_gym.roads.day_arrays import check_same_roads
from locker_gym.roads.forecast import next_hour_kmh
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.roads.travel import Pathfinder, TravelTable, check_routing, checked_indices


class Units(NamedTuple):
    """The scenario's typical leg. Observations and rewards are measured in it."""

    seconds: float
    metres: float
    cost: float


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Immutable):
    """One day's stops and start, with the city and its traffic model. It holds nothing of the day.

    Attributes:
        start: when the vehicles leave, in seconds since midnight.
        routing: ``"fastest"``, ``"shortest"`` or ``"usual"``.
        open_lockers: the stop numbers of the lockers that may be used.
        orders: how orders come in same-day delivery; None in the paper's problem.
        depth: 0 for a real day's problem, and one more for each simulator in between. A simulator
            draws its days by this number too, so it cannot draw the day that it simulates.
        order_model: with order slots, where the orders come from.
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
    orders: Orders | None = None
    depth: int = 0
    order_model: OrderModel | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.stops, Stops):
            raise InputError("A problem is one day, so its stops must be Stops.")
        check_same_roads(self.network, self.traffic)
        check_stops(self.stops, self.network, self.fleet.capacity, self.orders is not None)
        check_routing(self.routing)
        check_field(self, "depth", whole=True)
        checked_time(self.start)
        if not all(isinstance(unit, Real) and 0 < unit < np.inf for unit in self.units):
            raise InputError(f"A problem's units must be above zero, not {self.units!r}.")
        check_model(self.order_model, self.stops, self.network, self.fleet, self.orders)
        if self.orders and not self.order_model:
            self.orders.check_start(self.start)
        if not set(self.open_lockers) <= set(self.stops.lockers):
            raise InputError(f"open_lockers holds stops that are no lockers: {self.open_lockers}.")
        if self.stops.booked_locker.any():
            self._check_bookings()

    def _check_bookings(self) -> None:
        """A booked parcel has no other place, so its locker must never turn it away."""
        lockers = np.unique(self.stops.booked_locker[self.stops.booked_locker > 0])
        records = self.stop_records[lockers]
        for locker in lockers[~records["usable"] | np.isfinite(records["capacity"])]:
            raise InputError(
                f"Parcels are booked for locker '{self.stops.names[locker]}', so it has to be "
                "open, and to have no capacity."
            )

    @property
    def n_customers(self) -> int:
        return self.stops.n_customers

    @property
    def n_lockers(self) -> int:
        return self.stops.n_lockers

    @property
    def n_stops(self) -> int:
        return len(self.stops)

    @property
    def rules(self) -> Rules:
        """Which rules hold."""
        return self.parameters.rules

    @property
    def cost_parts(self) -> tuple[str, ...]:
        """The names of the parts of a day's cost."""
        return self.rules.cost_parts

    @property
    def has_waves(self) -> bool:
        """Whether its orders come in batches."""
        return isinstance(self.order_model, Waves)

    @cached_property
    def closes(self) -> float:
        """When orders close, in seconds since midnight; the start, if all are known by then."""
        return float(self.address_records["latest"].max(initial=self.start))

    @cached_property
    def parameters(self) -> Parameters:
        """The settings in seconds and metres."""
        settings = self.fleet, self.service, self.costs, self.orders, self.order_model
        return parameters.parameters_of(self.stops, *settings)

    @property
    def terms(self) -> Parameters:
        """Another name for ``parameters``."""
        return self.parameters

    @cached_property
    def stop_records(self) -> Array:
        """(stops,) records of each stop's node, demand, fee, radius_m and capacity in force."""
        return parameters.stop_records(self.stops, self.service, self.costs, self.open_lockers)

    @cached_property
    def address_records(self) -> Array:
        return parameters.address_records(self.stops, self.orders)

    def as_seen_in(self, state: State) -> "Problem":
        """This problem, with the orders that a state has had in their slots among the stops.

        Use it to measure and draw. Without order slots, it is the problem itself.
        """
        if not self.rules.order_slots:
            return self
        filled, records = state.orders.slot_records(), self.stop_records.copy()  # type: ignore[attr-defined]
        records[1 : 1 + len(filled)] = filled
        service_min = self.stops.service_min.copy()
        service_min[1 : 1 + len(filled)] = filled["service_s"] / 60
        own = {name: records[name] for name in ("node", "x", "y", "demand", "home_only")}
        seen = replace(self, stops=self.stops.moved(service_min=service_min, **own))
        vars(seen)["_pathfinder"] = self._pathfinder
        return seen

    @cached_property
    def _pathfinder(self) -> Pathfinder:
        return Pathfinder(self.network, self.routing)

    def travel_table(
        self, time: float, traffic: ArrayLike | None = None, *, metres: bool = False
    ) -> TravelTable:
        """Stop-to-stop ``seconds``, and ``metres`` if asked, each (stops, stops).

        Speeds are those of the period that holds ``time``: what agents see under ``traffic``,
        which is a ``state.traffic``, or without it the means.
        """
        speeds = self.traffic.speeds(time, traffic), self.traffic.speeds(time)
        return self._pathfinder.table(self.stops.node, self.stops.node, *speeds, metres=metres)

    def stop_seconds(self, time: float, traffic: Array) -> Array:
        """(stops, stops) at the mean speeds. With jams, they are as expected over the next hour."""
        speeds = next_hour_kmh(self.network, self.traffic, time, traffic), self.traffic.speeds(time)
        return self._pathfinder.table(self.stops.node, self.stops.node, *speeds).seconds

    def path(
        self, origin: int, target: int, time: float, traffic: ArrayLike | None = None
    ) -> Array:
        """The roads from one stop to another, at the speeds that ``travel_table`` uses."""
        source, sink = self.stops.node[checked_indices([origin, target], self.n_stops, "Stops")]
        speeds = self.traffic.speeds(time, traffic), self.traffic.speeds(time)
        return self._pathfinder.path(source, sink, *speeds)

    def __repr__(self) -> str:
        fleet, kind = self.fleet, "same-day, " if self.orders else ""
        customers = "order slots" if self.order_model else "customers"
        return (
            f"Problem({kind}{self.n_customers} {customers}, {len(self.open_lockers)} lockers, "
            f"{fleet.vehicles} vehicles of {fleet.capacity}, start {format_clock(self.start)}, "
            f"{self.network.n_nodes:,} nodes)"
        )


def typical_leg(
    network: Network,
    traffic: TrafficModel,
    rates: Parameters,
    depot: int,
    nodes: Array,
    time: float,
) -> Units:
    """Half the mean trip from the depot to ``nodes``, about one leg of a good route."""
    sample = nodes[:: max(len(nodes) // 256, 1)]
    # One lane, whose kernels every environment compiles anyway.
    table = Pathfinder(network, lanes=1).table([depot], sample, traffic.speeds(time), metres=True)
    seconds = float(np.mean(table.seconds, dtype=float)) / 2 or 60.0
    metres = float(table.metres.mean()) / 2 or 1000.0
    cost = driving_cost(rates, seconds, metres)
    # Three digits hide the last bits of float sums, which differ between processors.
    return Units(*(float(f"{value:.3g}") for value in (seconds, metres, cost or 1.0)))
