"""The fleet, the service times and the cost rates: the tables of ``scenario.toml``."""

import dataclasses
from dataclasses import dataclass
from numbers import Real
from typing import Any

from locker_gym.clock import parse_clock
from locker_gym.errors import InputError
from locker_gym.limits import check_size

LARGEST_NUMBER = 10**9
LONGEST_SERVICE_MIN = 24 * 60


def checked_number(
    name: str, value: Any, *, whole: bool = False, least: float = 0, most: float = LARGEST_NUMBER
) -> Any:
    """``value`` as an int if ``whole`` or else a float, once it is checked to be in range."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not is_number or not least <= value <= most or (whole and value != int(value)):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} must be {kind} from {least:,} to {most:,}, not {value!r}.")
    return int(value) if whole else float(value)


def check_field(settings: Any, name: str, **rule: Any) -> None:
    """Apply ``checked_number`` to a field of a frozen dataclass."""
    object.__setattr__(settings, name, checked_number(name, getattr(settings, name), **rule))


@dataclass(frozen=True)
class Fleet:
    """The vehicles and their shift.

    Attributes:
        start: when all vehicles leave the depot.
        latest_start: if given, each day starts at a random whole minute from ``start`` to this.
        shift_min: minutes after the start at which overtime begins.
        tick_s: if not 0, arrivals are rounded up to a multiple of this many seconds.
    """

    vehicles: int = 3
    capacity: int = 12
    start: str = "09:00"
    shift_min: float = 240
    latest_start: str | None = None
    tick_s: float = 0

    def __post_init__(self) -> None:
        check_field(self, "vehicles", whole=True, least=1)
        check_size("vehicles", self.vehicles)
        check_field(self, "capacity", whole=True, least=1)
        check_field(self, "shift_min")
        check_field(self, "tick_s", most=3600)
        earliest, latest = self.start_range_s
        if latest < earliest:
            raise InputError(f"latest_start {self.latest_start} is before start {self.start}.")

    @property
    def start_range_s(self) -> tuple[int, int]:
        """The earliest and the latest start, in seconds since midnight."""
        return parse_clock(self.start), parse_clock(self.latest_start or self.start)


@dataclass(frozen=True)
class Service:
    """Minutes spent at each kind of stop, and how far customers walk to a locker."""

    home_min: float = 5
    locker_min: float = 4
    reload_min: float = 10
    walk_radius_m: float = 800

    def __post_init__(self) -> None:
        for name in ("home_min", "locker_min", "reload_min"):
            check_field(self, name, most=LONGEST_SERVICE_MIN)
        check_field(self, "walk_radius_m")


@dataclass(frozen=True)
class Costs:
    """Cost rates, in any one currency.

    Attributes:
        per_minute: for driving, serving and reloading.
        overtime_per_minute: on top of that, after the shift's end.
        walk_per_km: for each customer sent to a locker.
        penalty: for each illegal action.
    """

    per_minute: float = 500
    per_km: float = 0
    overtime_per_minute: float = 250
    locker_fee: float = 1500
    walk_per_km: float = 2000
    penalty: float = 5000

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            check_field(self, field.name)
