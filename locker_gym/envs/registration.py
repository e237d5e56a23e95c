"""The environment ids."""

import copy
from dataclasses import fields
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from locker_gym.envs.suites.catalog import register_suites

# Each id's scenario; Custom takes the user's.
SCENARIOS = {
    "LockerGym/Tiny-v0": "bundled:tiny",
    "LockerGym/City-v0": "bundled:city",
    "LockerGym/City30-v0": "bundled:city30",
    "LockerGym/City100-v0": "bundled:city100",
    "LockerGym/Choose30-v0": "bundled:choose30",
    "LockerGym/Jams30-v0": "bundled:jams30",
    "LockerGym/SameDay-v0": "bundled:sameday",
    "LockerGym/Waves-v0": "bundled:waves",
    "LockerGym/Custom-v0": None,
}
DISPATCH = "LockerGym/Dispatch-v0"
OFFERS = "LockerGym/Offers-v0"
# The ids in which the planner drives, and their classes. Each takes the user's scenario too.
PLANNER_DRIVEN = {
    DISPATCH: "locker_gym.envs.dispatch:DispatchEnv",
    OFFERS: "locker_gym.envs.offers.env:OffersEnv",
}
_DRIVEN_VECTORS = {
    DISPATCH: "locker_gym.envs.driven_vector:DispatchVectorEnv",
    OFFERS: "locker_gym.envs.driven_vector:OffersVectorEnv",
}
IDS = (*SCENARIOS, *PLANNER_DRIVEN)


class _NativeUnlessWrapped(EnvSpec):
    """An id for which ``make_vec`` loops over single environments if it is given ``wrappers``.

    Gymnasium refuses ``wrappers`` and ``vector_kwargs`` for a native vector environment, but
    Dispatch took both before it had one. ``make_vec`` has no hook for this. It copies the spec and
    pops both from the copy's ``kwargs``, with the caller's values as the defaults, so they are
    noticed there.
    """

    def __deepcopy__(self, memo: dict[int, Any]) -> EnvSpec:
        values = {one.name: getattr(self, one.name) for one in fields(self) if one.init}
        spec = EnvSpec(**copy.deepcopy(values, memo))
        spec.kwargs = watched = _WatchedArguments(spec.kwargs)
        watched.spec = spec
        return spec


class _WatchedArguments(dict[str, Any]):
    spec: EnvSpec

    def pop(self, key: str, *default: Any) -> Any:
        value = super().pop(key, *default)
        if key in ("wrappers", "vector_kwargs") and value:
            self.spec.vector_entry_point = None
        return value


def register_envs() -> None:
    register_suites()
    for env_id, entry_point in PLANNER_DRIVEN.items():
        if env_id not in gym.registry:
            gym.registry[env_id] = _NativeUnlessWrapped(
                env_id, entry_point, vector_entry_point=_DRIVEN_VECTORS[env_id]
            )
    for env_id, scenario in SCENARIOS.items():
        if env_id not in gym.registry:
            gym.register(
                env_id,
                entry_point="locker_gym.envs.single:LockerEnv",
                vector_entry_point="locker_gym.envs.vector:LockerVectorEnv",
                kwargs={"scenario": scenario},
            )
