"""The network's inputs about tight loads, chosen parcels, windows and jams.

They follow each token's features of the paper's problem. Those of a rule that does not hold are
zero. Arrays are (batch, tokens), or (batch, tokens, tokens) for pairs, and times and costs are
scaled as in ``token_kernels``.
"""

from collections.abc import Mapping

import numpy as np

from locker_gym.agents.policy import paper_tokens
from locker_gym.agents.policy.token_kernels import FAR, TokenRow
from locker_gym.arrays import Array
from locker_gym.envs.observation import CUSTOMERS_PER_UNIT, LEGS_PER_UNIT

# The columns that the network reads by name, which come first in their parts.
HAS_WINDOWS, BEGINS, CLOSES = 0, 1, 2
_N_WINDOW, _N_VISIT, _N_LOCKER, _N_LOAD, _N_TRAFFIC = 20, 7, 12, 9, 5
IS_FILLED, IS_NEAREST = _N_WINDOW, _N_WINDOW + 1
COUNT = _N_WINDOW + _N_VISIT + _N_LOCKER + _N_LOAD + _N_TRAFFIC

_NEVER = 200.0  # a scaled time after the end of any day
_ROUNDING = 1e-4  # loads are shares of a van, and times are sums, both in 32 bits


class _Day:
    """A batch of observations, as seen from its tokens."""

    def __init__(self, observation: Mapping[str, Array], tokens: TokenRow, real: Array) -> None:
        self.keys = {key: value.reshape(len(real), -1) for key, value in observation.items()}
        self.tokens, self.times, self.scale = tokens, tokens.times, np.float32(tokens.scale)
        self.rows = np.arange(len(real))[:, None]
        self.is_van = tokens.features[:, :, paper_tokens.VAN_FEATURE] > 0
        self.is_depot = tokens.features[:, :, paper_tokens.DEPOT_FEATURE] > 0
        self.is_locker = tokens.features[:, :, paper_tokens.LOCKER_FEATURE] > 0
        self.is_customer = real & ~(self.is_van | self.is_depot | self.is_locker)
        self.is_other = ~np.eye(real.shape[1], dtype=bool)
        self.other_customers = self.is_customer[:, None] & self.is_other
        self.reach = tokens.walks & self.is_locker[:, :, None]  # from lockers to customers
        self.demand = self.of_stops("parcels") * self.is_customer
        self.mean_demand = np.maximum(self.demand.sum(1) / self.is_customer.sum(1).clip(1), 1e-3)
        self.load = self.keys["vehicle_load"][:, :1]
        depot = self.is_depot.argmax(1)
        self.to_depot = self.times[self.rows[:, 0], :, depot]
        self.from_depot = self.times[self.rows[:, 0], depot]

    def of_stops(self, key: str) -> Array:
        return np.asarray(self.keys[key][self.rows, self.tokens.action])

    def rate(self, place: int) -> Array:
        """(batch, 1) one of the key ``rates``."""
        return self.keys["rates"][:, place, None]


def rule_features(observation: Mapping[str, Array], tokens: TokenRow, real: Array) -> Array:
    """(batch, tokens, COUNT), for the ``tokens`` that ``paper_tokens`` has written."""
    day = _Day(observation, tokens, real)
    # Each row is judged by itself, so that it has the same features in any batch.
    has_lockers = day.reach.max((1, 2))[:, None] | ("filling" in day.keys)
    lockers, visit = _of_lockers(day) if has_lockers.any() else ([], [])
    parts = (
        (_N_WINDOW, _of_windows(day) if "due_in" in day.keys else []),
        (_N_VISIT, visit),
        (_N_LOCKER, [values * has_lockers for values in lockers]),
        (_N_LOAD, _of_loads(day)),
        (_N_TRAFFIC, _of_traffic(day)),
    )
    columns, first = np.zeros((COUNT, *real.shape), np.float32), 0
    for count, part in parts:
        for place, values in enumerate(part, first):
            columns[place] = values
        first += count
    return np.asarray((columns * real).transpose(1, 2, 0))


def _squashed(values: Array) -> Array:
    """Linear near 0 and logarithmic far from it."""
    return np.asarray(np.arcsinh(values, dtype=np.float32))


