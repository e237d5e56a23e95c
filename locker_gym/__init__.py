"""Gymnasium environments for parcel-locker vehicle routing under random city traffic."""

from typing import TYPE_CHECKING

from locker_gym._version import __version__ as __version__
from locker_gym.envs.registration import register_envs
from locker_gym.lazy import lazy_exports

if TYPE_CHECKING:
    from locker_gym.envs.single import LockerEnv as LockerEnv

__getattr__, __dir__ = lazy_exports(__name__, {"LockerEnv": ".envs.single"})

register_envs()
