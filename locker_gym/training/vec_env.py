"""The native vector environment as a Stable-Baselines3 ``VecEnv``."""

import importlib
import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from locker_gym.arrays import Array
from locker_gym.envs.vector import NativeVectorEnv
from locker_gym.errors import InputError, InvalidActionError

_PER_ENV = ("problem", "state")  # attributes of a single environment, and methods of the vector one
# The keys of every info. Only the last of an episode has the rest, which take time to split up.
_AT_RESET, _AT_STEP = ("action_mask",), ("action_mask", "invalid_action")


class SB3VecEnv(VecEnv):
    """``SB3VecEnv("LockerGym/City30-v0", 64)``, with the arguments of ``gym.make_vec``.

    The last ``info`` of an episode has the single environment's keys, ``terminal_observation``,
    and the ``episode`` statistics that SB3 logs, so it needs no ``VecMonitor``.
    """

    def __init__(self, env_id: str, n_envs: int = 1, **options: Any) -> None:
        module, _, name = env_id.rpartition(":")
        if module:
            importlib.import_module(module)
        spec, envs = gym.registry.get(name), None
        if spec is None or (spec.vector_entry_point and not spec.additional_wrappers):
            envs = gym.make_vec(env_id, n_envs, autoreset_mode=AutoresetMode.SAME_STEP, **options)
        if not isinstance(envs, NativeVectorEnv):
            raise InputError(
                f"{env_id} has no native vector environment. For a subclass or wrappers, use "
                "Stable-Baselines3's make_vec_env."
            )
        self.vector_env: Any = envs
        super().__init__(n_envs, envs.single_observation_space, envs.single_action_space)
        self._returns, self._lengths = np.zeros(n_envs), np.zeros(n_envs, int)
        self._started = time.time()
        self._is_up_to_date = False  # with the environments, which a Ctrl-C can leave ahead

    def reset(self) -> Any:
        if any(self._options):
            raise InputError("SB3VecEnv takes no reset options.")
        self._is_up_to_date = False
        observation, info = self.vector_env.reset(seed=self._seeds)
        self._reset_seeds()
        self._returns[:], self._lengths[:] = 0, 0
        self.reset_infos = self._infos(info, _AT_RESET)
        self._is_up_to_date = True
        return observation

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        if not self._is_up_to_date:
            raise ResetNeeded(
                "No episode has begun, or a call was interrupted: call reset() first."
            )
        self._is_up_to_date = False
        try:
            observation, rewards, terminated, truncated, info = self.vector_env.step(self._actions)
        except InvalidActionError:
            self._is_up_to_date = True
            raise
        ended = terminated | truncated
        self._returns += rewards
        self._lengths += 1
        infos = [one | {"TimeLimit.truncated": False} for one in self._infos(info, _AT_STEP)]
        for env in np.flatnonzero(ended).tolist():
            self.reset_infos[env] = {key: info[key][env] for key in _AT_RESET if key in info}
            infos[env] |= self._ending(env, info["final_info"], info["final_obs"][env])
            infos[env]["TimeLimit.truncated"] = not terminated[env]
        self._returns[ended], self._lengths[ended] = 0, 0
        self._is_up_to_date = True
        return observation, rewards.astype(np.float32), ended, infos

    def _infos(self, batched: dict[str, Any], keys: Sequence[str]) -> list[dict[str, Any]]:
        """Each environment's entries, for those of the keys that it has."""
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for key in (key for key in keys if key in batched):
            values = batched[key].tolist() if batched[key].ndim == 1 else batched[key]
            for info, value in zip(infos, values, strict=True):
                info[key] = value
        return infos

    def _ending(self, env: int, last: dict[str, Any], observation: Any) -> dict[str, Any]:
        elapsed = round(time.time() - self._started, 6)
        return {
            **_entries_of(env, last),
            "terminal_observation": observation,
            "episode": {
                "r": self._returns[env].item(),
                "l": self._lengths[env].item(),
                "t": elapsed,
            },
        }

    def close(self) -> None:
        self.vector_env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        value = getattr(self.vector_env, attr_name)
        return [
            value(env) if attr_name in _PER_ENV else value for env in self._get_indices(indices)
        ]

    def has_attr(self, attr_name: str) -> bool:
        return hasattr(self.vector_env, attr_name)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise InputError("These environments share their attributes, so set one for all.")
        setattr(self.vector_env, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(
                f"The methods here are action_masks and render, not {method_name}."
            )
        results = getattr(self.vector_env, method_name)(*args, **kwargs)
        return [None if results is None else results[env] for env in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        # It keeps Monitor's statistics, which is all that SB3 asks this for.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Array | None]:
        return self.env_method("render")


def _entries_of(env: int, batched: dict[str, Any]) -> dict[str, Any]:
    """One environment's part of an info that Gymnasium batched, where ``_key`` says who has it."""
    entries = {}
    for key, values in batched.items():
        if not key.startswith("_") and batched[f"_{key}"][env]:
            value = _entries_of(env, values) if isinstance(values, dict) else values[env]
            entries[key] = value.item() if isinstance(value, np.generic) else value
    return entries
