"""Threads for the vector environment.

They are Python's own, running kernels that release the GIL. They sleep between steps, so they
take nothing from torch, and unlike numba's OpenMP pool they do not make forking unsafe.
"""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any

_idle: dict[int, list["_Worker"]] = {}  # by process id: a forked child has no parent's threads
_PATIENCE_S = 10


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def default_threads() -> int:
    """One for each core, unless OMP_NUM_THREADS asks for fewer, as job runners do."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return (
        min(int(asked), available_cores()) if asked.isdigit() and int(asked) else available_cores()
    )


class _Worker:
    """A thread that runs one call at a time. Bare locks hand over far sooner than an executor."""

    def __init__(self) -> None:
        self._call: Callable[[], Any] | None = None
        self._error: BaseException | None = None
        self._begun, self._ended = threading.Lock(), threading.Lock()
        self._begun.acquire()
        self._ended.acquire()
        threading.Thread(target=self._serve, name="locker-gym", daemon=True).start()

    def _serve(self) -> None:
        while self._begun.acquire() and self._call:
            try:
                self._call()
            except BaseException as error:
                self._error = error
            self._call = None
            self._ended.release()

    def begin(self, call: Callable[[], Any]) -> None:
        self._call, self._error = call, None
        self._begun.release()

    def wait(self) -> BaseException | None:
        """Returns what the call raised. A Ctrl-C waits too, since the call is using the arrays."""
        try:
            self._ended.acquire()
        except KeyboardInterrupt as interrupt:
            self._ended.acquire(timeout=_PATIENCE_S)
            return interrupt
        return self._error


def run_together(calls: Sequence[Callable[[], Any]]) -> None:
    """Run the first call here and each other in a thread, and wait for all of them."""
    if len(calls) == 1:
        calls[0]()
        return
    idle, workers = _idle.setdefault(os.getpid(), []), []
    for call in calls[1:]:
        try:
            workers.append(idle.pop())
        except IndexError:
            workers.append(_Worker())
        workers[-1].begin(call)
    try:
        calls[0]()
    finally:
        errors = [worker.wait() for worker in workers]
    for error in filter(None, errors):
        raise error
    idle += workers
