"""A suite as a vector environment, which joins one vector environment for each setting."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from locker_gym.arrays import Array
from locker_gym.envs.suites.catalog import SUITES
from locker_gym.envs.suites.padding import padding_of
from locker_gym.envs.suites.settings import setting_arguments
from locker_gym.envs.vector import NativeVectorEnv, Seeds
from locker_gym.errors import InputError, InvalidActionError


class SuiteVectorEnv(NativeVectorEnv):
    """``gym.make_vec("LockerSuite/PaperTrain-v0", 64)``. Of n settings, copy i keeps to ``i % n``.

    The spaces and the options are those of ``SuiteEnv``. ``autoreset_mode``, ``threads`` and
    ``max_episode_steps`` are as for ``LockerVectorEnv``.

    Attributes:
        settings: the name of each copy's.
        reward_scale: (copies,) the cost that a reward of -1 stands for.
    """

    def __init__(
        self,
        num_envs: int,
        suite: str,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(num_envs, autoreset_mode, options.get("render_mode"), max_episode_steps)
        arguments = setting_arguments(suite, options)
        count = len(arguments)
        if self.num_envs < count:
            raise InputError(
                f"{suite} has {count} settings, so it needs at least {count} copies. With "
                "vectorization_mode='sync', fewer copies draw a setting for each episode."
            )
        own: dict[str, Any] = {"threads": threads, "max_episode_steps": max_episode_steps}
        own["autoreset_mode"] = autoreset_mode
        self._rows = [slice(first, None, count) for first in range(count)]
        self._parts: list[Any] = [
            gym.make_vec(SUITES[suite].env, len(range(self.num_envs)[rows]), **own, **one)
            for rows, one in zip(self._rows, arguments.values(), strict=True)
        ]
        self._padding, first = padding_of(suite, options), self._parts[0]
        if self._padding:
            self._set_spaces(self._padding.observation_space, self._padding.action_space)
        else:
            self._set_spaces(first.single_observation_space, first.single_action_space)
        self.settings = [list(arguments)[env % count] for env in range(self.num_envs)]
        self.reward_scale = np.resize([part.reward_scale for part in self._parts], self.num_envs)
        self._latest: list[Any] = [None] * count  # each part's observation

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Copy i gets ``seed + i``, or ``seed[i]``. The one option is ``reset_mask``."""
        seeds, infos = self._seeds_to_reset(seed, options, self._latest[-1] is not None), []
        for place, (rows, part) in enumerate(zip(self._rows, self._parts, strict=True)):
            copies = range(self.num_envs)[rows]
            self._latest[place], info = part.reset(
                seed=[seeds.get(env) for env in copies],
                options={"reset_mask": np.array([env in seeds for env in copies])},
            )
            infos.append(info)
        return self._observation(), self._info(infos)

    def step(self, actions: ArrayLike) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        chosen = np.asarray(actions)
        if chosen.shape != self.action_space.shape:
            raise InvalidActionError(
                f"Actions have the shape {self.action_space.shape}, not {chosen.shape}."
            )
        steps = []
        for place, (rows, part) in enumerate(zip(self._rows, self._parts, strict=True)):
            own = chosen[rows]
            if self._padding:
                own = self._padding.actions(own, part.action_masks())
            try:
                self._latest[place], *others = part.step(own)
            except InvalidActionError as error:
                raise InvalidActionError(
                    f"In the setting '{self.settings[place]}': {error} The settings before it "
                    "have stepped, so call reset()."
                ) from error
            steps.append(others)
        rewards, terminated, truncated, infos = zip(*steps, strict=True)
        flags = self._joined(terminated), self._joined(truncated)
        return self._observation(), self._joined(rewards), *flags, self._info(infos)

    def _joined(self, parts: Sequence[Any]) -> Array:
        """The parts' rows in the copies' order. Where a part is None, they are zeros."""
        known = [one for one in parts if one is not None]
        joined = np.zeros((self.num_envs, *known[0].shape[1:]), np.result_type(*known))
        if joined.dtype == object:
            joined[:] = None
        for rows, one in zip(self._rows, parts, strict=True):
            if one is not None:
                joined[rows] = one
        return joined

    def _observation(self) -> Any:
        if self._padding is None:
            is_dict = isinstance(self._latest[0], dict)
            return self._info(self._latest) if is_dict else self._joined(self._latest)
        padded = self._padding.blank(self.num_envs)
        for rows, own in zip(self._rows, self._latest, strict=True):
            self._padding.write(padded, rows, own)
        return padded

    def _info(self, infos: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """As ever in Gymnasium, ``_key`` is false for the copies that lack ``key``."""
        joined, padding = dict[str, Any](), self._padding
        for key in dict.fromkeys(key for info in infos for key in info):
            parts: list[Any] = [info.get(key) for info in infos]
            if any(isinstance(one, dict) for one in parts):
                joined[key] = self._info([one or {} for one in parts])
                continue
            if padding and key == "action_mask":
                parts = [one if one is None else padding.mask(one) for one in parts]
            joined[key] = self._joined(parts)
            if padding and key == "final_obs":
                for env, last in enumerate(joined[key]):
                    joined[key][env] = last and padding.observation(last)
        return joined

    def action_masks(self) -> Array:
        """(copies, actions) true for those that are worth choosing."""
        masks = [part.action_masks() for part in self._parts]
        return self._joined([self._padding.mask(one) for one in masks] if self._padding else masks)

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        frames, count = [part.render() for part in self._parts], len(self._parts)
        return tuple(frames[env % count][env // count] for env in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        for part in getattr(self, "_parts", ()):  # Gymnasium 1.1 closes it even if __init__ raised
            part.close()
