"""How a worker thread is told to step its share again, without going to sleep in between.

Waking a thread can take longer than its share of a step. So while steps follow each other closely,
the worker stays in the kernel, and watches a shared word for a short while after each.
"""

from locker_gym.arrays import Array
from locker_gym.jit import entry, kernel
from locker_gym.jit.atomics import atomic_load, compare_and_set

ASLEEP, WORKING, WATCHING = range(3)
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
def post_step(signal: Array) -> bool:
    """Returns whether the worker was watching. If not, it has to be woken."""
    return bool(compare_and_set(signal, WATCHING, WORKING))


@entry
def await_step(signal: Array, looks: int) -> bool:
    """Returns whether the worker has finished, after at most so many looks."""
    while looks and atomic_load(signal) == WORKING:
        looks -= 1
    return bool(atomic_load(signal) != WORKING)
