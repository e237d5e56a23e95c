"""Order slots: orders whose places nobody knows in advance, and the models that they come from."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from locker_gym.arrays import Array, Immutable, frozen
from locker_gym.clock import LATEST_TIME_S, format_clock
from locker_gym.errors import InputError
from locker_gym.limits import check_field, check_size, checked_number
from locker_gym.mdp.records import BATCHES, LOGGED_DAYS, NEW_ORDER, OrderSource
from locker_gym.mdp.settings import Fleet, Orders
from locker_gym.mdp.slots import can_serve
from locker_gym.mdp.stops import RandomStops, Stops
from locker_gym.roads.network import Network

_CURVE_STEP_S = 600
_RATE_SAMPLES = 20_000
_RECORD_FIELDS: tuple[str, ...] = NEW_ORDER.names or ()
_MOST_SHIFT_S = 600  # seconds: enough that an agent cannot learn a log's times by heart


@dataclass(frozen=True, eq=False, repr=False)
class OrderTable(Immutable):
    """Orders with their places. Every array has shape (orders,); one value stands for all.

    Attributes:
        time: when each is placed, in seconds since midnight.
        node: the number of the road node that it is served from.
        x, y: its position in metres, from which walks are measured.
        ready, due: its time window. Here and below, NaN means that the scenario's settings hold.
        service_min: its own service time.
        size: its parcel's, from 1 for the smallest; 0 if it is not known.
        home_only: true for those that are never sent to a locker.
        ids: the user's own, as text; empty if there are none.
    """

    time: Array
    node: Array
    x: Array
    y: Array
    demand: Any = 1
    ready: Any = np.nan
    due: Any = np.nan
    service_min: Any = np.nan
    size: Any = 0
    home_only: Any = False
    ids: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if np.ndim(self.time) != 1:
            raise InputError("OrderTable.time must list a time for each order.")
        size = len(self.time)
        for name in ("time", "x", "y"):
            self._freeze(name, np.float64, size)
        for name in ("node", "demand", "size"):
            self._refuse(name, self._freeze(name, np.int32, size) < 0, "is negative")
        for name in ("time", "ready", "due", "service_min"):
            self._freeze_optional(name, size, LATEST_TIME_S // 60)
        self._refuse("due", self.due < self.ready, "is before its ready time")
        self._freeze("home_only", np.bool_, size)
        object.__setattr__(self, "ids", tuple(map(str, self.ids)))
        if len(self.ids) not in (0, size):
            raise InputError(f"OrderTable.ids has {len(self.ids)} entries, not {size}.")

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice | Array) -> "OrderTable":
        columns: Any = {name: getattr(self, name)[rows] for name in _RECORD_FIELDS}
        numbers = np.arange(len(self))[rows].tolist() if self.ids else ()
        return OrderTable(**columns, ids=tuple(self.ids[number] for number in numbers))

    @cached_property
    def records(self) -> Array:
        """(orders,) NEW_ORDER, as kernels read them."""
        records = np.zeros(len(self), NEW_ORDER)
        for name in _RECORD_FIELDS:
            records[name] = getattr(self, name)
        return records

    @classmethod
    def of(cls, records: Array) -> "OrderTable":
        columns: Any = {name: records[name] for name in _RECORD_FIELDS}
        return cls(**columns)

    @classmethod
    def joined(cls, tables: Iterable["OrderTable"]) -> "OrderTable":
        """One table after another. The ids are kept if all have them."""
        parts = list(tables)
        whole = cls.of(np.concatenate([part.records for part in parts]))
        ids = tuple(one for part in parts for one in part.ids)
        return replace(whole, ids=ids) if len(ids) == len(whole) else whole

    def __repr__(self) -> str:
        return f"OrderTable({len(self):,} orders)"


def check_servable(orders: Array, network: Network, depot: int, capacity: int, whose: str) -> None:
    """Refuse records with a ``node`` that no van can reach, or a ``demand`` that none can take."""
    nodes, demands = orders["node"], orders["demand"]
    is_known = (nodes >= 0) & (nodes < network.n_nodes)
    for row in np.flatnonzero(~(is_known & network.round_trip_nodes(depot)[nodes * is_known]))[:1]:
        raise InputError(
            f"An order of {whose} is at node number {nodes[row]}, and no way leads from the "
            "depot to it and back."
        )
    for row in np.flatnonzero((demands < 0) | (demands > capacity))[:1]:
        raise InputError(
            f"An order of {whose} has a demand of {demands[row]}, but the vehicles' "
            f"capacity is {capacity}."
        )


@dataclass(frozen=True, eq=False, repr=False)
class OrderModel(Immutable, ABC):
    """Where the days of a scenario with order slots, and the futures of a lookahead, come from."""

    orders: OrderTable

    @property
    @abstractmethod
    def most_orders(self) -> int:
        """The most that a drawn day can have."""

    @property
    @abstractmethod
    def latest(self) -> float:
        """When its last order can come."""

    @property
    @abstractmethod
    def source(self) -> OrderSource:
        """The kernels' form."""

    def scaled(self, volume: float) -> "OrderModel":
        """A model that expects ``volume`` times as many orders."""
        raise InputError(f"volume cannot scale the orders of {self!r}.")

    @cached_property
    def extremes(self) -> Array:
        """For quick checks, NEW_ORDER records with each of its nodes, and its greatest demand."""
        rows = np.unique(self.orders.node, return_index=True)[1]
        return self.orders[np.append(rows, self.orders.demand.argmax())].records

    def __post_init__(self) -> None:
        if not isinstance(self.orders, OrderTable) or not len(self.orders):
            raise InputError(
                f"{type(self).__name__}.orders must be an OrderTable with some orders."
            )


