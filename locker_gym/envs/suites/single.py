"""A suite as one environment."""

from typing import Any

import gymnasium as gym
from gymnasium.error import ResetNeeded

from locker_gym.arrays import Array
from locker_gym.envs.single import LockerEnv
from locker_gym.envs.suites.catalog import SUITES
from locker_gym.envs.suites.padding import padding_of
from locker_gym.envs.suites.settings import setting_arguments

_FORWARDED = ("problem", "state", "reward_scale", "summary", "step_costs", "routes", "history")


class SuiteEnv(gym.Env[Any, Any]):
    """``gym.make("LockerSuite/PaperTrain-v0")``. Each episode plays one of a suite's settings.

    Of n settings, a seed plays number ``seed % n``, and a reset without a seed draws one.
    ``locker_gym.SUITES`` has each id's ``settings``. In the suites that are played stop by stop,
    stops keep their numbers, masked stops pad the spaces, and the keys of absent rules are zeros.
    ``walks`` then has a row for each stop, and comes only with ``observe_stop_times``.
    Choosing a padding stop is illegal. Only where every real stop is legal, as at the start of a
    day, does it mean the depot and cost no penalty, though ``on_invalid="raise"`` still raises.

    Args:
        **options: ``on_invalid``, ``numeric_info``, ``observe_stop_times`` and ``render_mode``, or
            Dispatch's ``actions``.

    Attributes:
        envs: by the setting's name, its own environment, which has no padding.
        setting: the name of this episode's. ``problem``, ``state`` and ``reward_scale`` are those
            of its environment.
    """

    metadata = LockerEnv.metadata

    def __init__(self, suite: str, **options: Any) -> None:
        self.envs: dict[str, Any] = {
            name: gym.make(SUITES[suite].env, disable_env_checker=True, **arguments).unwrapped
            for name, arguments in setting_arguments(suite, options).items()
        }
        self.suite, self.setting, self.render_mode = suite, "", options.get("render_mode")
        self.padding = padding_of(suite, options)
        spaces = self.padding or next(iter(self.envs.values()))
        self.observation_space, self.action_space = spaces.observation_space, spaces.action_space

    def setting_of(self, seed: int) -> str:
        return list(self.envs)[seed % len(self.envs)]

    @property
    def _env(self) -> Any:
        if not self.setting:
            raise ResetNeeded("There is no episode yet: call reset() first.")
        return self.envs[self.setting]

    def __getattr__(self, name: str) -> Any:
        if name not in _FORWARDED:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self._env, name)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self.setting = self.setting_of(seed)
        return self._padded(*self._env.reset(seed=seed, options=options))

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        if self.padding:
            action = self.padding.actions(action, self._env.action_masks())
        observation, reward, terminated, truncated, info = self._env.step(action)
        observation, info = self._padded(observation, info)
        return observation, reward, terminated, truncated, info

    def _padded(self, observation: Any, info: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        if self.padding is None:
            return observation, info
        mask = self.padding.mask(info["action_mask"])
        return self.padding.observation(observation), info | {"action_mask": mask}

    def action_masks(self) -> Array:
        masks: Array = self._env.action_masks()
        return self.padding.mask(masks) if self.padding else masks

    def render(self) -> Any:
        return self._env.render()

    def close(self) -> None:
        for env in self.envs.values():
            env.close()
