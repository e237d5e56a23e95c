"""The native vector environment."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from locker_gym.arrays import Array
from locker_gym.envs._batch.arrays import ENDED, INVALID, RESET, STEPPED
from locker_gym.envs._batch.batch import Batch
from locker_gym.envs._batch.routes import Routes
from locker_gym.envs._batch.step import accept_actions
from locker_gym.envs._batch.summaries import summaries_of
from locker_gym.envs.setup import make_setup
from locker_gym.envs.single import LockerEnv, Observation
from locker_gym.envs.threads import default_threads
from locker_gym.errors import InputError, InvalidActionError
from locker_gym.files import PathLike
from locker_gym.limits import checked_number
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.roads.search.lanes import WIDE
from locker_gym.scenarios.scenario import Scenario

Seeds = int | Sequence[int | None] | None
_ENVS_WORTH_A_THREAD = 2 * WIDE


class NativeVectorEnv(VectorEnv):
    """The arguments and the checks that our vector environments share."""

    metadata = {  # noqa: RUF012
        **LockerEnv.metadata,
        "render_modes": ["rgb_array", "ansi"],
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int,
        autoreset_mode: AutoresetMode | str,
        render_mode: str | None,
        max_episode_steps: int | None,
    ) -> None:
        self.num_envs = checked_number("num_envs", num_envs, whole=True, least=1)
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode must be rgb_array or ansi, not {render_mode!r}.")
        self.render_mode = render_mode
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.max_episode_steps = max_episode_steps
        if max_episode_steps is not None:
            checked_number("max_episode_steps", max_episode_steps, whole=True, least=1)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self._ended, self._steps = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, int)

    def _set_spaces(self, observations: spaces.Space[Any], actions: spaces.Space[Any]) -> None:
        self.single_observation_space, self.single_action_space = observations, actions
        self.observation_space = batch_space(observations, self.num_envs)
        self.action_space = batch_space(actions, self.num_envs)

    def _seeds_to_reset(
        self, seed: Seeds, options: dict[str, Any] | None, has_episodes: bool
    ) -> dict[int, int | None]:
        """The environments that a call of ``reset`` is for, each with its seed."""
        options = dict(options or {})
        chosen = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if options:
            raise InputError(f"The only reset option here is 'reset_mask', not {list(options)}.")
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} bools.")
        if not (has_episodes or chosen.all()):
            raise ResetNeeded(
                "The first reset(), or one after an interruption, has to reset every environment."
            )
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            seed = [None if seed is None else seed + env for env in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds were given for {self.num_envs} environments.")
        envs = np.flatnonzero(chosen).tolist()
        return {env: None if (one := seed[env]) is None else int(one) for env in envs}

    def _require_episodes(self, has_episodes: bool) -> None:
        if not has_episodes:
            raise ResetNeeded(
                "No episode has begun, or a call was interrupted: call reset() first."
            )

    def _require_resets(self) -> None:
        if self.autoreset_mode == AutoresetMode.DISABLED and self._ended.any():
            waiting = np.flatnonzero(self._ended).tolist()
            raise ResetNeeded(f"Environments {waiting} have ended: reset them with 'reset_mask'.")

    def _count_step(self, terminated: Array) -> Array:
        """Returns which episodes have reached ``max_episode_steps``."""
        if self.max_episode_steps is None:
            return np.zeros(self.num_envs, bool)
        self._steps += ~self._ended
        truncated = self._steps >= self.max_episode_steps
        self._steps[terminated | truncated] = 0
        return truncated

    def _index(self, env: int) -> int:
        try:
            return range(self.num_envs)[operator.index(env)]
        except (IndexError, TypeError):
            raise IndexError(
                f"The environments are 0 to {self.num_envs - 1}, not {env!r}."
            ) from None


class LockerVectorEnv(NativeVectorEnv):
    """Many ``LockerEnv`` in batched arrays. Given the same seeds and actions, they agree exactly.

    Args:
        num_envs: how many.
        autoreset_mode: any of Gymnasium's three.
        threads: how many step them; by default one for each core, or ``OMP_NUM_THREADS``.
        render_mode: ``"rgb_array"`` or ``"ansi"``.
        max_episode_steps: if given, episodes are truncated after so many steps.
        **options: as for ``LockerEnv``.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenario | Problem | PathLike | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(num_envs, autoreset_mode, render_mode, max_episode_steps)
        same_step = self.autoreset_mode == AutoresetMode.SAME_STEP
        asked = default_threads() if threads is None else threads
        most = max(self.num_envs // _ENVS_WORTH_A_THREAD, 1)
        self.threads: int = min(checked_number("threads", asked, whole=True, least=1), most)
        setup = make_setup(scenario, **options)
        self._batch = Batch(setup, self.num_envs, WIDE, self.threads, same_step)
        self.scenario = self._batch.setup.scenario
        self.reward_scale = self._batch.setup.units.cost
        self.cost_parts = self._batch.cost_parts
        self._set_spaces(self._batch.observation_space(), spaces.Discrete(self.scenario.n_stops))
        self._is_seeded, self._everywhere = False, np.ones(self.num_envs, bool)
        self._last_routes: dict[int, Routes] = {}
        self._viewers: list[Any] = []

    def reset(
        self, *, seed: Seeds = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Environment i gets ``seed + i``, or ``seed[i]``. The one option is ``reset_mask``."""
        seeds = self._seeds_to_reset(seed, options, self._batch.has_episodes)
        envs = list(seeds)
        generators = {
            env: seeding.np_random(one)[0]
            for env, one in seeds.items()
            if one is not None or not self._is_seeded
        }
        self._batch.begin_reset()
        for env, generator in generators.items():
            self._batch.seed(env, generator)
        self._batch.command(RESET, envs)
        self._is_seeded, self._ended[envs], self._steps[envs] = True, False, 0
        self._last_routes = {}
        self._batch.has_episodes = True
        return self._batch.observation(), self._info()

    def step(self, actions: ArrayLike) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        batch, exchange = self._begun(), self._batch.exchange
        self._require_resets()
        self._write_commands(actions)
        batch.has_episodes = False  # until all have stepped, and their endings are noted
        batch.step()

        rewards, flags = exchange.rewards.copy(), exchange.flags.copy()
        terminated, invalid = flags[ENDED], flags[INVALID]
        truncated = self._count_step(terminated)
        ended = terminated | truncated
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            self._last_routes = {}
            final = self._end_episodes(terminated, truncated, invalid) if ended.any() else {}
            info = self._info(invalid & ~ended, ~ended) | final
        else:
            info = self._info(invalid, flags[STEPPED])
            if not batch.setup.has_numeric_info and len(envs := terminated.nonzero()[0]):
                info |= self._summaries(batch.episodes.fields.tally, terminated, batch.routes(envs))
            self._ended = ended
        batch.has_episodes = True
        return batch.observation(), rewards, terminated, truncated, info

    def _info(self, invalid: Array | None = None, stepped: Array | None = None) -> dict[str, Any]:
        """The entries for the episodes as they now stand. Those that just began have no step."""
        batch, everywhere = self._batch, self._everywhere.copy()
        info: dict[str, Any] = {"action_mask": batch.envs.mask.copy(), "_action_mask": everywhere}
        if batch.setup.has_numeric_info:
            info |= _with_masks(
                {"invalid_action": ~everywhere if invalid is None else invalid}, everywhere
            )
            return info | self._summaries(batch.episodes.fields.tally, everywhere)
        if invalid is not None:
            info |= {"invalid_action": invalid, "_invalid_action": stepped}
        return info

    def _write_commands(self, actions: ArrayLike) -> None:
        try:
            chosen, masks = np.asarray(actions), self._batch.envs.mask
        except ValueError as error:
            raise InvalidActionError(f"Actions are {self.num_envs} whole numbers.") from error
        if chosen.shape != (self.num_envs,) or chosen.dtype.kind not in "iu":
            raise InvalidActionError(
                f"Actions are {self.num_envs} whole numbers, not {chosen.shape} of {chosen.dtype}."
            )
        self._batch.exchange.commands[:] = chosen
        if not accept_actions(self._batch.exchange.commands, self._ended, masks.shape[1]):
            raise InvalidActionError(f"An action is a stop number from 0 to {masks.shape[1] - 1}.")
        if self._batch.setup.raises_on_invalid:
            illegal = (masks[np.arange(self.num_envs), chosen] == 0) & ~self._ended
            if illegal.any():
                env = int(illegal.argmax())
                raise InvalidActionError(f"Action {chosen[env]} is illegal in environment {env}.")

    def _summaries(
        self, tallies: Array, present: Array, routes: Sequence[Routes] = ()
    ) -> dict[str, Any]:
        """``LockerEnv.summary`` for the ``present`` environments, batched as Gymnasium does."""
        parts, counts = self.cost_parts, self._batch.counts
        cost, metres, *rows = summaries_of(tallies, present, len(parts), counts)
        by_part = dict(zip(parts, rows, strict=False))
        values = {"cost": cost, "costs": by_part, "distance_m": metres}
        if "costs" in self._batch.setup.as_info(values):
            _with_masks(by_part, present)
        values.update(zip(counts, rows[len(parts) :], strict=True))
        if routes:
            values["routes"] = batched = np.empty(self.num_envs, object)
            for env, own in zip(present.nonzero()[0].tolist(), routes, strict=True):
                batched[env] = own
        return _with_masks(values, present)

    def _end_episodes(self, terminated: Array, truncated: Array, invalid: Array) -> dict[str, Any]:
        """The final observations and infos. The kernel has reset the episodes that terminated."""
        batch, ended, cut_short = self._batch, terminated | truncated, truncated & ~terminated
        observations = np.full(self.num_envs, None, object)
        masks, tallies = np.zeros_like(batch.envs.mask), batch.endings.tally
        present = batch.observation() if cut_short.any() else {}
        for env in np.flatnonzero(ended).tolist():
            own = {key: rows[env] for key, rows in present.items()}
            observations[env] = own if cut_short[env] else batch.last_observation(env)
            masks[env] = observations[env]["action_mask"]
            self._last_routes[env] = batch.routes([env], of_ending=not cut_short[env])[0]
        if present:
            tallies[cut_short] = batch.episodes.fields.tally[cut_short]
            step_costs = batch.envs.step_costs.copy()
            batch.command(RESET, np.flatnonzero(cut_short))
            batch.envs.step_costs[...] = step_costs
        last = _with_masks({"action_mask": masks, "invalid_action": invalid & ended}, ended)
        if batch.setup.has_numeric_info:
            last |= self._summaries(tallies, ended)
        elif terminated.any():
            routes = [self._last_routes[env] for env in np.flatnonzero(terminated).tolist()]
            last |= self._summaries(tallies, terminated, routes)
        return _with_masks({"final_obs": observations, "final_info": last}, ended)

    def action_masks(self) -> Array:
        """(envs, stops) true for the legal actions."""
        return self._batch.envs.mask.astype(bool)

    def step_costs(self) -> dict[str, Array]:
        """The latest step's cost by part, each (envs,)."""
        return dict(zip(self.cost_parts, self._begun().envs.step_costs.T.copy(), strict=False))

    def routes(self, env: int) -> Routes:
        """Each vehicle's stops so far. Right after an episode's last step, they are its own."""
        batch, env = self._begun(), self._index(env)
        return self._last_routes.get(env) or batch.routes([env])[0]

    def problem(self, env: int) -> Problem:
        """All that is known before one environment's day starts."""
        return self._begun().problem(self._index(env))

    def state(self, env: int) -> State:
        """One environment's present state."""
        return self._begun().state(self._index(env))

    def _begun(self) -> Batch:
        self._require_episodes(self._batch.has_episodes)
        return self._batch

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        from locker_gym.drawing import make_viewer

        while len(self._viewers) < self.num_envs:
            self._viewers.append(make_viewer(self.render_mode, self.metadata["render_fps"]))
        histories = (self._begun().history(env, self.problem(env)) for env in range(self.num_envs))
        return tuple(
            viewer.render(one) for viewer, one in zip(self._viewers, histories, strict=True)
        )

    def close_extras(self, **kwargs: Any) -> None:
        while getattr(self, "_viewers", None):  # Gymnasium 1.1 closes it even if __init__ raised
            self._viewers.pop().close()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewers": []}


def _with_masks(values: dict[str, Any], present: Array) -> dict[str, Any]:
    """Add each key's mask to ``values``, as Gymnasium has them."""
    for mask in _mask_names(*values):
        values[mask] = present.copy()
    return values


@functools.cache
def _mask_names(*names: str) -> list[str]:
    return [f"_{name}" for name in names]
