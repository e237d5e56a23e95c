"""The keys of an observation. Times, lengths and costs are in ``Units``, the typical leg."""

from collections.abc import Container, Mapping
from operator import itemgetter
from typing import Any

import numpy as np
from gymnasium import spaces

from locker_gym.arrays import Array, record_dtype
from locker_gym.clock import period_at
from locker_gym.errors import InputError
from locker_gym.mdp.problem import Problem, Units
from locker_gym.mdp.state import State
from locker_gym.roads.states import conditions_of

CLIP = 64.0  # far beyond any ordinary value; it only keeps the space finite
CUSTOMERS_PER_UNIT = 4  # of the key "customers", so that a busy locker is near 1
LEGS_PER_UNIT = 16  # of the times that span hours, such as "shift_left"
_SHARE, _AMOUNT, _SIGNED = (0, 1), (0, CLIP), (-CLIP, CLIP)

# Keys with a value for each stop, or for each vehicle, and their bounds.
STOP_KEYS = {
    "open": _SHARE,
    "is_locker": _SHARE,
    "travel_time": _AMOUNT,
    "depot_time": _AMOUNT,
    "parcels": _SHARE,
    "customers": _AMOUNT,
    "stop_cost": _AMOUNT,
    "x": _SIGNED,
    "y": _SIGNED,
    "walk_radius": (-1, CLIP),
}
VEHICLE_KEYS = {
    "vehicle_working": _SHARE,
    "vehicle_load": _SHARE,
    "vehicle_wait": _AMOUNT,
    "vehicle_stop": _SHARE,
    "vehicle_reload": _SHARE,
}
SAME_DAY_STOP_KEYS = {
    "on_shelf": _SHARE,
    "on_board": _SHARE,
    "carrier": _SHARE,
    "attempts": _SHARE,
    "due_in": _SIGNED,
    "ready_in": _AMOUNT,
    "release_in": _AMOUNT,
    "order_chance": _SHARE,
    "out_chance": _SHARE,
    "locker_room": (-1, CLIP),
    "usual_out_chance": _SHARE,
    "demand": _SHARE,
    "service_time": _AMOUNT,
}
WINDOW_STOP_KEYS = {"due_in": _SIGNED, "ready_in": _AMOUNT}
VISIT_STOP_KEYS = {"filling": _SHARE, "walk_price": _AMOUNT, "locker_room": (-1, CLIP)}
# Keys of a scenario with jams: one with a value for each stop, and those with one for each jam.
JAM_STOP_KEYS = {"in_jam": _SHARE}
JAM_KEYS = {"jam_active": _SHARE, "jam_x": _SIGNED, "jam_y": _SIGNED, "jam_age": _AMOUNT}
# Keys that hold a few named numbers.
NUMBER_KEYS = {
    "clock": (_SIGNED, ("time_of_day", "shift_left", "customers_left", "loads_left")),
    "rates": (
        _AMOUNT,
        ("home_time", "locker_time", "reload_time", "time_cost", "overtime_cost", "walk_cost"),
    ),
}
SAME_DAY_NUMBER_KEYS = {
    "backlog": (_AMOUNT, ("closes_in", "loads_on_shelf", "loads_to_come", "loads_next_hour")),
    "order_rates": (_AMOUNT, ("late_cost", "redelivery_cost", "promise", "wait_time", "out_time")),
}
WINDOW_NUMBER_KEYS = {"window_rules": (_AMOUNT, ("late_cost", "window_at_locker"))}
_NUMBERS = [name for _, names in (NUMBER_KEYS | SAME_DAY_NUMBER_KEYS).values() for name in names]
OFFSETS = record_dtype(
    **dict.fromkeys(
        [
            *STOP_KEYS,
            *VEHICLE_KEYS,
            *SAME_DAY_STOP_KEYS,
            *VISIT_STOP_KEYS,
            *JAM_STOP_KEYS,
            *JAM_KEYS,
            *_NUMBERS,
            "window_at_locker",
            "walks",
        ],
        np.uint32,
    )
)