@dataclass(frozen=True, eq=False, repr=False)
class LoggedDays(OrderModel):
    """Resamples the whole days of a log, which keeps their counts, bursts and clusters.

    A drawn day takes its times and windows from one day. Each order takes its place, demand and
    service time from an order of a day of about that size, if that order has the same window. All
    logged places are drawn equally often. If the log has no ready or due times, the day is shifted
    by up to ten minutes. A future takes the rest of a day that had about as many orders by then.

    Attributes:
        orders: one day after another, and by time within each.
        counts: (days,) how many orders each has.
    """

    counts: Array

    def __post_init__(self) -> None:
        super().__post_init__()
        counts = self._freeze("counts", np.int64, np.size(self.counts))
        if (counts < 0).any() or counts.sum() != len(self.orders):
            raise InputError(f"LoggedDays.counts must add up to the {len(self.orders):,} orders.")
        day = np.repeat(np.arange(len(counts)), counts)
        is_early = (np.diff(self.orders.time) < 0) & (np.diff(day) == 0)
        self._refuse("orders", np.append(False, is_early), "is earlier than the one before it")

    @property
    def most_orders(self) -> int:
        return int(self.counts.max())

    @property
    def latest(self) -> float:
        return float(self.orders.time.max())

    @cached_property
    def source(self) -> OrderSource:
        by_size, ends = np.argsort(self.counts, kind="stable"), self.counts.cumsum()
        times = np.arange(0, self.latest + 2 * _CURVE_STEP_S, _CURVE_STEP_S)
        expected = np.searchsorted(np.sort(self.orders.time), times, "right") / len(self.counts)
        days = np.stack([ends - self.counts, ends], axis=1)[by_size]
        # A shift would change either a window's clock times or the time from the order to it.
        has_windows = np.isfinite([self.orders.ready, self.orders.due]).any()
        own = {"days": days, "most_shift_s": 0 if has_windows else _MOST_SHIFT_S}
        return order_source(LOGGED_DAYS, self.orders.records, times, expected, **own)

    def scaled(self, volume: float) -> "LoggedDays":
        """Each day loses random orders, or gains random ones of the whole log."""
        ends = self.counts.cumsum()
        counts = np.diff(np.round(volume * ends), prepend=0).astype(np.int64)
        check_size("slots", int(counts.max()))
        if not counts.any():
            raise InputError(f"A volume of {volume:g} leaves none of the log's orders.")
        rows = []
        for day, own in enumerate(np.split(np.arange(len(self.orders)), ends[:-1])):
            # A generator for each day, so that a higher volume only adds orders to it.
            generator = np.random.default_rng(day)
            shuffled = generator.permutation(own)
            added = generator.integers(len(self.orders), size=max(counts[day] - len(own), 0))
            chosen = np.sort(np.append(shuffled, added)[: counts[day]])
            rows.append(chosen[np.argsort(self.orders.time[chosen], kind="stable")])
        return LoggedDays(OrderTable.of(self.orders.records[np.concatenate(rows)]), counts)

    def __repr__(self) -> str:
        return f"LoggedDays({len(self.counts):,} days, {len(self.orders):,} orders)"


