"""Between the kernels' records and the ``State`` that agents see."""

import zlib
from operator import itemgetter
from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import INSTANT_S, LATEST_TIME_S
from locker_gym.errors import InputError
from locker_gym.jit import entry
from locker_gym.mdp import rules
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import (
    COST_PARTS,
    DEPOT,
    NEVER,
    ON_SHELF,
    OPEN,
    SAME_DAY_COST_PARTS,
    TALLY,
    VEHICLE,
    Episodes,
    new_episodes,
)
from locker_gym.mdp.state import NO_ORDERS, OrderBook, State, VehicleState
from locker_gym.mdp.state_checks import find_fault

# A VehicleState and a VEHICLE record share every field that has one name in both.
_SHARED = [name for name in VEHICLE.names or () if name in VehicleState.__dataclass_fields__]
_shared_values = itemgetter(*map((VEHICLE.names or ()).index, _SHARED))
_NO_ORDER = (NEVER, NEVER, NEVER, 0, NEVER, ON_SHELF, NEVER, NEVER, NEVER)


def opening(problem: Problem) -> Episodes:
    """One episode, at the start of the problem's day and before any order."""
    records = problem.stop_records, problem.address_records
    episodes = new_episodes(problem.parameters, 1, *records, problem.fleet.vehicles)
    _open(episodes, float(problem.start))
    return episodes


def fingerprint(stops: Array, start: float) -> int:
    """Of (stops,) STOP records and a start."""
    return zlib.crc32(stops["node"].tobytes() + stops["demand"].tobytes(), int(start))


def read_state(
    episodes: Episodes,
    index: int,
    fleet_paths: Array,
    arrivals: Array,
    traffic: Array,
    legal: Array,
) -> State:
    """The state of one episode. ``arrivals`` are the estimates that stand in for the real ones."""
    arrays, same_day = episodes.fields, episodes.fields.parameters.same_day
    tally = dict(zip(TALLY.names or (), arrays.tally[index].tolist(), strict=True))
    served_by, records = arrays.served_by[index], arrays.vehicles[index]
    left = np.flatnonzero(served_by == OPEN).tolist()
    customers, lockers = left[: tally["customers_left"]], left[tally["customers_left"] :]
    orders = OrderBook({}, arrays.orders[index]) if same_day else NO_ORDERS
    held: dict[int, list[int]] = {}
    holders = arrays.orders["vehicle"][index, customers].tolist() if same_day else ()
    for customer, holder in zip(customers, holders, strict=False):
        held.setdefault(holder, []).append(customer)

    fleet = []
    ends = records["place"].tolist(), records["path_length"].tolist(), arrivals.tolist()
    for number, (values, place, end, arrival) in enumerate(
        zip(records.tolist(), *ends, strict=True)
    ):
        fields = dict(zip(_SHARED, _shared_values(values), strict=True))
        fields.update(arrival=arrival, parcels=tuple(held.get(number, ())))
        if fields["driving"]:
            fields.update(roads=tuple(fleet_paths[number, place:end].tolist()))
        else:
            fields.update(roads=(), road_metres=0.0, seen=tally["time"])
        fleet.append(VehicleState(**fields))
    return State(
        node=int(arrays.stops["node"][index, fleet[tally["vehicle"]].target]),
        time=tally["time"],
        traffic=traffic,
        remaining=tuple(held.get(ON_SHELF, ()) if same_day else customers),
        vehicle=tally["vehicle"],
        lockers=tuple(lockers),
        fleet=tuple(fleet),
        legal_actions=tuple(np.flatnonzero(legal).tolist()),
        served_by=tuple(served_by.tolist()),
        costs=tuple(
            tally["costs"][: len(SAME_DAY_COST_PARTS if same_day else COST_PARTS)].tolist()
        ),
        distance_m=tally["metres"],
        orders=orders,
        trips=tally["trips"],
        fingerprint=fingerprint(arrays.stops[index], tally["start"]),
    )


def write_state(
    problem: Problem, state: State, episodes: Episodes, index: int, fleet_paths: Array
) -> None:
    """Put a state into an episode of its problem. Legs under way still need ``resume_legs``.

    Kernels check no index, so a state that the problem cannot reach is refused.
    """
    if not isinstance(state, State):
        raise InputError(f"A state is what env.unwrapped.state gives, not {type(state).__name__}.")
    try:
        is_over = bool(state.fleet) and state.done
        fault = None if is_over else _write(problem, state, episodes, index, fleet_paths)
    except (ValueError, TypeError, LookupError, OverflowError, AttributeError) as error:
        is_over, fault = False, f"its fields do not fit: {error}"
    if is_over:
        raise InputError("This state is the end of its episode.")
    if fault:
        raise InputError(
            f"This state does not belong to the problem ({fault}). After each env.reset(), call "
            "agent.reset(env.unwrapped.problem) again."
        )


