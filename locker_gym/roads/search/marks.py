"""The whole number that a search notes in each lane of a cell, such as the arc that won.

Searches are limited by the cache, so marks are as narrow as they can be. A large network keeps
their upper bits in a second array. A wider type would have it compile every kernel again.
"""

from typing import Any

import numpy as np

from locker_gym.arrays import Array, hot_zeros
from locker_gym.jit import Struct, StructArray, inline
from locker_gym.roads.search.lanes import fill_lanes

_HIGH = np.dtype(np.uint16)


class Marks(Struct):
    low: Array  # (cells, 2, lanes)
    high: Array  # the same, or empty if every mark fits into the low bits
    low_bits: int


def new_marks(groups: int, cells: int, lanes: int, low: Any, largest: int) -> StructArray[Marks]:
    high = hot_zeros((groups, cells * _needs_high(low, largest), 2, lanes), _HIGH)
    marks = Marks(hot_zeros((groups, cells, 2, lanes), low), high, np.iinfo(low).bits)
    return StructArray(groups, marks)


def bytes_a_lane(cells: int, low: Any, largest: int) -> int:
    width = np.dtype(low).itemsize + _HIGH.itemsize * _needs_high(low, largest)
    return int(cells * 2 * width)


def _needs_high(low: Any, largest: int) -> bool:
    return bool(largest > np.iinfo(low).max)


@inline
def read_mark(marks: Marks, cell: int, way: int, lane: int) -> int:
    high = np.int64(marks.high[cell, way, lane]) if len(marks.high) else 0
    return int(np.int64(marks.low[cell, way, lane]) | high << marks.low_bits)


@inline
def write_mark(marks: Marks, cell: int, way: int, lane: int, value: int) -> None:
    marks.low[cell, way, lane] = value
    if len(marks.high):
        marks.high[cell, way, lane] = value >> marks.low_bits


@inline
def mark_lanes(cells: Array, marks: Marks, cell: int, chosen: int, value: int) -> None:
    """Write a mark in the lanes and directions whose bits are set in ``chosen``."""
    fill_lanes(cells, marks.low, cell, chosen, value)
    if len(marks.high):
        fill_lanes(cells, marks.high, cell, chosen, value >> marks.low_bits)