@dataclass(frozen=True, eq=False, repr=False)
class Waves(OrderModel):
    """Orders in batches, as in the dynamic track of the EURO Meets NeurIPS 2022 competition.

    Each wave draws some candidates, which take their place, window, demand and service time each
    from another random customer. One is dropped if a van of its own could not serve it in time.

    Attributes:
        orders: the customers, with windows and service times. Their ``time`` is not used.
        times: (waves,) when each wave's orders come.
        out_s, back_s: (customers,) the drive from the depot to each, and back.
        deadline: when vans have to be back.
    """

    times: Array
    out_s: Array
    back_s: Array
    deadline: float
    candidates: int = 100

    def __post_init__(self) -> None:
        super().__post_init__()
        times = self._freeze("times", np.float64, np.size(self.times))
        if not len(times) or times[0] < 0 or (np.diff(times) <= 0).any():
            raise InputError("Waves.times must rise, from 0 or later.")
        for name in ("out_s", "back_s"):
            self._refuse(name, self._freeze(name, np.float64, len(self.orders)) < 0, "is negative")
        if np.isnan([self.orders.ready, self.orders.due, self.orders.service_min]).any():
            raise InputError("Waves.orders need a ready time, a due time and a service time.")
        check_field(self, "deadline")
        check_field(self, "candidates", whole=True, least=1, most=10_000)

    @property
    def most_orders(self) -> int:
        return self.candidates * len(self.times)

    @property
    def latest(self) -> float:
        return float(self.times[-1])

    def scaled(self, volume: float) -> "Waves":
        candidates = max(round(volume * self.candidates), 1)
        check_size("slots", candidates * len(self.times))
        return replace(self, candidates=candidates)

    def wave(self, time: float, customers: ArrayLike) -> OrderTable:
        """The orders among some candidates.

        ``customers`` is (4, candidates): from 0, whose place, window, demand and service time each
        takes.
        """
        place, window, demand, service = np.asarray(customers)
        records = self.orders.records[place]
        records["time"], records["demand"] = (
            checked_number("time", time),
            self.orders.demand[demand],
        )
        records["ready"], records["due"] = self.orders.ready[window], self.orders.due[window]
        records["service_min"] = self.orders.service_min[service]
        drives = self.out_s[place], self.back_s[place]
        terms = records["ready"], records["due"], records["service_min"], self.deadline
        return OrderTable.of(records[can_serve(time, *drives, *terms)])

    @cached_property
    def source(self) -> OrderSource:
        sample = np.random.default_rng(0).integers(len(self.orders), size=(4, _RATE_SAMPLES))
        shares = [len(self.wave(time, sample)) / _RATE_SAMPLES for time in self.times]
        expected = np.repeat(np.cumsum([0, *shares]) * self.candidates, 2)[1:-1]
        return order_source(
            BATCHES,
            self.orders.records,
            np.repeat(self.times, 2),
            expected,
            drives_s=np.stack([self.out_s, self.back_s], axis=1),
            deadline=self.deadline,
            candidates=self.candidates,
        )

    def __repr__(self) -> str:
        return f"Waves({len(self.times)} of {self.candidates}, {len(self.orders):,} customers)"


def order_source(kind: int, pool: Array, times: Any, expected: Any, **own: Any) -> OrderSource:
    unused = {"days": np.zeros((0, 2), np.int64), "drives_s": np.zeros((0, 2))}
    own = unused | {"most_shift_s": 0, "deadline": 0.0, "candidates": 0} | own
    demand = float(pool["demand"].mean()) if len(pool) else 0.0
    return OrderSource(kind, pool, frozen(times, float), frozen(expected, float), demand, **own)


def check_model(
    model: OrderModel | None,
    stops: Stops | RandomStops,
    network: Network,
    fleet: Fleet,
    orders: Orders | None,
) -> None:
    """Refuse an order model that does not fit the rest of its scenario."""
    if not isinstance(model, OrderModel | None):
        raise InputError(f"order_model must be an OrderModel or None, not {model!r}.")
    if (model is not None) != (isinstance(stops, Stops) and stops.are_slots):
        raise InputError("An order model and order slots, from Stops.slots, need each other.")
    if model is None or not isinstance(stops, Stops):
        return
    if orders is None:
        raise InputError("A scenario with order slots is always one of same-day delivery.")
    if model.most_orders > stops.n_customers:
        raise InputError(
            f"A day can have {model.most_orders:,} orders, but there are only "
            f"{stops.n_customers:,} order slots."
        )
    if model.latest > max(orders.until_s, fleet.start_range_s[0]):
        raise InputError(
            f"Orders come as late as {format_clock(model.latest)}, but until is {orders.until}."
        )
    check_servable(model.extremes, network, int(stops.node[0]), fleet.capacity, "the order model")