class ObservationLayout:
    """Where each key lies in one row of float32 features.

    Attributes:
        names: the keys, in the order of the row.
        offsets: an OFFSETS record of where each key, and each named number, starts.
    """

    def __init__(
        self,
        n_stops: int,
        n_vehicles: int,
        later_orders: bool = False,
        windows: bool = False,
        agent_fills_lockers: bool = False,
        most_jams: int = 0,
        walk_rows: int = 0,
    ) -> None:
        stop_keys: dict[str, Any] = dict(STOP_KEYS)
        number_keys: dict[str, Any] = dict(NUMBER_KEYS)
        if later_orders:  # its keys include the windows
            stop_keys |= SAME_DAY_STOP_KEYS
            number_keys |= SAME_DAY_NUMBER_KEYS
        elif windows:
            stop_keys |= WINDOW_STOP_KEYS
            number_keys |= WINDOW_NUMBER_KEYS
        if agent_fills_lockers:
            stop_keys |= VISIT_STOP_KEYS
        fields = [(name, n_stops, bounds) for name, bounds in stop_keys.items()]
        fields += [(name, n_vehicles, bounds) for name, bounds in VEHICLE_KEYS.items()]
        fields += [(name, len(names), bounds) for name, (bounds, names) in number_keys.items()]
        if most_jams:
            fields += [(name, n_stops, bounds) for name, bounds in JAM_STOP_KEYS.items()]
            fields += [(name, most_jams, bounds) for name, bounds in JAM_KEYS.items()]
        if walk_rows:  # it comes last, so that kernels can tell its size from that of the row
            fields.append(("walks", walk_rows * n_stops, (-1, CLIP)))
        ends = np.cumsum([size for _, size, _ in fields]).tolist()
        self.width: int = ends[-1]
        self.offsets = np.zeros((), OFFSETS)
        for (key, _, _), start in zip(fields, [0, *ends], strict=False):
            for place, name in enumerate(number_keys[key][1] if key in number_keys else [key]):
                self.offsets[name] = start + place
        self.names = [name for name, _, _ in fields]
        columns = list(map(slice, [0, *ends], ends))
        self._cut, self._cut_rows = (
            itemgetter(*columns),
            itemgetter(*((..., one) for one in columns)),
        )
        self._n_stops, self._fields = n_stops, fields

    def keys(self, features: Array) -> dict[str, Array]:
        """Views of (width,) or (rows, width) features, by name."""
        cut = self._cut if features.ndim == 1 else self._cut_rows
        return dict(zip(self.names, cut(features), strict=True))

    def space(self, traffic_roads: int, stop_times: bool) -> spaces.Dict:
        """The observation space; ``traffic_roads`` is 0 unless road states are asked for."""
        fields = list(self._fields)
        if traffic_roads:
            fields.append(("traffic", traffic_roads, _SHARE))
        if stop_times:
            fields.append(("stop_times", self._n_stops**2, _AMOUNT))
        keys: dict[str, spaces.Space[Array]] = {
            name: spaces.Box(low, high, (size,), np.float32) for name, size, (low, high) in fields
        }
        return spaces.Dict({"action_mask": spaces.MultiBinary(self._n_stops), **keys})


def layout_of(problem: Problem) -> ObservationLayout:
    rules, sizes = problem.rules, (problem.n_stops, problem.fleet.vehicles)
    most_jams = problem.traffic.jams.most_at_once if problem.traffic.jams else 0
    # Otherwise the positions and the radii say who may walk where.
    has_walks = rules.shared_parcels and (rules.refusals or problem.stops.walks_m is not None)
    own_rules = rules.later_orders, rules.windows, rules.agent_fills_lockers
    return ObservationLayout(*sizes, *own_rules, most_jams, problem.n_lockers * has_walks)


def check_size_of(observation: Mapping[str, Array], problem: Problem) -> None:
    """Refuse an observation that is not of this problem, before a kernel is given any of it."""
    sizes = {"travel_time": problem.n_stops, "vehicle_load": problem.fleet.vehicles}
    sizes |= {"stop_times": problem.n_stops**2} if "stop_times" in observation else {}
    for key, size in sizes.items():
        if np.shape(observation.get(key, ())) != (size,):
            raise InputError(
                f"This observation is not of the agent's problem: '{key}' needs {size} values."
            )


def travel_seconds(observation: Mapping[str, Array], problem: Problem) -> Array | None:
    """(stops,) from the deciding vehicle, if the observation is the environment's and has them."""
    legs = observation.get("travel_time") if isinstance(observation, Mapping) else None
    if (
        legs is None
        or np.shape(legs) != (problem.n_stops,)
        or not 0 <= legs.min() <= legs.max() < CLIP
    ):
        return None
    return legs * np.float32(problem.units.seconds)


def scaled_stop_times(seconds: Array, units: Units) -> Array:
    """The key ``stop_times``, from (..., stops, stops) seconds."""
    scaled = np.minimum(seconds / np.float32(units.seconds), np.float32(CLIP))
    return np.asarray(scaled.reshape(*seconds.shape[:-2], -1))


def with_keys(
    observation: dict[str, Array], keys: Container[str], problem: Problem, state: State
) -> dict[str, Array]:
    """The observation with those of ``keys`` added that an environment gives only on request."""
    extra = {}
    if "traffic" in keys and "traffic" not in observation:
        conditions = conditions_of(state.traffic)
        shares = conditions.speed_share if conditions else None
        extra["traffic"] = problem.traffic.observed(period_at(state.time), state.traffic, shares)
    if "stop_times" in keys and "stop_times" not in observation:
        seconds = problem.as_seen_in(state).stop_seconds(state.time, state.traffic)
        extra["stop_times"] = scaled_stop_times(seconds, problem.units)
    return observation | extra
