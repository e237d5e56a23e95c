"""Where trials run: in this process, in a pool of processes, or on a Dask cluster."""

import itertools
import multiprocessing
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from locker_gym.errors import InputError, LockerGymError, require
from locker_gym.evaluation.arena import Trial
from locker_gym.evaluation.player import Outcome, Player
from locker_gym.evaluation.workers import Parcel, pack, play_here, play_parcel, start_worker

# Yields each trial once, with its outcome, in any order.
Backend = Callable[[Sequence[Trial]], Iterator[tuple[Trial, Outcome]]]

_QUEUED_A_JOB = 4
_QUEUED_ON_CLUSTER = 4096
_CONNECT_S = 10


@contextmanager
def in_process(player: Player) -> Iterator[Backend]:
    yield lambda trials: ((trial, player.play(trial)) for trial in trials)


@contextmanager
def in_pool(player: Player, jobs: int) -> Iterator[Backend]:
    """Workers are spawned: a fork of a process that has torch's threads can hang."""
    parcel, context = pack(player.arena), multiprocessing.get_context("spawn")
    # As a start-up argument, a large parcel would block us for ever if the worker failed to start.
    parcels = context.Queue()
    parcels.cancel_join_thread()
    for _ in range(jobs):
        parcels.put(parcel)
    pool = ProcessPoolExecutor(jobs, context, start_worker, (parcels,))

    def play(trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        waiting = iter(trials)
        running: dict[Any, Trial] = {}
        try:
            while True:
                for trial in itertools.islice(waiting, _QUEUED_A_JOB * jobs - len(running)):
                    running[pool.submit(play_here, trial)] = trial
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        except BrokenProcessPool as error:
            raise LockerGymError(
                "A worker process died: it was killed, ran out of memory, or an agent crashed it. "
                "In a Python script, several jobs also need the guard if __name__ == '__main__'."
            ) from error

    try:
        yield play
    except BaseException:
        # Otherwise Ctrl-C would wait for episodes whose results nobody will take.
        for process in list((pool._processes or {}).values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        parcels.close()


@contextmanager
def on_cluster(player: Player, address: str) -> Iterator[Backend]:
    """Dask plays again, elsewhere, whatever a lost worker held."""
    distributed = require("distributed", "cluster", "Running on a cluster")
    parcel = pack(player.arena)
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}).") from error

    def play(trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        waiting = iter(trials)
        running: dict[Any, Trial] = {}
        finished = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for trial in itertools.islice(waiting, count):
                future = client.submit(play_parcel, shared, trial, pure=False)
                running[future] = trial
                finished.add(future)

        submit(_QUEUED_ON_CLUSTER)
        for future in finished:
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = {"error": "Every worker that played it died.", "traceback": ""}
            except distributed.CancelledError as error:
                raise LockerGymError(f"The cluster at {address} was lost.") from error
            yield running.pop(future), outcome
            submit(1)

    with client:
        if not client.nthreads():
            warnings.warn(f"The cluster at {address} has no workers yet. Waiting.", stacklevel=2)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task, not scattered data, so that it outlives the worker that holds it.
            shared = client.submit(Parcel, *parcel, pure=False)
        yield play
