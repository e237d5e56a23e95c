"""Days of traffic: simulated, replayed from records, or at their expected speeds."""

import weakref
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from locker_gym.arrays import Array, Immutable, frozen
from locker_gym.clock import INSTANT_S, SLOT_S, SLOTS_PER_DAY
from locker_gym.errors import InputError
from locker_gym.jit import entry
from locker_gym.roads.bands import band_means
from locker_gym.roads.driving import actual_kmh, moment_of
from locker_gym.roads.dynamics import (
    DAY,
    EXPECTED,
    RECORDED,
    SIMULATED,
    Days,
    Roads,
    advance,
    draw_states,
    roads_for,
)
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel

UNDRAWN = -1  # as a simulated day's first state: all are still to be drawn from its key
_FORGOTTEN_SCORE = 1e-4


class Day(Immutable, ABC):
    """Every road's speed through one day. Pass one to ``env.reset(options={"day": day})``."""

    @abstractmethod
    def _install(self, traffic: TrafficModel, days: Days, index: int, slot: int) -> Days:
        """Make this ``days[index]``, ready to be opened at ``slot``."""

    def starting(self, time: float) -> "Day":
        """This day, with its start fixed at ``time`` if it was still open."""
        return self

    def states_from(
        self, network: Network, traffic: TrafficModel, time: float, slots: int
    ) -> Array:
        """(slots, roads) the states, from the slot that holds ``time``."""
        states = np.empty((slots, network.n_roads), np.int8)
        _fill_states(roads_for(network, traffic), open_day(self, network, traffic, time), states)
        return states

    def speeds_from(
        self, network: Network, traffic: TrafficModel, time: float, slots: int
    ) -> Array:
        """(slots, roads) the real km/h, from the slot that holds ``time``."""
        speeds = np.empty((slots, network.n_roads))
        _fill_speeds(roads_for(network, traffic), open_day(self, network, traffic, time), speeds)
        return speeds


@dataclass(frozen=True, eq=False)
class SimulatedDay(Day):
    """A day drawn from the model: a function of ``key`` alone, once its start is set.

    Attributes:
        key: any whole number from 0.
        start: the time at which the chains start; by default, whenever the day is first used.
        states: (roads,) the states then; by default they are drawn.
    """

    key: int
    start: float | None = None
    states: Array | None = None

    def starting(self, time: float) -> Day:
        return SimulatedDay(self.key, time, self.states) if self.start is None else self

    def _install(self, traffic: TrafficModel, days: Days, index: int, slot: int) -> Days:
        first = _first_slot(self.start, slot)
        days.day[index] = (int(self.key) % 2**64, SIMULATED, first, first)
        days.states[index] = UNDRAWN if self.states is None else traffic.states(self.states)
        return days


@dataclass(frozen=True, eq=False)
class ExpectedDay(Day):
    """The day on which every speed is its expectation, given ``states`` at the time ``start``."""

    start: float
    states: Array

    def _install(self, traffic: TrafficModel, days: Days, index: int, slot: int) -> Days:
        first = _first_slot(self.start, slot)
        days.day[index] = (0, EXPECTED, first, first)
        days.states[index] = traffic.states(self.states)
        return days._replace(expected_scores=expected_scores(traffic))


