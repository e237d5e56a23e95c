"""Threads for the vector environment.

They are Python's own, running kernels that release the GIL. They sleep between steps, so they
take nothing from torch, and unlike numba's OpenMP pool they do not make forking unsafe.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

_pools: dict[int, ThreadPoolExecutor] = {}  # by process id: a forked child has no parent's threads


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def default_threads() -> int:
    """One for each core, unless OMP_NUM_THREADS asks for fewer, as job runners do."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return (
        min(int(asked), available_cores()) if asked.isdigit() and int(asked) else available_cores()
    )


def run_together(calls: Sequence[Callable[[], Any]]) -> None:
    """Run the first call here and each other in a thread, and wait for all of them."""
    if len(calls) > 1 and os.getpid() not in _pools:
        _pools[os.getpid()] = ThreadPoolExecutor(available_cores(), "locker-gym")
    others = [_pools[os.getpid()].submit(call) for call in calls[1:]]
    try:
        calls[0]()
    except BaseException:
        wait(others)
        raise
    for other in others:
        other.result()
