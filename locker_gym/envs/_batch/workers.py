"""The threads that step a batch's shares.

They are Python's own, running kernels that release the GIL. Unless steps follow each other within
two milliseconds, they sleep in between, so they take nothing from torch. Unlike numba's OpenMP
pool, they do not make forking unsafe.
"""

import math
import os
import queue
import threading
import time
from collections.abc import Sequence

from locker_gym.envs._batch.arrays import BatchArrays
from locker_gym.envs._batch.signals import (
    ASLEEP,
    CALLED,
    PATIENCE,
    STATUS,
    WATCHING,
    WORKING,
    await_step,
    change_status,
)
from locker_gym.envs._batch.step import step_envs
from locker_gym.envs.threads import available_cores

_CLOSE_S = 2e-3
_LOOKS = 5_000_000  # at a signal, which takes about that long
_NAP_S = 1e-4
_INTERRUPTED_WAIT_S = 10.0


class _Thread:
    """Serves one share at a time, for as long as its signal asks."""

    def __init__(self, idle: list["_Thread"]) -> None:
        self.jobs = queue.SimpleQueue[tuple[BatchArrays, list[BaseException]]]()
        self._idle = idle
        threading.Thread(target=self._serve, name="locker-gym", daemon=True).start()

    def _serve(self) -> None:
        while True:
            share, errors = self.jobs.get()
            try:
                if change_status(share.signal, CALLED, WORKING):  # unless it was called off
                    step_envs(share)
            except BaseException as error:
                errors.append(error)
                share.signal[STATUS] = ASLEEP
            del share, errors
            self._idle.append(self)


_idle: dict[int, list[_Thread]] = {}  # by process id: a forked child has no parent's threads


class Workers:
    """The calling thread steps the first share, and a thread each of the others."""

    def __init__(self, shares: Sequence[BatchArrays]) -> None:
        self._own, *self._others = shares
        self._errors: list[BaseException] = []
        self._ended, self._process = 0.0, os.getpid()
        self._have_cores = len(shares) <= available_cores()

    def step(self) -> None:
        if not self._others:
            step_envs(self._own)
            return
        if self._process != os.getpid():
            self.settle()
        looks = _LOOKS * self._have_cores
        try:
            for share in self._others:
                share.signal[PATIENCE] = looks * (time.perf_counter() - self._ended < _CLOSE_S)
                if not change_status(share.signal, WATCHING, WORKING):
                    self._wake(share)
            step_envs(self._own)
            self._wait_until(math.inf, looks)
        except BaseException:
            # Not for ever: a thread may be compiling, and a Ctrl-C has to get through.
            self.settle(time.monotonic() + _INTERRUPTED_WAIT_S)
            raise
        self._ended = time.perf_counter()
        if self._errors:
            raise self._errors.pop()

    def settle(self, deadline: float = math.inf) -> None:
        """Wait until no thread uses the arrays, wherever the last step or this call was cut off."""
        for share in self._others:
            if self._process != os.getpid():
                share.signal[STATUS] = ASLEEP  # a forked child has none of the threads
            change_status(share.signal, CALLED, ASLEEP)
        self._process = os.getpid()
        self._wait_until(deadline, 0)
        self._errors.clear()

    def _wake(self, share: BatchArrays) -> None:
        idle = _idle.setdefault(os.getpid(), [])
        try:
            thread = idle.pop()
        except IndexError:
            thread = _Thread(idle)
        share.signal[STATUS] = CALLED
        thread.jobs.put((share, self._errors))

    def _wait_until(self, deadline: float, looks: int) -> None:
        for share in self._others:
            while not await_step(share.signal, looks) and time.monotonic() < deadline:
                looks = 0
                time.sleep(_NAP_S)
