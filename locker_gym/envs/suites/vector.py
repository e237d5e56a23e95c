"""A suite as a vector environment, which joins one vector environment for each setting."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from locker_gym.arrays import Array
from locker_gym.envs.suites.catalog import SUITES
from locker_gym.envs.suites.padding import padding_of
from locker_gym.envs.suites.settings import setting_arguments
from locker_gym.errors import InputError, InvalidActionError
from locker_gym.limits import checked_number


class SuiteVectorEnv(VectorEnv):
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
        **options: Any,
    ) -> None:
        own = {key: options.pop(key) for key in ("threads", "max_episode_steps") if key in options}
        arguments, env_id = setting_arguments(suite, options), SUITES[suite].env
        self.num_envs, count = checked_number("num_envs", num_envs, whole=True), len(arguments)
        if self.num_envs < count:
            raise InputError(
                f"{suite} has {count} settings, so it needs at least {count} copies. With "
                "vectorization_mode='sync', fewer copies draw a setting for each episode."
            )
        self.metadata = {"autoreset_mode": AutoresetMode(autoreset_mode)}
        is_native = gym.spec(env_id).vector_entry_point is not None
        own |= self.metadata if is_native else {"vector_kwargs": dict(self.metadata)}
        self._rows = [slice(first, None, count) for first in range(count)]
        self._parts: list[Any] = [
            gym.make_vec(env_id, len(range(self.num_envs)[rows]), **own, **one)
            for rows, one in zip(self._rows, arguments.values(), strict=True)
        ]
        first = self._parts[0]
        self.metadata, self.render_mode = dict(first.metadata), first.render_mode
        self._padding = padding = padding_of(suite, options)
        self.single_observation_space = (
            padding.observation_space if padding else first.single_observation_space
        )
        self.single_action_space = padding.action_space if padding else first.single_action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.settings = [list(arguments)[env % count] for env in range(self.num_envs)]
        self.reward_scale = self._joined(
            [np.broadcast_to(_of_copies(one, "reward_scale"), one.num_envs) for one in self._parts]
        )
        self._latest: list[Any] = [None] * count  # each part's observation

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Copy i gets ``seed + i``, or ``seed[i]``. The one option is ``reset_mask``."""
        options = dict(options or {})
        chosen = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if options:
            raise InputError(f"The only reset option here is 'reset_mask', not {list(options)}.")
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} bools.")
        if not chosen.all() and any(one is None for one in self._latest):
            raise gym.error.ResetNeeded("The first reset() has to reset every environment.")
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            seed = [None if seed is None else int(seed) + env for env in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds were given for {self.num_envs} environments.")
        infos: list[dict[str, Any]] = [{} for _ in self._parts]
        for place, (rows, part) in enumerate(zip(self._rows, self._parts, strict=True)):
            # A native one gives the masks of all its copies, even if it resets none of them.
            if chosen[rows].any() or self._padding:
                mask = None if chosen.all() else {"reset_mask": chosen[rows].copy()}
                self._latest[place], infos[place] = part.reset(seed=list(seed[rows]), options=mask)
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
        masks = [np.asarray(_of_copies(part, "action_masks")) for part in self._parts]
        return self._joined([self._padding.mask(one) for one in masks] if self._padding else masks)

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        frames, count = [part.render() for part in self._parts], len(self._parts)
        return tuple(frames[env % count][env // count] for env in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        for part in getattr(self, "_parts", ()):  # Gymnasium 1.1 closes it even if __init__ raised
            part.close()


def _of_copies(part: Any, name: str) -> Any:
    """An attribute, or what a method returns, from a native vector environment or Gymnasium's."""
    if isinstance(part, gym.vector.SyncVectorEnv):
        return part.call(name)
    found = getattr(part, name)
    return found() if callable(found) else found
