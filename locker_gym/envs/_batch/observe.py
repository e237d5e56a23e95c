"""Kernels that write an environment's observation. docs/environments.md describes the keys."""

import numpy as np

from locker_gym.clock import HOUR_S
from locker_gym.envs._batch.arrays import EnvArrays, ObservationScales
from locker_gym.envs.observation import CLIP, CUSTOMERS_PER_UNIT, LEGS_PER_UNIT
from locker_gym.jit import inline, kernel
from locker_gym.jit.memory import zero
from locker_gym.mdp import actions, costs, demand, places
from locker_gym.mdp.records import ALLOWED, DEPOT, MOST_ATTEMPTS, NEVER, ON_SHELF, REFUSED
from locker_gym.mdp.slots import expected_orders
from locker_gym.roads.jams import count_jams, is_inside

_DAY_S = 24 * HOUR_S


@inline
def _clipped(value: float) -> float:
    return min(max(value, -CLIP), CLIP)


@kernel
def observe_travel(env: EnvArrays, units: ObservationScales) -> None:
    per_second, travel_s, home_s = 1 / units.seconds, env.travel_s, env.home_s
    there, home = env.features[units.at.travel_time :], env.features[units.at.depot_time :]
    for stop in range(len(travel_s)):
        there[stop], home[stop] = (
            min(travel_s[stop] * per_second, CLIP),
            min(home_s[stop] * per_second, CLIP),
        )
    if len(env.traffic.jams):
        _observe_jams(env, units)


@kernel
def _observe_jams(env: EnvArrays, units: ObservationScales) -> None:
    """The active jams come first, and zeros follow. A jam's end is never read here."""
    out, at, stops = env.features, units.at, env.episode.stops
    jams, process = env.traffic.jams, env.traffic.roads.jams
    zero(out[at.in_jam : at.jam_age + len(jams)])
    for row in range(count_jams(jams)):
        node, age_s = jams[row].node, env.episode.tally.time - jams[row].started
        out[at.jam_active + row] = 1
        out[at.jam_x + row] = _clipped((process.node_x[node] - stops[DEPOT].x) / units.metres)
        out[at.jam_y + row] = _clipped((process.node_y[node] - stops[DEPOT].y) / units.metres)
        out[at.jam_age + row] = _clipped(max(age_s, 0.0) / process.mean_s)
        for stop in range(len(stops)):
            if is_inside(process, node, stops[stop].x, stops[stop].y):
                out[at.in_jam + stop] = 1


@kernel
def observe_constants(env: EnvArrays, units: ObservationScales) -> None:
    """Write the features that stay the same all day, or until an order slot is filled."""
    episode, out, at = env.episode, env.features, units.at
    parameters, stops = episode.parameters, episode.stops
    for stop in range(len(stops)):
        is_locker = actions.is_locker(episode, stop)
        never_walks = stop == DEPOT or stops[stop].home_only
        if parameters.rules.refusals and not (is_locker or never_walks):
            has_refused = places.has_locker(episode, stop, REFUSED)
            never_walks = has_refused and not places.has_locker(episode, stop, ALLOWED)
        radius = stops[stop].radius_m / units.metres if is_locker else -1.0 * never_walks
        out[at.is_locker + stop] = is_locker
        out[at.open + stop] = -1  # so that observe_progress writes this stop's features anew
        out[at.x + stop] = _clipped((stops[stop].x - stops[DEPOT].x) / units.metres)
        out[at.y + stop] = _clipped((stops[stop].y - stops[DEPOT].y) / units.metres)
        out[at.walk_radius + stop] = _clipped(radius)
    out[at.home_time] = _clipped(parameters.home_s / units.seconds)
    out[at.locker_time] = _clipped(parameters.locker_s / units.seconds)
    out[at.reload_time] = _clipped(parameters.reload_s / units.seconds)
    out[at.time_cost] = _clipped(costs.service_cost(parameters, units.seconds) / units.cost)
    overtime = costs.overtime_cost(parameters, 0.0, 0.0, units.seconds)
    out[at.overtime_cost] = _clipped(overtime / units.cost)
    out[at.walk_cost] = _clipped(costs.walking_cost(parameters, units.metres) / units.cost)
    if parameters.rules.windows:
        late_cost = costs.lateness_cost(parameters, 0.0, units.seconds)
        out[at.late_cost] = _clipped(late_cost / units.cost)
    if at.window_at_locker:
        out[at.window_at_locker] = parameters.window_at_locker
    if at.walks:
        _observe_walks(env, units)
    if not parameters.rules.later_orders:
        return
    for stop in range(len(stops)):
        out[at.demand + stop] = stops[stop].demand / parameters.capacity
        out[at.service_time + stop] = _clipped(stops[stop].service_s / units.seconds)
    for customer in range(len(episode.addresses)):
        out[at.usual_out_chance + customer] = episode.addresses[customer].out_chance
    long_s = units.seconds * LEGS_PER_UNIT
    out[at.redelivery_cost] = _clipped(parameters.redelivery / units.cost)
    out[at.promise] = _clipped(parameters.promise_s / long_s)
    out[at.wait_time] = _clipped(parameters.wait_s / units.seconds)
    out[at.out_time] = _clipped(parameters.out_s / long_s)


