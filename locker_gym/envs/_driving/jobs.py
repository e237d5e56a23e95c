"""Running the jobs of one environment or of many.

An environment's step is a generator, which yields a ``Job`` whenever a kernel has to run. The
calling thread does the Python of all environments in turn. Meanwhile helper threads run the jobs.
They stay inside one kernel, so they never wait for the GIL, and end when no job has come for about
two milliseconds.
"""

import threading
import time
from collections.abc import Generator, Mapping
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
_LOOKS = 3_000_000  # at a status, which takes about two milliseconds
_NAP_S = 1e-4


class JobRunner:
    """Has a slot for each environment. A copy starts with empty ones."""

    def __init__(self, count: int = 1, threads: int = 1) -> None:
        self._arguments, self._n_helpers = (count, threads), threads - 1
        self._statuses = np.zeros(count, np.int64)
        self._jobs: StructSlots[Job] | None = None
        self._helpers: list[threading.Thread] = []
        self._errors: list[BaseException] = []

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
                time.sleep(_NAP_S)
        return results

    def settle(self) -> None:
        """Drop the jobs of a call that was cut off, and wait until no thread uses their arrays."""
        if not np.count_nonzero(self._statuses):
            return
        while _drop_jobs(self._statuses) and any(one.is_alive() for one in self._helpers):
            time.sleep(_NAP_S)
        self._statuses[:] = _EMPTY
        self._errors.clear()

    def _post(self, slot: int, job: Job) -> None:
        if self._jobs is None:
            self._jobs = StructSlots(len(self._statuses), job)
            self._serve(_COLLECT)  # so that any compiling is done here, where Ctrl-C reaches it
        self._jobs[slot] = job
        _offer(self._statuses, slot)
        if self._n_helpers:
            self._helpers = [one for one in self._helpers if one.is_alive()]
            if len(self._helpers) < self._n_helpers:
                self._helpers.append(threading.Thread(target=self._help, name="locker-gym"))
                self._helpers[-1].start()

    def _serve(self, role: int) -> int:
        if self._errors:
            raise self._errors.pop()
        jobs: Any = self._jobs
        return _serve(jobs, self._statuses, role)

    def _help(self) -> None:
        try:
            jobs: Any = self._jobs
            _serve(jobs, self._statuses, _HELPER)
        except BaseException as error:
            self._errors.append(error)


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
    while looks < _LOOKS:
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
