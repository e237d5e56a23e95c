"""How a worker thread is told to step its share again, without going to sleep in between.

Waking a thread can take longer than its share of a step. So while steps follow each other closely,
the worker stays in the kernel, and watches a shared word for a short while after each.
"""

from locker_gym.arrays import Array
from locker_gym.jit import entry, inline, kernel
from locker_gym.jit.atomics import atomic_load, compare_and_set

ASLEEP, WORKING, WATCHING, CALLED = range(4)  # the last is being woken, and has not answered yet
STATUS, PATIENCE = range(2)  # the words of a signal; the second counts looks at the first
SIGNAL_WORDS = 16  # so that it has its cache lines to itself


@kernel
def await_next_step(signal: Array) -> bool:
    """For the worker, after a step. The main thread's own signal is never WORKING."""
    if not compare_and_set(signal, WORKING, WATCHING):
        return False
    for _ in range(signal[PATIENCE]):
        if atomic_load(signal) == WORKING:
            return True
    return not compare_and_set(signal, WATCHING, ASLEEP)


@entry
def change_status(signal: Array, old: int, new: int) -> bool:
    """Returns whether the status was the old one. If not, it stays as it is."""
    return bool(compare_and_set(signal, old, new))


@inline
def _is_busy(signal: Array) -> bool:
    status = atomic_load(signal)
    return bool(status == WORKING or status == CALLED)  # noqa: SIM109


@entry
def await_step(signal: Array, looks: int) -> bool:
    """Returns whether the worker has finished, after at most so many looks."""
    while looks and _is_busy(signal):
        looks -= 1
    return not _is_busy(signal)