@inline
def _observe_walks(env: EnvArrays, units: ObservationScales) -> None:
    """A row for each locker: each stop's walk to it, or -1 if that parcel may not go there."""
    episode, place = env.episode, np.int64(units.at.walks)
    for locker in range(episode.parameters.n_customers + 1, len(episode.stops)):
        for stop in range(len(episode.stops)):
            env.features[place + stop] = -1
        for rank in range(episode.stops[locker].walkers):
            customer = places.walker(episode, locker, rank)
            metres = places.walk_m(episode, customer, locker)
            env.features[place + customer] = _clipped(metres / units.metres)
        place += len(episode.stops)


@kernel
def observe_progress(env: EnvArrays, units: ObservationScales) -> None:
    """Write the mask, and the features that change with each action but need no search."""
    episode, out, at = env.episode, env.features, units.at
    tally, parcels_left = episode.tally, 0
    mask, is_working, first_locker = env.mask, tally.working > 0, episode.parameters.n_customers + 1
    for stop in range(first_locker):
        is_open = actions.is_open(episode, stop)
        mask[stop] = is_open & is_working & actions.may_choose_customer(episode, stop)
        parcels_left += episode.stops[stop].demand * is_open
    for stop in range(first_locker):
        # A customer's features change only when their parcel comes or goes.
        if out[at.open + stop] != actions.is_open(episode, stop):
            _observe_stop(env, units, stop, 1, episode.stops[stop].demand, 0.0)
    for stop in range(first_locker, len(episode.stops)):
        customers, parcels, walked_m = 0, 0, 0.0
        if actions.is_open(episode, stop):
            customers, parcels, walked_m = actions.locker_intake(episode, stop, False)
        mask[stop] = is_working & (customers > 0)
        _observe_stop(env, units, stop, customers, parcels, walked_m)
    # An ended episode still offers action 0, so that masked sampling never fails.
    env.mask[DEPOT] = not tally.working or actions.is_legal(episode, DEPOT)

    shift_left_s = costs.shift_end(episode) - tally.time
    out[at.time_of_day] = _clipped(tally.time / _DAY_S)
    out[at.shift_left] = _clipped(shift_left_s / units.seconds / LEGS_PER_UNIT)
    out[at.customers_left] = tally.customers_left / episode.parameters.n_customers
    out[at.loads_left] = _clipped(parcels_left * (1 / episode.parameters.capacity))
    _observe_fleet(env, units)
    rules = episode.parameters.rules
    if rules.later_orders:
        _observe_orders(env, units)
    elif rules.windows:
        _observe_windows(env, units)
    if rules.later_orders or rules.agent_fills_lockers:
        _observe_locker_room(env, units)
    if rules.agent_fills_lockers:
        _observe_visit(env, units)


@kernel
def _observe_visit(env: EnvArrays, units: ObservationScales) -> None:
    """Say which locker is being filled. While one is, the mask holds what it could take."""
    episode, out, at, locker = env.episode, env.features, units.at, env.episode.tally.filling
    for stop in range(len(episode.stops)):
        out[at.filling + stop] = out[at.walk_price + stop] = 0
        env.mask[stop] *= not locker
    if not locker:
        return
    out[at.filling + locker], env.mask[locker] = 1, actions.is_legal(episode, locker)
    room = actions.visit_room(episode, locker)
    for rank in range(episode.stops[locker].walkers):
        customer = places.walker(episode, locker, rank)
        if actions.may_add(episode, customer, room):
            price = costs.walking_cost(episode.parameters, places.walk_m(episode, customer, locker))
            env.mask[customer], out[at.walk_price + customer] = 1, _clipped(price / units.cost)


@inline
def _observe_locker_room(env: EnvArrays, units: ObservationScales) -> None:
    episode, per_parcel = env.episode, 1 / env.episode.parameters.capacity
    for locker in range(episode.parameters.n_customers + 1, len(episode.stops)):
        room = actions.locker_room(episode, locker) if actions.is_open(episode, locker) else 0.0
        loads = -1.0 if room == np.inf else _clipped(max(room, 0.0) * per_parcel)
        env.features[units.at.locker_room + locker] = loads


@kernel
def _observe_windows(env: EnvArrays, units: ObservationScales) -> None:
    """Those of shared parcels. A customer with no due time has the greatest value."""
    episode, out, at, now = env.episode, env.features, units.at, env.episode.tally.time
    per_long = 1 / (units.seconds * LEGS_PER_UNIT)
    for customer in range(1, len(episode.addresses)):
        address, is_open = episode.addresses[customer], actions.is_open(episode, customer)
        out[at.due_in + customer] = is_open * _clipped((address.due - now) * per_long)
        out[at.ready_in + customer] = is_open * _clipped(max(address.ready - now, 0.0) * per_long)


