"""Using every core without letting their number change the result.

Whole shards and chunks go to Python threads, and torch runs each on one. The small tensors here
share out badly inside an operation, and its spinning workers stall when a core is busy.
"""

from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from locker_gym.agents.policy.inference import one_thread
from locker_gym.envs.threads import default_threads


@contextmanager
def workers() -> Iterator[Executor]:
    with one_thread(), ThreadPoolExecutor(default_threads(), "locker-gym-training") as pool:
        yield pool