def _write(
    problem: Problem, state: State, episodes: Episodes, index: int, fleet_paths: Array
) -> str | None:
    """Returns what is wrong with the state, if anything."""
    arrays, n_customers = episodes.fields, problem.n_customers
    if state.fingerprint not in (None, fingerprint(problem.stop_records, problem.start)):
        return "it has other stops, or another start"
    sizes = len(state.served_by), len(state.fleet), len(state.traffic), len(state.costs)
    needed = problem.n_stops, problem.fleet.vehicles, problem.network.n_roads
    if sizes != (*needed, len(problem.cost_parts)):
        return "it has other numbers of stops, vehicles, roads or cost parts"
    if not problem.start <= state.time < LATEST_TIME_S:
        return "its time lies outside the day"
    served_by = arrays.served_by[index]
    served_by[:] = state.served_by
    on_board = [customer for vehicle in state.fleet for customer in vehicle.parcels]
    customers = sorted([*state.remaining, *on_board])
    if [*customers, *state.lockers] != np.flatnonzero(served_by == OPEN).tolist():
        return "remaining, parcels and lockers disagree with served_by"

    tally = dict.fromkeys(TALLY.names or (), 0) | {
        "time": state.time,
        "start": problem.start,
        "closes": problem.closes,
        "costs": (*state.costs, *[0] * (len(SAME_DAY_COST_PARTS) - len(state.costs))),
        "metres": state.distance_m,
        "vehicle": state.vehicle,
        "customers_left": len(customers),
        "working": sum(not vehicle.retired for vehicle in state.fleet),
        "lockers_used": len({stop for stop in state.served_by if stop > n_customers}),
    }
    if problem.orders or state.orders:
        tally |= _write_orders(state, arrays.orders[index])
    arrays.tally[index] = tuple(tally.values())
    for number, vehicle in enumerate(state.fleet):
        arrays.vehicles[index, number] = _vehicle_record(state, vehicle, problem.orders is not None)
        fleet_paths[number, : len(vehicle.roads)] = vehicle.roads
    if fault := find_fault(episodes, index, problem.network, fleet_paths, state.legal_actions):
        return fault
    return None if state.node == problem.stops.node[state.stop] else "its node is not its stop's"


def _write_orders(state: State, records: Array) -> dict[str, int]:
    """Returns the tally's counts that follow from the orders."""
    read_from = getattr(state.orders, "records", None)
    records[:] = _NO_ORDER if read_from is None else read_from
    for customer, order in state.orders.items() if read_from is None else ():
        records[range(len(records))[customer]] = tuple(
            blank if value is None else value for value, blank in zip(order, _NO_ORDER, strict=True)
        )
    served_by = np.array(state.served_by[: len(records)])
    at_home = np.count_nonzero(served_by[1:] == np.arange(1, len(records)))
    is_late = (records["first_visit"] > records["due"] + INSTANT_S) & (
        records["first_visit"] < NEVER
    )
    return {
        "on_shelf": len(state.remaining),
        "orders": len(state.orders),
        "late_parcels": int(is_late.sum()),
        "missed_attempts": int(records["attempts"].sum() - at_home),
        "brought_back": int(np.count_nonzero(served_by == DEPOT)),
        "trips": state.trips,
    }


def _vehicle_record(state: State, vehicle: VehicleState, same_day: bool) -> tuple[Any, ...]:
    is_waiting = vehicle.driving or vehicle.not_before > state.time + INSTANT_S
    own = {
        "place": 0,
        "path_length": len(vehicle.roads),
        "n_parcels": len(vehicle.parcels),
        "n_untried": sum(not state.orders[one].attempts for one in vehicle.parcels),
        "visit_pending": same_day and vehicle.target != DEPOT and is_waiting,
    }
    return tuple(
        own[name] if name in own else getattr(vehicle, name) for name in VEHICLE.names or ()
    )


@entry
def _open(episodes: Episodes, start: float) -> None:
    rules.open_day(episodes[0], start)