@inline
def _observe_stop(
    env: EnvArrays,
    units: ObservationScales,
    stop: int,
    customers: int,
    parcels: int,
    walked_m: float,
) -> None:
    episode, out, at = env.episode, env.features, units.at
    is_open, cost = actions.is_open(episode, stop), costs.stop_cost(episode, stop, walked_m)
    out[at.open + stop] = is_open
    out[at.parcels + stop] = is_open * parcels * (1 / episode.parameters.capacity)
    out[at.customers + stop] = min(is_open * customers / CUSTOMERS_PER_UNIT, CLIP)
    out[at.stop_cost + stop] = min(is_open * cost * (1 / units.cost), CLIP)


@inline
def _observe_fleet(env: EnvArrays, units: ObservationScales) -> None:
    """The deciding vehicle comes first, and the others follow in turn."""
    episode, out, at = env.episode, env.features, units.at
    tally, size = episode.tally, len(episode.vehicles)
    per_parcel = 1 / episode.parameters.capacity
    for place in range(size):
        number = tally.vehicle + place - size * (tally.vehicle + place >= size)
        vehicle = episode.vehicles[number]
        free = max(env.arrivals[number], vehicle.not_before) + vehicle.service_s
        out[at.vehicle_working + place] = not vehicle.retired
        out[at.vehicle_load + place] = vehicle.load * per_parcel
        out[at.vehicle_wait + place] = _clipped(max(free - tally.time, 0.0) / units.seconds)
        out[at.vehicle_stop + place] = vehicle.target / len(episode.stops)
        out[at.vehicle_reload + place] = vehicle.reload_due


@kernel
def _observe_orders(env: EnvArrays, units: ObservationScales) -> None:
    episode, out, at = env.episode, env.features, units.at
    parameters, tally, size = episode.parameters, episode.tally, len(episode.vehicles)
    now, per_long, per_parcel = (
        tally.time,
        1 / (units.seconds * LEGS_PER_UNIT),
        1 / parameters.capacity,
    )
    seen = seen_in_an_hour = 1.0
    if not parameters.rules.order_slots:
        seen = demand.share_ordered(parameters, tally.start, now)
        seen_in_an_hour = demand.share_ordered(parameters, tally.start, now + HOUR_S)
    next_hour_share = (seen_in_an_hour - seen) / (1 - seen) if seen < 1 else 0.0
    on_shelf = to_come = next_hour = 0.0
    for customer in range(1, len(episode.orders)):
        order, address = episode.orders[customer], episode.addresses[customer]
        holder, attempts, chance, out_chance = ON_SHELF - 1, 0, 0.0, 0.0
        due = ready = release = now
        if actions.is_open(episode, customer):
            holder, attempts, ready = order.vehicle, order.attempts, order.ready
            due = now if attempts else order.due
            out_chance = demand.chance_out(episode, customer, now)
            on_shelf += episode.stops[customer].demand * (holder == ON_SHELF)
        elif order.released == NEVER:
            chance = demand.chance_to_order(episode, customer, seen)
            is_fixed, expected = address.release != NEVER, chance * episode.stops[customer].demand
            if chance:
                due, ready = (now if address.due == NEVER else address.due), address.ready
                release = address.release if is_fixed else now
            to_come += expected
            next_hour += expected * (
                1.0 * (release <= now + HOUR_S) if is_fixed else next_hour_share
            )
        turn = holder - tally.vehicle + size * (holder < tally.vehicle)
        out[at.on_shelf + customer] = holder == ON_SHELF
        out[at.on_board + customer] = holder == tally.vehicle
        out[at.carrier + customer] = (turn + 1) / size if holder >= 0 else 0.0
        out[at.attempts + customer] = attempts / MOST_ATTEMPTS
        out[at.due_in + customer] = _clipped((due - now) * per_long)
        out[at.ready_in + customer] = min(max(ready - now, 0.0) * per_long, CLIP)
        out[at.release_in + customer] = min(max(release - now, 0.0) * per_long, CLIP)
        out[at.order_chance + customer] = chance
        out[at.out_chance + customer] = out_chance
    if parameters.rules.order_slots:
        source = parameters.order_source
        so_far = expected_orders(source, now)
        to_come = (expected_orders(source, np.inf) - so_far) * source.mean_demand
        next_hour = (expected_orders(source, now + HOUR_S) - so_far) * source.mean_demand
    out[at.closes_in] = _clipped(max(tally.closes - now, 0.0) * per_long)
    out[at.loads_on_shelf] = _clipped(on_shelf * per_parcel)
    out[at.loads_to_come] = _clipped(to_come * per_parcel)
    out[at.loads_next_hour] = _clipped(next_hour * per_parcel)
