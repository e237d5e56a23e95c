"""Kernels for a day of traffic: states that move, and the road times that they imply."""

import weakref
from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array, frozen
from locker_gym.clock import INSTANT_S, SLOT_S
from locker_gym.jit import inline, kernel
from locker_gym.roads.bands import band_edges, band_means
from locker_gym.roads.draws import DRAW_RANGE, draw, draw_below, subkey
from locker_gym.roads.lanes import prefer_wide_vectors
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import WALKING_PACE_KMH, TrafficModel

SIMULATED, RECORDED, EXPECTED = 0, 1, 2
KMH_PER_MPS = 3.6
_USUAL_LEVELS = 3  # loops over roads are unrolled for it, which lets them vectorise

DAY = np.dtype(
    [("key", np.uint64), ("kind", np.int32), ("slot", np.int32), ("first_slot", np.int32)],
    align=True,
)


class Roads(NamedTuple):
    """A network's lengths and its traffic model."""

    length_m: Array  # (roads,)
    seconds_at_1_kmh: Array  # (roads,) float32
    mean_kmh: Array  # (slots, roads)
    deviation_kmh: Array  # (slots, roads)
    is_random: Array  # (roads,)
    thresholds: Array  # (levels, levels - 1, roads or 1 if all alike) cumulative chances, as draws
    band_means: Array  # (levels,)
    band_edges: Array  # (levels + 1,)
    first_slot: int
    noise: bool
    any_random: bool


class Days(NamedTuple):
    """Days of traffic, each advanced to some slot. A simulated day's future is stored nowhere."""

    day: Array  # (days,) DAY
    states: Array  # (days, roads) in the day's slot; an EXPECTED day keeps those of its first
    recorded_kmh: Array  # (slots, roads) for RECORDED days; NaN is no reading
    expected_scores: Array  # (slots ahead, levels, roads) for EXPECTED days


_roads: weakref.WeakKeyDictionary[TrafficModel, tuple[Network, Roads]] = weakref.WeakKeyDictionary()


def roads_for(network: Network, traffic: TrafficModel) -> Roads:
    """The kernels' form of a network and its traffic, built once."""
    if traffic not in _roads or _roads[traffic][0] is not network:
        cumulative = traffic.transitions.cumsum(axis=2)[:, :, :-1].transpose(1, 2, 0)
        if (cumulative == cumulative[:, :, :1]).all():
            cumulative = cumulative[:, :, :1]
        roads = Roads(
            network.length_m,
            frozen(network.length_m * KMH_PER_MPS, np.float32),
            traffic.mean_kmh,
            traffic.deviation_kmh,
            traffic.random_roads,
            frozen(np.round(cumulative * DRAW_RANGE), np.int32),
            band_means(traffic.levels),
            band_edges(traffic.levels),
            int(traffic.first_slot),
            bool(traffic.noise),
            bool(traffic.random_roads.any()),
        )
        _roads[traffic] = network, roads
    return _roads[traffic][1]


@inline
def slot_of(time: float) -> int:
    return int(time + INSTANT_S) // SLOT_S


@inline
def nearest_row(table: Array, row: int) -> int:
    return min(max(row, 0), len(table) - 1)


@inline
def next_state(thresholds: Array, road: int, state: int, chance: np.int32) -> int:
    result, column = 0, np.uint32(min(road, thresholds.shape[2] - 1))
    row = thresholds[np.uint32(state)]
    if len(thresholds) == _USUAL_LEVELS:
        return int(chance >= row[0, column]) + int(chance >= row[1, column])
    for edge in range(len(row)):
        result += chance >= row[edge, column]
    return result


@inline
def _next_of_three(state: int, chance: np.int32, edges: tuple[int, ...]) -> np.int8:
    """``next_state`` for three levels, by selects, since indexed loads would not vectorise."""
    low = edges[0] if state == 0 else edges[2] if state == 1 else edges[4]
    high = edges[1] if state == 0 else edges[3] if state == 1 else edges[5]
    return np.int8(2) if chance >= high else np.int8(chance >= low)


@inline
def _three_level_edges(table: Array, road: int) -> tuple[int, ...]:
    low, middle, high = table[0], table[1], table[2]
    return (
        low[0, road],
        low[1, road],
        middle[0, road],
        middle[1, road],
        high[0, road],
        high[1, road],
    )


