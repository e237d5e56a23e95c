"""Kernels for the real speeds of a day, and for driving through them."""

from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S, SLOT_S
from locker_gym.jit import inline
from locker_gym.roads.draws import DRAW_RANGE, draw, normal_quantile, subkey
from locker_gym.roads.dynamics import (
    EXPECTED,
    KMH_PER_MPS,
    RECORDED,
    Days,
    Roads,
    nearest_row,
    next_state,
    recorded_kmh,
    slot_of,
)
from locker_gym.roads.traffic import WALKING_PACE_KMH


class Moment(NamedTuple):
    """What all roads share in one slot of one day: the present slot, or any later one."""

    day: int
    slot: int
    kind: int
    known_slot: int  # the slot of the day's states
    key: np.uint64
    noise_key: np.uint64
    band_share: float
    states: Array
    mean_kmh: Array
    deviation_kmh: Array


@inline
def moment_of(roads: Roads, days: Days, index: int, slot: int) -> Moment:
    day, row = days.day[index], nearest_row(roads.mean_kmh, slot - roads.first_slot)
    return Moment(
        index,
        slot,
        day.kind,
        day.slot,
        day.key,
        subkey(day.key, 2 * slot + 1),
        1 / len(roads.band_means),
        days.states[index],
        roads.mean_kmh[row],
        roads.deviation_kmh[row],
    )


@inline
def actual_kmh(roads: Roads, days: Days, now: Moment, road: Any) -> float:
    """A road's real speed."""
    speed, deviation = np.float64(now.mean_kmh[road]), np.float64(now.deviation_kmh[road])
    state = int(np.uint8(now.states[road]))
    if now.kind == RECORDED:
        speed = np.float64(recorded_kmh(roads, days, now.day, road, now.slot))
    elif now.kind == EXPECTED:
        ahead = nearest_row(days.expected_scores, now.slot - days.day[now.day].first_slot)
        speed += deviation * days.expected_scores[ahead, state, road]
    elif deviation > 0:
        for passed in range(now.known_slot + 1, now.slot + 1):
            state = next_state(
                roads.thresholds, road, state, draw(subkey(now.key, 2 * passed), road)
            )
        if roads.noise:
            within = (draw(now.noise_key, road) + 0.5) * (1 / DRAW_RANGE)
            speed += deviation * normal_quantile((state + within) * now.band_share)
        else:
            speed += deviation * roads.band_means[state]
    return float(speed) if speed > WALKING_PACE_KMH else WALKING_PACE_KMH


class Progress(NamedTuple):
    """How far along its path a vehicle is."""

    place: int  # the index in the path of the road that it is on
    metres: float  # already driven on that road
    time: float


@inline
def drive(
    roads: Roads,
    days: Days,
    index: int,
    path: Array,
    start: Progress,
    until: float,
    left: Any = None,
) -> Progress:
    """Follow a path to its end or to the time ``until``, changing speed as slots pass.

    ``left``, if given, is an array that gets the time at which each road is left.
    """
    place, metres, time = start.place, start.metres, start.time
    while place < len(path) and time < until:
        # The slot is fixed in the inner loop, so that the processor can overlap its roads.
        now = moment_of(roads, days, index, slot_of(time))
        slot_end = float((now.slot + 1) * SLOT_S)
        pause = min(slot_end, until)
        while place < len(path) and time < until and time + INSTANT_S < slot_end:
            road = np.uint32(path[np.uint32(place)])
            speed = actual_kmh(roads, days, now, road)
            finish = time + KMH_PER_MPS * (roads.length_m[road] - metres) / speed
            if finish > pause:
                metres, time = metres + speed * (pause - time) / KMH_PER_MPS, pause
                break
            if left is not None:
                left[np.uint32(place)] = finish
            place, metres, time = place + 1, 0.0, finish
    return Progress(place, metres, time)
