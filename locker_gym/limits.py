"""The limits on sizes and settings. Input past them is refused before any heavy work."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from locker_gym.errors import InputError, TooLargeError, did_you_mean

LIMITS = {
    "nodes": 100_000,
    "roads": 1_100_000,
    "customers": 2_000,
    "slots": 20_000,
    "lockers": 300,
    "vehicles": 2_000,
    "levels": 9,
}
MAX_WORKING_BYTES = 8 * 2**30
LARGEST_NUMBER = 10**9


def check_size(what: str, count: int) -> None:
    """Refuse ``count`` of ``what``, a key of ``LIMITS``, if that is too many."""
    if count > LIMITS[what]:
        raise TooLargeError(f"{count:,} {what} is past the limit of {LIMITS[what]:,}.")


def check_memory(what: str, size: float, remedy: str) -> None:
    """Refuse work that would take ``size`` bytes, if that is too much."""
    if size > MAX_WORKING_BYTES:
        raise TooLargeError(
            f"{what} would take {size / 2**30:,.1f} GB, past the limit of "
            f"{MAX_WORKING_BYTES / 2**30:.0f} GB. {remedy}"
        )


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


def checked_flag(name: str, value: Any) -> bool:
    """``value`` as a bool. A word such as "no" is refused, since it would count as true."""
    if not isinstance(value, Real | np.bool_) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_choice(name: str, value: Any, choices: Iterable[str]) -> None:
    if value not in (choices := tuple(choices)):
        listed = ", ".join(f'"{choice}"' for choice in choices)
        advice = did_you_mean(str(value), choices)
        raise InputError(f"{name} must be one of {listed}, not {value!r}.{advice}")
