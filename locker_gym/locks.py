"""Keeping two runs out of one folder, on any file system.

``flock`` ends with its process, but a cluster's shared disk may lack it, or keep it to one machine.
So a run also holds a lease, which is a file that it keeps touching.
"""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import filelock

from locker_gym.errors import InputError
from locker_gym.files import LOCK, PathLike, output_folder

_LEASE = f"{LOCK}.lease"
_WAIT_S = 0.2
_TOUCH_S = 1.0
_LEASE_S = 30.0  # only for a run that was killed on another machine does anyone wait so long


@contextmanager
def locked_folder(path: PathLike) -> Iterator[Path]:
    """Create a folder if need be, and keep other runs out of it. A kill releases it too."""
    folder = output_folder(path, overwrite=True)
    with ExitStack() as stack:
        try:
            _take_flock(folder, stack)
            _take_lease(folder, stack)
        except filelock.Timeout:
            raise InputError(
                f"{folder} is in use by another run. Wait for it to end, or choose another folder."
            ) from None
        yield folder


def check_unlocked(path: PathLike) -> None:
    """Refuse a folder that a live run is using, without creating anything."""
    if any(Path(path).glob(f"{LOCK}*")):
        with locked_folder(path):
            pass


def _take_flock(folder: Path, stack: ExitStack) -> None:
    # The file stays after a run, since removing it would let two runs lock two different files.
    lock = filelock.FileLock(folder / LOCK, fallback_to_soft=False)
    try:
        stack.enter_context(lock.acquire(timeout=_WAIT_S))
    except filelock.Timeout:
        raise
    except (OSError, NotImplementedError):
        pass  # File systems differ in the error that they give, and the lease is enough.


def _take_lease(folder: Path, stack: ExitStack) -> None:
    """Wait until the lease is free or has run out, or until its holder shows that it is alive."""
    file = folder / _LEASE
    lease = filelock.SoftFileLease(
        file,
        lease_duration=_LEASE_S,
        heartbeat_interval=_TOUCH_S,
        on_compromise=lambda _: warnings.warn(
            f"This run has lost its lock on {folder}.", stacklevel=1
        ),
    )
    as_found = _touched(file), None
    stack.enter_context(
        lease.acquire(timeout=2 * _LEASE_S, cancel_check=lambda: _touched(file) not in as_found)
    )


def _touched(file: Path) -> int | None:
    # Opening a file makes a network file system look at it afresh.
    with suppress(FileNotFoundError), file.open("rb"):
        return file.stat().st_mtime_ns
    return None
