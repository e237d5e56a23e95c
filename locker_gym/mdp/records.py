"""The records that the rules work on."""

from typing import Any, NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import macro
from locker_gym.mdp.settings import Costs, Fleet, Service
from locker_gym.mdp.stops import Stops

DEPOT = 0
COST_PARTS = ("driving", "service", "locker", "walking", "overtime", "penalty")
DRIVING, SERVICE, LOCKER, WALKING, OVERTIME, PENALTY = range(len(COST_PARTS))
OPEN, CLOSED = -1, -2  # in served_by; any other value is the stop that took this one


def record_dtype(**fields: Any) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


STOP = record_dtype(
    x=np.float64,
    y=np.float64,
    fee=np.float64,
    radius_m=np.float64,
    capacity=np.float64,
    node=np.int32,
    demand=np.int32,
    walkers=np.int32,  # how many customers a locker can reach
    home_only=np.bool_,
    usable=np.bool_,
)

VEHICLE = record_dtype(
    # The latest leg. Its real arrival is in the future while `driving`, and is never shown.
    decided=np.float64,
    departure=np.float64,
    planned=np.float64,  # the arrival that was expected, and charged for, when it was decided
    arrival=np.float64,
    service_s=np.float64,
    metres=np.float64,
    # Progress along the path, as last seen.
    road_metres=np.float64,
    seen=np.float64,
    place=np.int32,
    path_length=np.int32,
    stop=np.int32,  # where it is, or is heading
    load=np.int32,  # parcels that it can still deliver after that stop
    driving=np.bool_,
    reload_due=np.bool_,
    retired=np.bool_,
)

TALLY = record_dtype(
    time=np.float64,
    start=np.float64,
    costs=(np.float64, len(COST_PARTS)),  # a leg's driving and overtime enter when it ends
    metres=np.float64,
    vehicle=np.int32,
    customers_left=np.int32,
    working=np.int32,
    lockers_used=np.int32,
)


class Terms(NamedTuple):
    """The settings, in seconds and metres."""

    n_customers: int
    capacity: int
    home_s: float
    locker_s: float
    reload_s: float
    shift_s: float
    tick_s: float
    per_second: float
    per_metre: float
    overtime_per_second: float
    walk_per_metre: float
    penalty: float

    @classmethod
    def of(cls, n_customers: int, fleet: Fleet, service: Service, costs: Costs) -> "Terms":
        return cls(
            n_customers=int(n_customers),
            capacity=fleet.capacity,
            home_s=60.0 * service.home_min,
            locker_s=60.0 * service.locker_min,
            reload_s=60.0 * service.reload_min,
            shift_s=60.0 * fleet.shift_min,
            tick_s=float(fleet.tick_s),
            per_second=costs.per_minute / 60,
            per_metre=costs.per_km / 1000,
            overtime_per_second=costs.overtime_per_minute / 60,
            walk_per_metre=costs.walk_per_km / 1000,
            penalty=float(costs.penalty),
        )


class Episode(NamedTuple):
    """One episode. With a leading axis on every array, a batch of them."""

    terms: Terms
    stops: Array  # (stops,) STOP
    walkers: Array  # (lockers, customers) those within each locker's reach, nearest first
    tally: Any  # a TALLY record
    vehicles: Array  # (vehicles,) VEHICLE
    served_by: Array  # (stops,)


def new_episodes(terms: Terms, count: int, n_stops: int, n_vehicles: int) -> Episode:
    return Episode(
        terms,
        np.zeros((count, n_stops), STOP),
        np.zeros((count, n_stops - 1 - terms.n_customers, terms.n_customers), np.int16),
        np.zeros(count, TALLY),
        np.zeros((count, n_vehicles), VEHICLE),
        np.zeros((count, n_stops), np.int16),
    )


def stop_records(
    stops: Stops, service: Service, costs: Costs, open_lockers: tuple[int, ...]
) -> Array:
    """(stops,) STOP, with the scenario's terms wherever a locker has none of its own."""
    records = np.zeros(len(stops), STOP)
    for name in ("x", "y", "node", "demand", "home_only"):
        records[name] = getattr(stops, name)
    defaults = {"fee": costs.locker_fee, "radius_m": service.walk_radius_m, "capacity": np.inf}
    for name, default in defaults.items():
        records[name] = np.where(np.isnan(getattr(stops, name)), default, getattr(stops, name))
    records["usable"][[*stops.customers, *open_lockers]] = True
    return records


@macro
def episode_at(episodes: Episode, index: int) -> Episode:
    return Episode(
        episodes.terms,
        episodes.stops[index],
        episodes.walkers[index],
        episodes.tally[index],
        episodes.vehicles[index],
        episodes.served_by[index],
    )
