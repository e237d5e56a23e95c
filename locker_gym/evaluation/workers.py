"""What runs in worker processes, this machine's or a cluster's."""

import io
import multiprocessing
import os
import signal
import sys
import threading
import uuid
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from locker_gym._version import __version__
from locker_gym.errors import InputError
from locker_gym.evaluation.arena import Arena, Trial
from locker_gym.evaluation.player import Outcome, Player

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

# A cluster's worker may have several threads, and they must not share an agent.
_local = threading.local()


class Parcel(NamedTuple):
    """An arena on its way to the workers. It is unpacked once the user's modules can be found."""

    token: str
    version: str
    working_directory: str
    content: bytes


class _Packer(cloudpickle.Pickler):
    """An SB3 model travels as it saves itself, without its environments and open log files."""

    def reducer_override(self, value: Any) -> Any:
        sb3 = sys.modules.get("stable_baselines3.common.base_class")
        if sb3 is None or not isinstance(value, sb3.BaseAlgorithm):
            return super().reducer_override(value)
        saved = io.BytesIO()
        value.save(saved)
        return _load_model, (type(value), saved.getvalue())


def _load_model(algorithm: Any, saved: bytes) -> Any:
    return algorithm.load(io.BytesIO(saved), device="cpu")


def pack(arena: Arena) -> Parcel:
    content = io.BytesIO()
    try:
        _Packer(content).dump(arena)
    except Exception as error:
        raise InputError(
            f"An agent cannot be sent to other processes ({error}). "
            "Give its path, or a function that makes it, or use one job."
        ) from error
    return Parcel(uuid.uuid4().hex, __version__, str(Path.cwd()), content.getvalue())


def play_parcel(parcel: Parcel, trial: Trial) -> Outcome:
    if getattr(_local, "token", None) != parcel.token:
        if parcel.version != __version__:
            raise InputError(f"A worker has locker-gym {__version__}, not {parcel.version}.")
        if parcel.working_directory not in sys.path:
            sys.path.insert(0, parcel.working_directory)
        _local.player = Player(cloudpickle.loads(parcel.content))
        _local.token = parcel.token
    outcome: Outcome = _local.player.play(trial)
    return outcome


def start_worker(parcels: Any) -> None:
    """Set up a process of the local pool."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    threading.Thread(target=_follow_parent, daemon=True).start()
    _local.parcel = parcels.get()


def play_here(trial: Trial) -> Outcome:
    return play_parcel(_local.parcel, trial)


def _follow_parent() -> None:
    """A parent that is killed cannot stop its workers, so they watch it."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
