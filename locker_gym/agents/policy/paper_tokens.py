"""The network's inputs in the paper's problem: a token for each working vehicle and open stop."""

import math

import numpy as np

from locker_gym.agents.policy.token_kernels import (
    FAR,
    Observed,
    TokenRow,
    asinh,
    put,
    rates_of,
    read,
    three_least,
    token_row,
    vehicle_stop,
    walk_length,
    walk_saving,
    write_times,
)
from locker_gym.arrays import Array
from locker_gym.envs.observation import CUSTOMERS_PER_UNIT
from locker_gym.jit import entry, kernel
from locker_gym.mdp.costs import service_cost
from locker_gym.mdp.records import DEPOT

N_FEATURES = 37
VAN_FEATURE, DEPOT_FEATURE, LOCKER_FEATURE, WAIT_FEATURE = 0, 2, 3, 24  # their columns
# With windows, a fleet may have a van for each customer. So many tokens would swamp the stops'.
_MOST_VANS_AT_DEPOT = 3


@entry
def list_tokens(batch: Observed, listed: Array, counts: Array) -> None:
    """List vehicles by their turn, and then stops by their number plus the number of vehicles."""
    at, n_vehicles = batch.at[0], batch.n_vehicles
    for row in range(len(counts)):
        values, count, at_depot = batch.values[row], 0, 0
        for one in range(listed.shape[1]):
            place = at.vehicle_working + one if one < n_vehicles else at.open + one - n_vehicles
            is_listed = one == 0 or one == n_vehicles + DEPOT or values[place] > 0
            if is_listed and at.due_in and 0 < one < n_vehicles:
                is_at_depot = values[at.vehicle_stop + one] == DEPOT
                at_depot += is_at_depot
                is_listed = not is_at_depot or at_depot <= _MOST_VANS_AT_DEPOT
            listed[row, count] = one
            count += is_listed
        counts[row] = count


@entry
def write_tokens(batch: Observed, listed: Array, counts: Array, out: TokenRow) -> None:
    for row in range(len(counts)):
        seen = Observed(
            batch.values[row], batch.at[0], batch.mask[row], batch.stop_times[row], batch.n_vehicles
        )
        _write_row(seen, token_row(out, row), listed[row], counts[row])


@kernel
def _write_row(seen: Observed, row: TokenRow, listed: Array, count: int) -> None:
    at, depot, lockers = seen.at, 0, 0  # the depot's token, and the first locker's
    for token in range(count):
        stop = listed[token] - seen.n_vehicles
        if stop < 0:
            stop = vehicle_stop(seen, listed[token])
            depot += 1
        else:
            row.legal[token] = seen.mask[stop] > 0
        row.action[token] = stop
        if token <= depot or not seen.values[at.is_locker + stop] > 0:
            lockers = token + 1
    scale, nearest_legal, fleet_load = write_times(seen, row, count), FAR, 0.0
    for token in range(depot + 1, count):
        nearest_legal = min(nearest_legal, row.times[0, token] if row.legal[token] else FAR)
    for turn in range(seen.n_vehicles):
        fleet_load += read(seen, at.vehicle_load + turn) * read(seen, at.vehicle_working + turn)

    rates, loads_left = rates_of(seen), read(seen, at.loads_left)
    own_load = read(seen, at.vehicle_load)
    mean_load = max(loads_left / max(lockers - depot - 1, 1), 1e-3)
    home_cost = service_cost(rates, read(seen, at.home_time))
    reload_cost = service_cost(rates, read(seen, at.reload_time)) / scale
    angle = 4 * math.pi * read(seen, at.time_of_day)
    shared = (
        asinh(loads_left),
        asinh(3 * (fleet_load - loads_left)),
        asinh(reload_cost),
        asinh(read(seen, at.home_time) / scale),
        min(max(read(seen, at.shift_left) / scale, 0.0), 4.0) / 2,
        asinh(read(seen, at.overtime_cost)),
        math.sin(angle),
        math.cos(angle),
        asinh((count - depot) / 8),
    )
    for token in range(count):
        stop, features = row.action[token], row.features[token]
        is_vehicle, is_locker = token < depot, token >= lockers
        from_here, to_depot = np.float64(row.times[0, token]), seen.stop_times[stop, DEPOT] / scale
        near, from_others = (FAR, FAR, FAR), FAR
        for other in range(1, depot):
            from_others = min(from_others, row.times[other, token])
        for other in range(depot + 1, count):
            near = three_least(near, row.times[token, other] if other != token else FAR)
        in_reach = saving_now = saving_of_all = best_saving = has_locker = 0.0
        if is_locker:
            for other in range(depot + 1, lockers):
                apart = walk_length(seen, stop, row.action[other])
                if apart >= 0:
                    row.walks[token, other] = row.walks[other, token] = True
                    row.walk_lengths[token, other] = apart
                    in_reach += read(seen, at.parcels + row.action[other])
                    saving_of_all += walk_saving(seen, home_cost, apart)
            saving_of_all -= service_cost(rates, read(seen, at.locker_time))
            served = read(seen, at.customers + stop) * CUSTOMERS_PER_UNIT
            saving_now = served * home_cost - read(seen, at.stop_cost + stop)
        elif token > depot:
            for other in range(lockers, count):
                apart = walk_length(seen, row.action[other], stop)
                if apart >= 0:
                    best_saving = max(best_saving, walk_saving(seen, home_cost, apart))
                    has_locker = 1.0
        parcels, load, wait, reloads = read(seen, at.parcels + stop), 0.0, 0.0, 0.0
        if is_vehicle:
            parcels, load = 0.0, read(seen, at.vehicle_load + listed[token])
            wait = read(seen, at.vehicle_wait + listed[token])
            reloads = read(seen, at.vehicle_reload + listed[token])
        own = (
            1.0 * is_vehicle,
            1.0 * (token == 0),
            1.0 * (token == depot),
            1.0 * is_locker,
            1.0 * row.legal[token],
            1.0 * (is_vehicle and stop == DEPOT),
            from_here / 2,
            to_depot / 2,
            seen.stop_times[DEPOT, stop] / scale / 2,
            asinh(from_others),
            asinh(2 * (from_here - nearest_legal)),
            (from_here + to_depot - seen.stop_times[row.action[0], DEPOT] / scale) / 2,
            asinh(2 * near[0]),
            asinh(2 * near[1]),
            asinh(2 * near[2]),
            2 * parcels,
            2 * in_reach,
            asinh(in_reach / mean_load / 2),
            asinh(saving_now / scale),
            asinh(saving_of_all / scale),
            has_locker,
            asinh(best_saving / scale),
            2 * load,
            asinh(load / mean_load / 2),
            asinh(wait / scale),
            asinh(reloads * reload_cost),
            2 * own_load,
            asinh((own_load - parcels) / mean_load / 2),
        )
        put(features, put(features, 0, own), shared)
