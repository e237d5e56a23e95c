"""What the kernels that write tokens share: one observation, and the distances that it implies.

Times and costs are *scaled*: divided by half the day's mean drive from the depot. No coordinate is
passed on, so the inputs are the same in any city's scale, orientation or currency.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import inline, kernel
from locker_gym.mdp import costs
from locker_gym.mdp.records import DEPOT

FAR = 8.0  # a scaled time beyond any real drive, which stands for "there is no such stop"


class Observed(NamedTuple):
    """One observation, or a batch with a row for each."""

    values: Array  # (width,) laid out by ObservationLayout
    at: Any  # a record of where each key starts in ``values``
    mask: Array  # (stops,)
    stop_times: Array  # (stops, stops)
    n_vehicles: int


class TokenRow(NamedTuple):
    """What ``Tokens`` are made from, or one observation's row of it. It starts out as zeros."""

    features: Array
    times: Array
    walks: Array
    action: Array
    legal: Array
    walk_lengths: Array  # from a locker's token to those of the customers in its reach
    scale: Array  # one number, which times and costs were divided by


class Rates(NamedTuple):
    """Stands in for ``Parameters`` in the cost formulas, in the observation's units."""

    per_second: float
    walk_per_metre: float


@inline
def read(seen: Observed, place: int) -> float:
    return np.float64(seen.values[place])


@inline
def token_row(out: TokenRow, row: int) -> TokenRow:
    tokens = out.features[row], out.times[row], out.walks[row], out.action[row], out.legal[row]
    return TokenRow(*tokens, out.walk_lengths[row], out.scale[row])


@inline
def vehicle_stop(seen: Observed, turn: int) -> int:
    """A vehicle's stop. The observation gives its number as a share of all the stops."""
    n_stops = len(seen.mask)
    return max(min(int(read(seen, seen.at.vehicle_stop + turn) * n_stops + 0.5), n_stops - 1), 0)


@inline
def rates_of(seen: Observed) -> Any:
    return Rates(read(seen, seen.at.time_cost), read(seen, seen.at.walk_cost))


@inline
def asinh(value: float) -> float:
    """Linear near 0 and logarithmic far from it, so that no city's extremes swamp the rest."""
    return math.copysign(math.log(abs(value) + math.sqrt(value * value + 1)), value)


@kernel
def put(features: Array, first: int, values: tuple[float, ...]) -> int:
    """Write some features, and return where the next one goes."""
    for place in range(len(values)):
        features[first + place] = values[place]
    return first + len(values)


@inline
def three_least(least: tuple[float, float, float], value: float) -> tuple[float, float, float]:
    """The three smallest so far, in order, after one more value."""
    first, second, third = least
    return min(first, value), max(first, min(second, value)), max(second, min(third, value))


@kernel
def write_times(seen: Observed, row: TokenRow, count: int) -> float:
    """Write the times between the tokens, and return the scale that they were divided by."""
    table, total = seen.stop_times, 0.0
    for stop in range(1, len(table)):
        total += table[DEPOT, stop] + table[stop, DEPOT]
    scale = row.scale[0] = max(total / (len(table) - 1) / 4, 1e-3)
    for token in range(count):
        times = table[row.action[token]] if token else seen.values[seen.at.travel_time :]
        for other in range(count):
            row.times[token, other] = times[row.action[other]] / scale
    return scale


@inline
def walk_length(seen: Observed, locker: int, customer: int) -> float:
    """How far a customer would walk to a locker; negative if it is out of their reach."""
    values, at = seen.values, seen.at
    if at.walks:
        place = len(values) - (len(seen.mask) - locker) * len(seen.mask) + customer
        return np.float64(values[place]) if place >= np.int64(at.walks) else -1.0
    east = values[at.x + locker] - values[at.x + customer]
    north = values[at.y + locker] - values[at.y + customer]
    apart = np.sqrt(east * east + north * north)
    may_walk = values[at.walk_radius + customer] >= 0 and apart <= values[at.walk_radius + locker]
    return np.float64(apart) if may_walk else -1.0


@inline
def walk_saving(seen: Observed, home_cost: float, apart: float) -> float:
    return float(home_cost - costs.walking_cost(rates_of(seen), apart))