def _of_windows(day: _Day) -> list[Array]:
    """When each stop would be served, and which windows going there first would miss."""
    times, per_long = day.times, LEGS_PER_UNIT / day.scale
    late_cost, binds_at_locker = np.hsplit(day.keys["window_rules"], 2)
    shift_left = day.keys["clock"][:, 1, None] * per_long
    free_in = np.sinh(day.tokens.features[:, :, paper_tokens.WAIT_FEATURE])
    due = np.where(day.is_customer, day.of_stops("due_in") * per_long, _NEVER).clip(-FAR, _NEVER)
    first_due = np.where(day.reach & (binds_at_locker[:, None] > 0), due[:, None], _NEVER).min(2)
    closes = np.where(day.is_locker, first_due, due)
    reload = day.keys["vehicle_reload"][:, :1] * day.rate(2) / day.scale
    arrives = reload + times[:, 0]
    opens = day.of_stops("ready_in") * per_long * day.is_customer
    begins = np.where(day.is_van, free_in, np.maximum(arrives, opens)).clip(max=_NEVER)
    leaves = begins + np.where(day.is_locker, day.rate(1), day.rate(0)) / day.scale
    by_others = np.where(day.is_van[:, 1:, None], free_in[:, 1:, None] + times[:, 1:], _NEVER).min(
        1
    )

    # In a pair, the van goes to the first and then to the second.
    late = leaves[:, :, None] + times - due[:, None]
    is_in_time, others_can = arrives <= due + _ROUNDING, by_others <= due + _ROUNDING
    is_late = day.other_customers & (late > _ROUNDING)
    loses = is_late & (is_in_time & ~others_can)[:, None] & ~day.reach
    n_lockers = day.reach.sum(1) * (binds_at_locker == 0)
    loses_all = loses & (n_lockers == 0)[:, None]
    needs_locker = day.is_customer & ~(is_in_time | others_can)
    fits_before = ~is_late.transpose(0, 2, 1) & day.other_customers & is_in_time[:, None]
    is_earlier = day.other_customers & (due[:, None] < closes[:, :, None]) & is_in_time[:, None]
    return [
        np.ones(1),
        _squashed(begins) / 2,
        _squashed(closes) / 2,
        _squashed(late_cost) / 2,
        binds_at_locker,
        _squashed(begins - arrives) * day.is_customer,
        _squashed(closes - begins) / 2,
        arrives > closes + _ROUNDING,
        _squashed(closes - by_others) / 2,
        needs_locker,
        _squashed(is_earlier.sum(2)) / 2,
        _squashed((fits_before & is_earlier).sum(2)) / 2,
        _squashed(loses.sum(2)),
        _squashed(loses_all.sum(2)),
        _squashed((late * loses_all).max(2)),
        _squashed((is_late & is_in_time[:, None]).sum(2)) / 2,
        _squashed((is_late & is_late.transpose(0, 2, 1)).sum(2)),
        _squashed((day.reach & needs_locker[:, None]).sum(2)),
        _squashed((day.reach & (needs_locker & (n_lockers == 1))[:, None]).sum(2)),
        _squashed((shift_left - leaves - day.to_depot).clip(-_NEVER, _NEVER)) / 2,
    ]


def _detours(day: _Day) -> Array:
    """What each door adds to a drive between the two stops or vans that are nearest to it."""
    apart = (day.times + day.times.transpose(0, 2, 1)) / 2
    is_passed = (day.is_customer | day.is_depot | day.is_van)[:, None] & day.is_other
    others, own = np.where(is_passed, apart, 2 * _NEVER), np.arange(apart.shape[1])
    first = others.argmin(2)
    others[day.rows, own, first] = 2 * _NEVER
    second = others.argmin(2)
    by_door = apart[day.rows, own, first] + apart[day.rows, own, second]
    return np.asarray((by_door - apart[day.rows, first, second]).clip(0, FAR) * day.is_customer)


