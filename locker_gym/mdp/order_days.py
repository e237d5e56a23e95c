"""Days of same-day delivery: traffic together with orders and absences."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locker_gym.arrays import Array, frozen
from locker_gym.clock import SLOT_S
from locker_gym.errors import InputError
from locker_gym.jit import entry
from locker_gym.limits import checked_number
from locker_gym.mdp import demand
from locker_gym.mdp.demand import DRAWN_OUT, LISTED_OUT, NOBODY_OUT, CustomerDays
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import NEVER, Episodes
from locker_gym.mdp.snapshots import opening
from locker_gym.roads.days import Day, ExpectedDay, SimulatedDay, TrafficDays, checked_key
from locker_gym.roads.traffic import TrafficModel

_MOST_SLOTS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class OrderDay(Day):
    """A day of traffic, with the times of its orders and its customers' absences.

    Attributes:
        traffic: a ``SimulatedDay`` or a ``RecordedDay``.
        order_times: (stops,) when each customer orders, in seconds since midnight; NaN for those
            who do not, and for the other stops.
        key: any whole number. The absences are drawn from it, unless ``out`` lists them.
        out: (slots, stops) true while a customer is out, from the slot in which the day starts.
            After these slots the last one holds.
    """

    traffic: Day
    order_times: Array
    key: int = 0
    out: Array | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.traffic, Day) or isinstance(self.traffic, OrderDay):
            raise InputError("OrderDay.traffic must be a SimulatedDay or a RecordedDay.")
        times = np.asarray(self.order_times)
        if times.ndim != 1 or times.dtype.kind not in "iuf":
            raise InputError("OrderDay.order_times must hold a number for each stop.")
        self._refuse("order_times", (times < 0) | np.isinf(times), "is negative or infinite")
        object.__setattr__(self, "order_times", frozen(times, np.float64))
        object.__setattr__(self, "key", checked_key(self.key))
        if self.out is not None:
            out = np.asarray(self.out)
            if out.dtype != bool or out.shape[1:] != times.shape or not len(out):
                raise InputError(f"OrderDay.out must be bools of shape (slots, {len(times)}).")
            object.__setattr__(self, "out", frozen(out, np.bool_))

    def starting(self, time: float) -> Day:
        return OrderDay(self.traffic.starting(time), self.order_times, self.key, self.out)

    def absences(self, problem: Problem, slots: int) -> Array:
        """(slots, stops) true while a customer is out, from the slot in which the day starts."""
        slots = checked_number("slots", slots, whole=True, most=_MOST_SLOTS)
        episodes, days = opening(problem), demand.new_customer_days(1, problem.parameters)
        install_customers(self, episodes, 0, days, 0, has_begun=False)
        out = np.zeros((slots, problem.n_stops), np.bool_)
        _fill_absences(episodes, days, out)
        return out

    def _install(self, traffic: TrafficModel, days: TrafficDays, index: int, slot: int) -> None:
        self.traffic._install(traffic, days, index, slot)

    def __repr__(self) -> str:
        return f"OrderDay({np.isfinite(self.order_times).sum()} orders)"


def install_customers(
    day: Day, episodes: Episodes, episode: int, days: CustomerDays, index: int, *, has_begun: bool
) -> None:
    """Make ``days[index]`` the customers of this day, from where an episode now stands.

    A ``SimulatedDay`` draws them from its key, and a ``RecordedDay`` from the key that is there.
    On an ``ExpectedDay`` only the certain orders come, and nobody is out. Once an episode
    ``has_begun``, draws are conditional on what it has seen.
    """
    parameters, status = episodes.fields.parameters, days.fields.status
    if isinstance(day, OrderDay):
        _list_orders(day, episodes, episode, days, index)
    elif parameters.same_day:
        tally, is_expected = episodes.fields.tally[episode], isinstance(day, ExpectedDay)
        if isinstance(day, SimulatedDay):
            status["key"][index] = day.key % 2**64
        status["absences"][index] = NOBODY_OUT if is_expected else DRAWN_OUT
        seen = demand.share_ordered(parameters, tally["start"], tally["time"]) if has_begun else 0
        _draw(episodes, episode, days, index, 1.0 if is_expected else float(seen))


def _list_orders(
    day: OrderDay, episodes: Episodes, episode: int, days: CustomerDays, index: int
) -> None:
    arrays, times = episodes.fields, day.order_times
    if not arrays.parameters.same_day:
        raise InputError("An OrderDay needs a same-day scenario. Pass its .traffic here.")
    n_stops, tally = arrays.stops.shape[1], arrays.tally[episode]
    if len(times) != n_stops:
        raise InputError(f"The day has {len(times)} order times, but there are {n_stops} stops.")
    customers = np.flatnonzero(np.isfinite(times))
    for stop in customers.tolist():
        if not 1 <= stop <= arrays.parameters.n_customers:
            raise InputError(f"The day has an order at stop {stop}, which is no customer.")
        if times[stop] > tally["closes"]:
            raise InputError(f"Customer {stop} orders at {times[stop]:g} s, after orders close.")
    customers = customers[arrays.orders["released"][episode, customers] == NEVER]
    customers = customers[np.argsort(times[customers], kind="stable")]
    absences = DRAWN_OUT if day.out is None else LISTED_OUT
    days.fields.status[index] = (day.key % 2**64, absences, tally["orders"])
    days.fields.customers[index, : len(customers)] = customers
    days.fields.times[index, : len(customers) + 1] = [*times[customers], NEVER]
    if day.out is not None:
        days.replace(out=day.out[None])


def order_day_of(traffic: Day, episodes: Episodes, days: CustomerDays, index: int) -> OrderDay:
    """The whole day of an episode: the orders that it has had, and those still to come."""
    times: Any = np.full(episodes.fields.stops.shape[1], NEVER)
    released, day = episodes.fields.orders["released"][index], days[index]
    times[: len(released)] = released
    count = int(np.argmax(day.times == NEVER))
    times[day.customers[:count]] = day.times[:count]
    nobody = np.zeros((1, len(times)), bool) if day.status["absences"] == NOBODY_OUT else None
    return OrderDay(
        traffic, np.where(times == NEVER, np.nan, times), int(day.status["key"]), nobody
    )


@entry
def _draw(episodes: Episodes, episode: int, days: CustomerDays, index: int, seen: float) -> None:
    demand.draw_orders(episodes[episode], days[index], seen)


@entry
def _fill_absences(episodes: Episodes, days: CustomerDays, out: Array) -> None:
    episode = episodes[0]
    for row in range(len(out)):
        for customer in range(1, len(episode.orders)):
            time = episode.tally.start + row * SLOT_S
            out[row, customer] = demand.is_out(episode, days[0], customer, time)
