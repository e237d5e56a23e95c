"""The native vector environment of Dispatch and Offers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from locker_gym.arrays import Array
from locker_gym.envs.dispatch import DispatchEnv
from locker_gym.envs.driven_group import DrivenGroup
from locker_gym.envs.offers.env import OffersEnv
from locker_gym.envs.vector import NativeVectorEnv, Seeds
from locker_gym.errors import InvalidActionError
from locker_gym.mdp.problem import Problem
from locker_gym.scenarios.bundled import as_scenario


class PlannerDrivenVectorEnv(NativeVectorEnv):
    """Many of Dispatch or Offers. Given the same seeds and actions, they agree with single ones.

    Args:
        num_envs, autoreset_mode, render_mode, max_episode_steps: as for ``LockerVectorEnv``.
        threads: how many run the planner; by default one for each core, and at most four.
        **options: as for the single environment.

    Attributes:
        envs: the single environments. Read them, but step and reset them only from here.
    """

    env_type: type[DispatchEnv | OffersEnv]

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(num_envs, autoreset_mode, render_mode, max_episode_steps)
        if not isinstance(options.get("scenario"), Problem | None):
            options["scenario"] = as_scenario(options["scenario"])  # so that it is read once
        options["render_mode"] = render_mode
        self.envs = [self.env_type(**options) for _ in range(self.num_envs)]
        self._group, first = DrivenGroup(self.envs, threads), self.envs[0]
        self.threads, self.scenario = self._group.threads, first.scenario
        self.reward_scale, self.cost_parts = first.reward_scale, first.cost_parts
        self._set_spaces(first.observation_space, first.action_space)
        self._observations: dict[int, Any] = {}
        self._last_costs: dict[int, dict[str, float]] = {}  # of episodes that were reset at once
        self._has_episodes = False

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Environment i gets ``seed + i``, or ``seed[i]``. The one option is ``reset_mask``."""
        seeds = self._seeds_to_reset(seed, options, self._has_episodes)
        self._has_episodes, self._last_costs = False, {}
        infos = self._note(self._group.reset(seeds))
        self._ended[list(seeds)], self._steps[list(seeds)], self._has_episodes = False, 0, True
        return self._observation(), self._batched(infos)

    def step(self, actions: ArrayLike) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        self._require_episodes(self._has_episodes)
        self._require_resets()
        group, chosen = self._group, self._split(actions)
        resets = group.resets(dict.fromkeys(self._ended.nonzero()[0].tolist()))
        works = group.steps({env: one for env, one in enumerate(chosen) if env not in resets})
        self._has_episodes, self._last_costs = False, {}  # until all have stepped
        results = group.run(works | resets)

        rewards, terminated = np.zeros(self.num_envs), np.zeros(self.num_envs, bool)
        for env in works:
            rewards[env], terminated[env] = results[env][1:3]
        truncated, infos, final = self._count_step(terminated), self._note(results), {}
        if self.autoreset_mode != AutoresetMode.SAME_STEP:
            self._ended = terminated | truncated
        elif ended := (terminated | truncated).nonzero()[0].tolist():
            final = self._endings(ended, infos)
            infos |= self._note(group.reset(dict.fromkeys(ended)))
        self._has_episodes = True
        return self._observation(), rewards, terminated, truncated, self._batched(infos) | final

    def _split(self, actions: ArrayLike) -> list[Any]:
        shape = self.action_space.shape
        try:
            chosen = np.asarray(actions)
        except ValueError as error:
            raise InvalidActionError(f"Actions are an array of shape {shape}.") from error
        if chosen.shape != shape:
            raise InvalidActionError(f"Actions are an array of shape {shape}, not {chosen.shape}.")
        return list(chosen.tolist() if chosen.ndim == 1 else chosen)

    def _note(self, results: Mapping[int, Sequence[Any]]) -> dict[int, dict[str, Any]]:
        """Keep the observations of some resets or steps, and return their infos."""
        self._observations |= {env: result[0] for env, result in results.items()}
        return {env: result[-1] for env, result in results.items()}

    def _observation(self) -> Any:
        rows = list(self._observations.values())
        if isinstance(rows[0], dict):
            return {key: np.array([row[key] for row in rows]) for key in rows[0]}
        return np.array(rows)

    def _endings(self, ended: list[int], infos: dict[int, dict[str, Any]]) -> dict[str, Any]:
        self._last_costs = {env: self.envs[env].step_costs() for env in ended}
        observations, mask = np.full(self.num_envs, None, object), np.zeros(self.num_envs, bool)
        for env in ended:
            observations[env], mask[env] = self._observations[env], True
        last = self._batched({env: infos[env] for env in ended})
        final = {"final_obs": observations, "final_info": last}
        return final | {f"_{key}": mask.copy() for key in final}

    def _batched(self, infos: Mapping[int, dict[str, Any]]) -> dict[str, Any]:
        """As Gymnasium batches them. Its own way takes as long as a tenth of a step."""
        rows, batched = list(infos.values()), dict[str, Any]()
        if len(rows) < self.num_envs or any(row.keys() != rows[0].keys() for row in rows):
            for env, info in infos.items():
                batched = self._add_info(batched, info, env)
            return batched
        for key, first in rows[0].items():
            if isinstance(first, dict):
                batched[key] = self._batched({env: info[key] for env, info in infos.items()})
            elif isinstance(first, int | float):
                batched[key] = np.array([row[key] for row in rows])
            else:
                for env, info in infos.items():
                    batched = self._add_info(batched, {key: info[key]}, env)
            batched[f"_{key}"] = np.ones(self.num_envs, bool)
        return batched

    def action_masks(self) -> Array:
        """Each environment's, as a row."""
        return np.array([env.action_masks() for env in self.envs])

    def step_costs(self) -> dict[str, Array]:
        """The latest step's cost by part, each (envs,)."""
        self._require_episodes(self._has_episodes)
        rows = [self._last_costs.get(one) or env.step_costs() for one, env in enumerate(self.envs)]
        return {part: np.array([row[part] for row in rows]) for part in self.cost_parts}

    def problem(self, env: int) -> Problem:
        """All that is known before one environment's episode starts."""
        self._require_episodes(self._has_episodes)
        return self.envs[self._index(env)].problem

    def state(self, env: int) -> Any:
        """One environment's present state."""
        self._require_episodes(self._has_episodes)
        return self.envs[self._index(env)].state

    # These three are those of Gymnasium's SyncVectorEnv, which ``make_vec`` gave in release 0.3.0.

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each environment's attribute, or the result of its method."""
        found = [getattr(env, name) for env in self.envs]
        return tuple(one(*args, **kwargs) if callable(one) else one for one in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """``values`` is one for all the environments, or a list or tuple with one for each."""
        each = values if isinstance(values, list | tuple) else [values] * self.num_envs
        for env, value in list(zip(self.envs, each, strict=True)):
            setattr(env, name, value)

    def render(self) -> tuple[Any, ...] | None:
        return None if self.render_mode is None else self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        for env in getattr(self, "envs", ()):  # Gymnasium 1.1 closes it even if __init__ raised
            env.close()


class DispatchVectorEnv(PlannerDrivenVectorEnv):
    env_type = DispatchEnv


class OffersVectorEnv(PlannerDrivenVectorEnv):
    env_type = OffersEnv
