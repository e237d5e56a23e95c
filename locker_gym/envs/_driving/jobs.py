"""Running the jobs of one environment or of many.

An environment's step is a generator, which yields a ``Job`` whenever a kernel has to run. The
calling thread does the Python of all environments in turn. Meanwhile helper threads run the jobs.
They stay inside one kernel, so they never wait for the GIL, and go to sleep when no job has come
for about half a millisecond.
"""

import os
import time
from collections.abc import Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeAlias, TypeVar

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs._driving.drive import Job, run_job
from locker_gym.jit import StructArray, entry, inline
from locker_gym.jit.atomics import atomic_load, compare_and_set
from locker_gym.jit.structs import StructSlots

Result = TypeVar("Result")
Work: TypeAlias = Generator[Job, None, Result]

# A slot's status. While its job waits, it is the slot's number plus 1.
_EMPTY, _RUNNING, _FINISHED = 0, -1, -2
_NONE = -1
_COLLECT, _CALLER, _HELPER = range(3)  # what ``_serve`` is called for
# How often a thread looks at a status before it sleeps. A million looks take about a millisecond,
# which a busy machine needs for other work.
_HELPER_LOOKS, _CALLER_LOOKS = 500_000, 50_000
_NAP_S = 5e-5


class JobRunner:
    """Has a slot for each environment. A copy starts with empty ones."""

    def __init__(self, count: int = 1, threads: int = 1) -> None:
        self._arguments, self._n_helpers = (count, threads), threads - 1
        self._statuses = np.zeros(count, np.int64)
        self._jobs: StructSlots[Job] | None = None
        self._helpers: list[Future[int]] = []  # those that were awake when last looked at
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0  # the one whose threads these are; a forked child has none of them

    def __reduce__(self) -> tuple[Any, ...]:
        return JobRunner, self._arguments

    def finish(self, works: Mapping[int, Work[Result]]) -> dict[int, Result]:
        """Start the works of some slots in their order, and return their results."""
        self.settle()
        try:
            return self._finish(works)
        except BaseException:
            self.settle()
            raise

    def _finish(self, works: Mapping[int, Work[Result]]) -> dict[int, Result]:
        results: dict[int, Result] = {}

        def advance(slot: int) -> None:
            try:
                job = next(works[slot])
            except StopIteration as end:
                results[slot] = end.value
            else:
                self._post(slot, job)

        for started, slot in enumerate(works, 1):
            advance(slot)
            # A helper may be idle until a finished job has been followed up.
            while self._helpers and len(results) < started:
                if (done := self._serve(_COLLECT)) == _NONE:
                    break
                advance(done)
        while len(results) < len(works):
            if (done := self._serve(_CALLER)) >= 0:
                advance(done)
            else:
                self._count_helpers()
                time.sleep(_NAP_S)
        return results

    def settle(self) -> None:
        """Drop the jobs of a call that was cut off, and wait until no thread uses their arrays."""
        if self._n_helpers and self._process != os.getpid():
            self._pool, self._helpers = ThreadPoolExecutor(self._n_helpers, "locker-gym"), []
            self._process = os.getpid()
        if not np.count_nonzero(self._statuses):
            return
        while _drop_jobs(self._statuses) and not all(one.done() for one in self._helpers):
            time.sleep(_NAP_S)
        self._statuses[:] = _EMPTY

    def _post(self, slot: int, job: Job) -> None:
        if self._jobs is None:
            self._jobs = StructSlots(len(self._statuses), job)
            self._serve(_COLLECT)  # so that any compiling is done here, where Ctrl-C reaches it
        self._jobs[slot] = job
        _offer(self._statuses, slot)
        if self._pool and self._count_helpers() < self._n_helpers:
            self._helpers.append(self._pool.submit(self._serve, _HELPER))

    def _count_helpers(self) -> int:
        """Those that are awake. It raises the error of any that has failed."""
        for helper in [one for one in self._helpers if one.done()]:
            self._helpers.remove(helper)
            helper.result()
        return len(self._helpers)

    def _serve(self, role: int) -> int:
        jobs: Any = self._jobs
        return _serve(jobs, self._statuses, role)


@entry
def _offer(statuses: Array, slot: int) -> None:
    compare_and_set(statuses[slot:], _EMPTY, slot + 1)


@entry
def _drop_jobs(statuses: Array) -> bool:
    """Call off those that wait. Returns whether any is running."""
    is_running = False
    for slot in range(len(statuses)):
        compare_and_set(statuses[slot:], slot + 1, _EMPTY)
        is_running |= atomic_load(statuses[slot:]) == _RUNNING
    return is_running


@entry
def _serve(jobs: StructArray[Job], statuses: Array, role: int) -> int:
    """Run waiting jobs, unless it only collects. A caller returns the slot of a finished one."""
    looks = 0
    while looks < (_HELPER_LOOKS if role == _HELPER else _CALLER_LOOKS):
        finished = _NONE if role == _HELPER else _take_finished(statuses)
        if finished != _NONE or role == _COLLECT:
            return finished
        looks += len(statuses)
        for slot in range(len(statuses)):
            # The job is found by the number that was read, so its table is read only after that.
            number = atomic_load(statuses[slot:])
            if number > 0 and compare_and_set(statuses[slot:], number, _RUNNING):
                run_job(jobs[number - 1])
                compare_and_set(statuses[slot:], _RUNNING, _FINISHED)
                looks = 0
                if role == _CALLER:
                    break
    return _NONE


@inline
def _take_finished(statuses: Array) -> int:
    for slot in range(len(statuses)):
        if atomic_load(statuses[slot:]) == _FINISHED:
            compare_and_set(statuses[slot:], _FINISHED, _EMPTY)
            return slot
    return _NONE