@inline
def _move_states(thresholds: Array, states: Array, key: np.uint64) -> None:
    if len(thresholds) != _USUAL_LEVELS:
        for road in range(len(states)):
            states[road] = next_state(thresholds, road, states[road], draw(key, road))
    elif thresholds.shape[2] == 1:
        edges = _three_level_edges(thresholds, 0)
        for road in range(len(states)):
            states[road] = _next_of_three(states[road], draw(key, road), edges)
    else:
        for road in range(len(states)):
            edges = _three_level_edges(thresholds, road)
            states[road] = _next_of_three(states[road], draw(key, road), edges)


@kernel
def draw_states(roads: Roads, days: Days, index: int) -> None:
    """Draw the states of a simulated day's first slot, each band equally likely."""
    prefer_wide_vectors()
    levels, states = len(roads.band_means), days.states[index]
    key = subkey(days.day[index].key, 2 * days.day[index].slot)
    for road in range(len(states)):
        drawn = draw_below(key, road, levels)
        states[road] = drawn if roads.is_random[road] else levels // 2


@inline
def recorded_kmh(roads: Roads, days: Days, index: int, road: int, slot: int) -> float:
    row = nearest_row(days.recorded_kmh, slot - days.day[index].first_slot)
    speed = float(days.recorded_kmh[row, road])
    if np.isnan(speed):
        return float(roads.mean_kmh[nearest_row(roads.mean_kmh, slot - roads.first_slot), road])
    return speed


@kernel
def advance(roads: Roads, days: Days, index: int, slot: int) -> None:
    """Bring a day's states forward to ``slot``."""
    prefer_wide_vectors()
    day, states, levels = days.day[index], days.states[index], len(roads.band_means)
    if day.kind == SIMULATED and roads.any_random:
        for passed in range(day.slot + 1, slot + 1):
            _move_states(roads.thresholds, states, subkey(day.key, 2 * passed))
    elif day.kind == RECORDED:
        row = nearest_row(roads.mean_kmh, slot - roads.first_slot)
        for road in range(len(states)):
            excess = recorded_kmh(roads, days, index, road, slot) - roads.mean_kmh[row, road]
            deviation = roads.deviation_kmh[row, road]
            state = 0 if deviation > 0 else levels // 2
            while deviation > 0 and excess >= deviation * roads.band_edges[state + 1]:
                state += 1
            states[road] = state
    day.slot = slot


@inline
def _seconds(roads: Roads, row: int, road: int, score: np.float32) -> np.float32:
    speed = roads.mean_kmh[row, road] + roads.deviation_kmh[row, road] * score
    slowest = np.float32(WALKING_PACE_KMH)
    seconds: np.float32 = roads.seconds_at_1_kmh[road] / (speed if speed > slowest else slowest)
    return seconds


@kernel
def mean_seconds(roads: Roads, slot: int, seconds: Array) -> None:
    """Write each road's time at its mean speed."""
    row = nearest_row(roads.mean_kmh, slot - roads.first_slot)
    for road in range(len(seconds)):
        seconds[road] = _seconds(roads, row, road, np.float32(0))


@kernel
def present_seconds(roads: Roads, days: Days, index: int, seconds: Array) -> None:
    """Write each road's time at the mean speed of its present band: all that a driver knows."""
    prefer_wide_vectors()
    day, states, means = days.day[index], days.states[index], roads.band_means
    row = nearest_row(roads.mean_kmh, day.slot - roads.first_slot)
    if day.kind == EXPECTED:
        scores = days.expected_scores[nearest_row(days.expected_scores, day.slot - day.first_slot)]
        for road in range(len(seconds)):
            seconds[road] = _seconds(roads, row, road, scores[states[road], road])
    elif len(means) == _USUAL_LEVELS:
        step = np.float32(means[2])  # three bands lie at -step, 0 and step
        for road in range(len(seconds)):
            seconds[road] = _seconds(roads, row, road, step * np.float32(np.int8(states[road] - 1)))
    else:
        for road in range(len(seconds)):
            seconds[road] = _seconds(roads, row, road, np.float32(means[states[road]]))