def _of_lockers(day: _Day) -> tuple[list[Array], list[Array]]:
    """What each parcel would gain in each locker, and the same for the one that is being filled."""
    reach, own, detours = day.reach, np.arange(day.reach.shape[1]), _detours(day)
    walks = day.tokens.walk_lengths * (day.rate(5) / day.scale)[:, None]
    saving = (day.rate(0) * day.rate(3) / day.scale)[:, None] - walks
    gains = np.where(reach, saving + detours[:, None], -FAR)

    has_limits = "locker_room" in day.keys
    room = day.of_stops("locker_room") if has_limits else np.full(own.shape, -1.0)
    room = np.where(room < 0, day.load, np.minimum(room, day.load)) / day.mean_demand[:, None]
    taken = (room + 0.5).astype(int).clip(1, len(own) - 1)
    ranked = -np.sort(-gains.clip(0), 2)
    best_visit = ranked.cumsum(2)[day.rows, own, taken - 1]
    price_of_room = ranked[day.rows, own, taken]  # the gain of the best parcel that is left out
    # A stop's cost holds the walks of the nearest customers, which are taken out again.
    nearest = (day.of_stops("customers") * CUSTOMERS_PER_UNIT + 0.5).astype(int)
    is_counted = own < np.minimum(nearest, reach.sum(2))[:, :, None]
    nearest_walks = (np.sort(np.where(reach, walks, _NEVER), 2) * is_counted).sum(2)
    worth = (best_visit + nearest_walks - day.of_stops("stop_cost") / day.scale) * day.is_locker

    has_locker, best = reach.any(1), gains.argmax(1)
    in_reach = (reach * day.demand[:, None]).sum(2) / day.mean_demand[:, None]
    of_lockers = [
        np.full(1, "filling" in day.keys),
        _squashed(detours),
        _squashed(best_visit),
        _squashed(worth),
        _squashed(price_of_room),
        _squashed(room / 2) * day.is_locker,
        _squashed(in_reach - room) * day.is_locker / 2,
        _squashed(reach.sum(1)),
        _squashed(gains.max(1)) * has_locker,
        _squashed((gains - price_of_room[:, :, None]).max(1)) * has_locker,
        _squashed(worth[day.rows, best]) * has_locker,
        _squashed(np.sort(gains, 1)[:, -2]) * (reach.sum(1) > 1),
    ]
    if "filling" not in day.keys:
        return of_lockers, []

    is_filled = (day.of_stops("filling") > 0) & day.is_locker
    locker, is_filling = is_filled.argmax(1), is_filled.max(1, keepdims=True)
    at_locker = day.rows[:, 0], locker
    may_add = day.tokens.legal & day.is_customer & is_filling
    nearest = np.where(may_add, day.tokens.walk_lengths[at_locker], np.inf).argmin(1)
    elsewhere = np.where(is_filled[:, :, None], -FAR, gains).max(1)
    return of_lockers, [
        is_filled,
        may_add & (own == nearest[:, None]),
        is_filling,
        _squashed(saving[at_locker]) * may_add,
        _squashed(gains[at_locker]) * may_add,
        _squashed(gains[at_locker] - price_of_room[at_locker][:, None]) * may_add,
        _squashed(gains[at_locker] - elsewhere.clip(0)) * may_add,
    ]


def _of_loads(day: _Day) -> list[Array]:
    """How much room the fleet may waste before it needs another trip, and what still fits."""
    working = day.keys["vehicle_working"]
    fleet_load = (day.keys["vehicle_load"] * working).sum(1, keepdims=True)
    missing = day.demand.sum(1, keepdims=True) - fleet_load
    spare = np.ceil(missing - _ROUNDING).clip(0) - missing
    left = day.load - day.demand
    left_after = left[:, :, None] - day.demand[:, None]
    fits = day.other_customers & (left_after > -_ROUNDING)
    least_left = np.minimum(np.where(fits, left_after, 1).min(2), left)
    # Clarke and Wright's saving: what serving two customers on one trip saves against two trips.
    savings = day.to_depot[:, :, None] + day.from_depot[:, None] - day.times
    shares_van = day.other_customers & (
        day.demand[:, :, None] + day.demand[:, None] < 1 + _ROUNDING
    )
    at_depot = (working * (day.keys["vehicle_stop"] == 0)).sum(1, keepdims=True)
    farthest = (day.to_depot * day.is_customer).max(1, keepdims=True)
    return [
        _squashed(3 * spare),
        _squashed(6 * (day.load - spare)) / 2,
        _squashed(at_depot) / 2,
        _squashed(6 * (least_left - spare)) * day.is_customer / 2,
        2 * least_left * day.is_customer,
        _squashed(fits.sum(2)) * day.is_customer / 2,
        (savings * fits).max(2) * day.is_customer / 4,
        (savings * shares_van).max(2) * day.is_customer / 4,
        (farthest - day.to_depot) * day.is_customer / 2,
    ]


def _of_traffic(day: _Day) -> list[Array]:
    """How much slower the present traffic is than the table of times, and the jams' ages."""
    n_stops, stops = day.keys["open"].shape[1], day.tokens.action
    usual = day.keys["stop_times"][day.rows, stops[:, :1] * n_stops + stops] / day.scale
    home = day.of_stops("depot_time") - day.keys["stop_times"][day.rows, stops * n_stops]
    delays = [_squashed(2 * (day.times[:, 0] - usual)), _squashed(2 * home / day.scale)]
    if "in_jam" not in day.keys:
        return delays
    east, north = (
        day.of_stops(axis)[:, :, None] - day.keys[f"jam_{axis}"][:, None] for axis in "xy"
    )
    is_active, in_jam = day.keys["jam_active"] > 0, day.of_stops("in_jam")
    nearest = np.where(is_active[:, None], east * east + north * north, np.inf).argmin(2)
    ages = day.keys["jam_age"][day.rows, nearest]
    return [*delays, in_jam, _squashed(ages) * in_jam, _squashed(is_active.sum(1)[:, None]) / 2]