@dataclass(frozen=True, eq=False, repr=False)
class RecordedDay(Day):
    """A day of measured speeds. A road's state is the model's band that holds its speed.

    Attributes:
        speeds_kmh: (slots, roads); where it is NaN, the model's mean speed holds. Outside these
            slots the nearest one holds.
        first_slot: the slot of the day, from 0 at midnight, that the first row describes.
        label: a name for the day, such as its date.
    """

    speeds_kmh: Array
    first_slot: int = 0
    label: str = ""

    def __post_init__(self) -> None:
        speeds = frozen(self.speeds_kmh, np.float32)
        if speeds.ndim != 2 or not speeds.size:
            raise InputError("RecordedDay.speeds_kmh must have the shape (slots, roads).")
        self._refuse("speeds_kmh", (speeds < 0) | np.isinf(speeds), "is negative or infinite")
        object.__setattr__(self, "speeds_kmh", speeds)

    def _install(self, traffic: TrafficModel, days: Days, index: int, slot: int) -> Days:
        if self.speeds_kmh.shape[1] != traffic.n_roads:
            raise InputError(
                f"The recorded day has {self.speeds_kmh.shape[1]} roads, "
                f"but the network has {traffic.n_roads}."
            )
        days.day[index] = (0, RECORDED, slot, self.first_slot)
        return days._replace(recorded_kmh=self.speeds_kmh)

    def __repr__(self) -> str:
        return f"RecordedDay({self.label!r}, {len(self.speeds_kmh)} slots)"


def slot_at(time: float) -> int:
    """The number, from 0 at midnight, of the 5-minute slot that holds a time."""
    if not 0 <= time < 2**31:
        raise InputError(f"A time is in seconds since midnight, so it cannot be {time}.")
    return int(time + INSTANT_S) // SLOT_S


def new_days(count: int, n_roads: int) -> Days:
    return Days(
        np.zeros(count, DAY),
        np.zeros((count, n_roads), np.int8),
        frozen(np.empty((0, n_roads)), np.float32),
        frozen(np.empty((0, 0, n_roads)), np.float32),
    )


def install_day(
    day: Day, network: Network, traffic: TrafficModel, days: Days, index: int, time: float
) -> Days:
    """Make ``day``, as it is at ``time``, number ``index`` of the days that are returned."""
    if not isinstance(day, Day):
        raise InputError(f"A day must be a SimulatedDay or a RecordedDay, not {day!r}.")
    days = day._install(traffic, days, index, slot_at(time))
    _open(roads_for(network, traffic), days, index, slot_at(time))
    return days


def open_day(day: Day, network: Network, traffic: TrafficModel, time: float) -> Days:
    """The kernels' form of one day, as it is at ``time``."""
    return install_day(day, network, traffic, new_days(1, network.n_roads), 0, time)


_scores: weakref.WeakKeyDictionary[TrafficModel, Array] = weakref.WeakKeyDictionary()


def expected_scores(traffic: TrafficModel) -> Array:
    """(slots ahead, levels, roads) the expected standard score, given the present state."""
    if traffic not in _scores:
        scores: list[Any] = [np.tile(band_means(traffic.levels)[:, None], traffic.n_roads)]
        while len(scores) < SLOTS_PER_DAY and _is_remembered(scores[-1], traffic):
            scores.append(np.einsum("rij,jr->ir", traffic.transitions, scores[-1]))
        _scores[traffic] = frozen(scores, np.float32)
    return _scores[traffic]


def _is_remembered(scores: Array, traffic: TrafficModel) -> bool:
    return bool((np.abs(scores[:, traffic.random_roads]) > _FORGOTTEN_SCORE).any())


def _first_slot(start: float | None, slot: int) -> int:
    first = slot if start is None else slot_at(start)
    if first > slot:
        raise InputError("This day starts later than the time at which it is needed.")
    return first


@entry
def _open(roads: Roads, days: Days, index: int, slot: int) -> None:
    if days.day[index].kind == SIMULATED and days.states[index, 0] == UNDRAWN:
        draw_states(roads, days, index)
    advance(roads, days, index, slot)


@entry
def _fill_states(roads: Roads, days: Days, states: Array) -> None:
    first = days.day[0].slot
    for row in range(len(states)):
        advance(roads, days, 0, first + row)
        for road in range(states.shape[1]):
            states[row, road] = days.states[0, road]


@entry
def _fill_speeds(roads: Roads, days: Days, speeds: Array) -> None:
    first = days.day[0].slot
    for row in range(len(speeds)):
        advance(roads, days, 0, first + row)
        now = moment_of(roads, days, 0, first + row)
        for road in range(speeds.shape[1]):
            speeds[row, road] = actual_kmh(roads, days, now, road)
