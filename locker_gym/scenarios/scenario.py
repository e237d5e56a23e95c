"""A scenario: a city, its traffic, its stops and the terms of delivery."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from locker_gym.arrays import Array, Immutable
from locker_gym.errors import InputError, UnknownArgumentError, did_you_mean
from locker_gym.limits import checked_flag, checked_number
from locker_gym.mdp.order_models import OrderModel, Waves, check_model
from locker_gym.mdp.parameters import rules_of
from locker_gym.mdp.records import Rules
from locker_gym.mdp.settings import Costs, Fleet, Orders, Service
from locker_gym.mdp.stops import SAME_DAY_COLUMNS, RandomStops, Stops, check_stops
from locker_gym.roads.day_arrays import check_same_roads
from locker_gym.roads.free_flow import free_flowing
from locker_gym.roads.jams import Jams
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.scenarios.lockers import LOCKERS_KEYS, Lockers
from locker_gym.scenarios.units import check_currency
from locker_gym.scenarios.volume import scaled_parts

_TABLES = {"fleet": Fleet, "service": Service, "costs": Costs, "orders": Orders}
_JAM_KEYS = [setting.name for setting in dataclasses.fields(Jams)]
NOT_WITH_SLOTS = ("customers", "chance", "early", "by_hour")
_LEAST_VOLUME = 0.01  # less would leave most days with no order
_MOST_VOLUME = 100  # a peak week has two or three times the usual orders


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Immutable):
    """Everything that an environment is made from.

    Attributes:
        stops: the same stops every day, or how to draw them.
        folder: where it was read from, if anywhere.
        orders: how orders come in same-day delivery; None for the paper's problem.
        order_model: where the orders come from, if the stops have order slots.
        currency: the name of the unit of its costs, such as ``"CNY"``.
        volume: by how much ``with_settings`` has scaled its orders.
        lockers: the table ``[lockers]``, which ``Offers-v0`` needs.
    """

    network: Network
    traffic: TrafficModel
    stops: Stops | RandomStops
    fleet: Fleet = field(default_factory=Fleet)
    service: Service = field(default_factory=Service)
    costs: Costs = field(default_factory=Costs)
    name: str = "scenario"
    folder: Path | None = None
    orders: Orders | None = None
    order_model: OrderModel | None = None
    currency: str = ""
    volume: float = 1
    lockers: Lockers | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.orders, Orders | None):
            raise InputError(f"Scenario.orders must be Orders or None, not {self.orders!r}.")
        if not isinstance(self.lockers, Lockers | None):
            raise InputError(f"Scenario.lockers must be Lockers or None, not {self.lockers!r}.")
        check_currency(self.currency)
        check_same_roads(self.network, self.traffic)
        check_stops(self.stops, self.network, self.fleet.capacity, self.orders is not None)
        check_model(self.order_model, self.stops, self.network, self.fleet, self.orders)
        if self.orders and not self.order_model:
            self.orders.check_start(self.fleet.start_range_s[1])

    @property
    def depot_node(self) -> int:
        return int(self.stops.node[0]) if isinstance(self.stops, Stops) else self.stops.depot

    @property
    def n_customers(self) -> int:
        return self.stops.n_customers

    @property
    def n_lockers(self) -> int:
        return self.stops.n_lockers

    @property
    def n_stops(self) -> int:
        return 1 + self.n_customers + self.n_lockers

    @cached_property
    def rules(self) -> Rules:
        """Which rules hold."""
        return rules_of(self.stops, self.service, self.orders, self.order_model)

    @property
    def has_waves(self) -> bool:
        return isinstance(self.order_model, Waves)

    @cached_property
    def usable_nodes(self) -> Array:
        """(nodes,) true where a stop can be served: there is a way from the depot and back."""
        return self.network.round_trip_nodes(self.depot_node)

    def with_settings(self, **settings: Any) -> "Scenario":
        """A copy with other settings, named as in ``scenario.toml``, such as ``vehicles=2``.

        Any key of [fleet], [service], [costs], [orders], [jams] and [lockers] will do, and so will
        ``customers``, ``lockers``, ``near_locker``, ``levels``, ``noise`` and ``correlated``. Fixed
        stops can only be cut down to their first so many. ``orders`` turns same-day delivery on or
        off, or takes ``Orders``. A new ``start`` with no ``latest_start`` is a fixed one, as is the
        start once orders are on. ``volume`` multiplies the expected number of orders.
        ``free_flow`` keeps each road at the speed of its quiet hours, with no variation or jams.
        """
        parts = {
            name: [setting.name for setting in dataclasses.fields(kind)]
            for name, kind in _TABLES.items()
        } | {"traffic": ["levels", "noise"], "stops": ["customers", "lockers", "near_locker"]}
        parts["lockers"] = list(LOCKERS_KEYS)
        known = [
            "orders",
            "correlated",
            "free_flow",
            "volume",
            *_JAM_KEYS,
            *(key for keys in parts.values() for key in keys),
        ]
        for key in settings:
            if key not in known:
                # Libraries that probe for an argument look for Python's own wording.
                raise UnknownArgumentError(
                    f"Unknown setting '{key}'.{did_you_mean(key, known)} "
                    f"(The environment got an unexpected keyword argument '{key}'.)"
                )
        orders = _chosen_orders(self.orders, settings.get("orders", self.orders))
        for key in settings:
            if self.order_model and key in NOT_WITH_SLOTS:
                raise InputError(
                    f"'{key}' does not apply here, since the orders come from a model."
                )
            if orders is None and key in parts["orders"]:
                raise InputError(
                    f"'{key}' applies only to same-day delivery, and this scenario has no "
                    "[orders]. Use LockerGym/SameDay-v0, or set orders=True."
                )
            if self.lockers is None and key in LOCKERS_KEYS:
                raise InputError(f"'{key}' applies only to lockers over days, in Offers-v0.")
        if "start" in settings or (orders and not self.orders):
            settings.setdefault("latest_start", None)
        changed: dict[str, Any] = {} if orders is self.orders else {"orders": orders}
        if self.orders and not orders and isinstance(self.stops, Stops):
            blank: dict[str, Any] = dict.fromkeys(SAME_DAY_COLUMNS, np.nan)
            changed["stops"] = dataclasses.replace(self.stops, booked_locker=0, **blank)
        for name, keys in parts.items():
            given = {key: settings[key] for key in keys if key in settings}
            part = changed.get(name, getattr(self, name))
            if given:
                cut_down = isinstance(part, Stops)
                changed[name] = (
                    _fewer(part, given) if cut_down else dataclasses.replace(part, **given)
                )
        if conditions := self._conditions(changed.get("traffic", self.traffic), settings):
            changed["traffic"] = dataclasses.replace(
                changed.get("traffic", self.traffic), **conditions
            )
        if checked_flag("free_flow", settings.get("free_flow", False)):
            changed["traffic"] = free_flowing(changed.get("traffic", self.traffic))
        scenario = dataclasses.replace(self, **changed) if changed else self
        return scenario._at_volume(settings["volume"]) if "volume" in settings else scenario

    def _at_volume(self, volume: Any) -> "Scenario":
        volume = checked_number("volume", volume, least=_LEAST_VOLUME, most=_MOST_VOLUME)
        if volume == self.volume:
            return self
        parts = scaled_parts(self.stops, self.orders, self.order_model, volume / self.volume)
        return dataclasses.replace(self, volume=volume, **parts)

    def _conditions(self, traffic: TrafficModel, settings: dict[str, Any]) -> dict[str, Any]:
        """The traffic model's ``shared`` and ``jams``, where the settings change them."""
        changes: dict[str, Any] = {}
        if given := {key: settings[key] for key in _JAM_KEYS if key in settings}:
            changes["jams"] = dataclasses.replace(traffic.jams or Jams(), **given)
        wanted = checked_flag("correlated", settings.get("correlated", traffic.correlated))
        if wanted != traffic.correlated:
            # Here, since that module reads folders into scenarios.
            from locker_gym.scenarios.folder.traffic_settings import shared_variation

            changes["shared"] = (
                shared_variation(self.folder, self.network, traffic) if wanted else None
            )
        return changes

    def __repr__(self) -> str:
        kind = "fixed customers" if isinstance(self.stops, Stops) else "random customers"
        kind = "order slots" if self.order_model else kind
        return (
            f"Scenario({self.name!r}, {'same-day, ' if self.orders else ''}"
            f"{self.n_customers} {kind}, {self.n_lockers} lockers, "
            f"{self.fleet.vehicles} vehicles of {self.fleet.capacity}, "
            f"{self.network.n_nodes:,} nodes)"
        )


def _chosen_orders(own: Orders | None, asked: Any) -> Orders | None:
    if isinstance(asked, Orders | None):
        return asked
    return (own or Orders()) if checked_flag("orders", asked) else None


def _fewer(stops: Stops, given: dict[str, Any]) -> Stops:
    if "near_locker" in given:
        raise InputError("near_locker applies to random stops, and this scenario's are fixed.")
    customers = given.get("customers", stops.n_customers)
    lockers = given.get("lockers", stops.n_lockers)
    return stops.first(
        checked_number("customers", customers, whole=True, least=1),
        checked_number("lockers", lockers, whole=True),
    )
