"""The size limits. Input past them is refused before any heavy work."""

from locker_gym.errors import TooLargeError

LIMITS = {
    "nodes": 100_000,
    "roads": 1_100_000,
    "customers": 2_000,
    "lockers": 300,
    "vehicles": 2_000,
    "levels": 9,
}
MAX_WORKING_BYTES = 8 * 2**30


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
