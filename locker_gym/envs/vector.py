"""The native vector environment."""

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
from locker_gym.envs.batch import Batch
from locker_gym.envs.setup import make_setup
from locker_gym.envs.single import LockerEnv, Observation
from locker_gym.envs.threads import default_threads, run_together
from locker_gym.envs.world import ENDED, INVALID, RESET
from locker_gym.errors import InputError, InvalidActionError
from locker_gym.files import PathLike
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import COST_PARTS
from locker_gym.mdp.settings import checked_number
from locker_gym.mdp.state import State
from locker_gym.roads.lanes import WIDE
from locker_gym.scenarios.scenario import Scenario

_ENVS_WORTH_A_THREAD = 2 * WIDE


class LockerVectorEnv(VectorEnv):
    """Many ``LockerEnv`` in batched arrays. Given the same seeds and actions, they agree exactly.

    Args:
        num_envs: how many.
        autoreset_mode: any of Gymnasium's three.
        threads: how many step them; by default one for each core, or ``OMP_NUM_THREADS``.
        render_mode: ``"rgb_array"`` or ``"ansi"``.
        **options: as for ``LockerEnv``.
    """

    metadata = {  # noqa: RUF012
        **LockerEnv.metadata,
        "render_modes": ["rgb_array", "ansi"],
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenario | Problem | PathLike | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = checked_number("num_envs", num_envs, whole=True, least=1)
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode must be rgb_array or ansi, not {render_mode!r}.")
        self.render_mode = render_mode
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        same_step = self.autoreset_mode == AutoresetMode.SAME_STEP
        asked = default_threads() if threads is None else threads
        most = max(self.num_envs // _ENVS_WORTH_A_THREAD, 1)
        self.threads: int = min(checked_number("threads", asked, whole=True, least=1), most)
        setup = make_setup(scenario, **options)
        self._batch = Batch(setup, self.num_envs, WIDE, self.threads, same_step)
        self.scenario = self._batch.setup.scenario
        self.reward_scale = self._batch.setup.units.cost
        self.single_observation_space = self._batch.observation_space()
        self.single_action_space = spaces.Discrete(self.scenario.n_stops)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._seeded = np.zeros(self.num_envs, bool)
        self._ended = np.zeros(self.num_envs, bool)
        self._viewers: list[Any] = []

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """Environment i gets ``seed + i``, or ``seed[i]``. The one option is ``reset_mask``."""
        options = dict(options or {})
        chosen = np.asarray(options.pop("reset_mask", np.ones(self.num_envs, bool)))
        if options:
            raise InputError(f"The only reset option here is 'reset_mask', not {list(options)}.")
        if chosen.shape != (self.num_envs,) or chosen.dtype != bool:
            raise InputError(f"reset_mask must be {self.num_envs} bools.")
        if not (chosen | self._seeded).all():
            raise ResetNeeded("The first reset() has to reset every environment.")
        if seed is None or isinstance(seed, int | np.integer):
            super().reset(seed=None if seed is None else int(seed))
            seed = [None if seed is None else seed + env for env in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"{len(seed)} seeds were given for {self.num_envs} environments.")
        envs = np.flatnonzero(chosen).tolist()
        for env in envs:
            if (one := seed[env]) is not None or not self._seeded[env]:
                self._batch.seed(env, seeding.np_random(None if one is None else int(one))[0])
        self._batch.command(RESET, envs)
        self._seeded[:], self._ended[envs] = True, False
        return self._batch.observation(), self._mask_info()

    def step(self, actions: ArrayLike) -> tuple[Observation, Array, Array, Array, dict[str, Any]]:
        batch, out = self._batch, self._batch.world.exchange
        if not self._seeded[0]:
            raise ResetNeeded("No episode is running: call reset() first.")
        if self.autoreset_mode == AutoresetMode.DISABLED and self._ended.any():
            waiting = np.flatnonzero(self._ended).tolist()
            raise ResetNeeded(f"Environments {waiting} have ended: reset them with 'reset_mask'.")
        out.commands[:] = self._checked(actions)
        out.commands[self._ended] = RESET
        run_together(batch.steppers())

        ended = (out.outcomes & ENDED).astype(bool)
        info = self._mask_info() | {
            "invalid_action": (out.outcomes & INVALID).astype(bool),
            "_invalid_action": ~self._ended,
        }
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            if ended.any():
                info |= self._final_entries(ended, info["invalid_action"])
        else:
            self._ended = ended.copy()
            if ended.any():
                info |= self._summaries(ended)
        return batch.observation(), out.rewards.copy(), ended, np.zeros_like(ended), info

    def _mask_info(self) -> dict[str, Any]:
        masks = self._batch.world.exchange.masks.copy()
        return {"action_mask": masks, "_action_mask": np.ones(self.num_envs, bool)}

    def _checked(self, actions: ArrayLike) -> Array:
        chosen, masks = np.asarray(actions), self._batch.world.exchange.masks
        if chosen.shape != (self.num_envs,) or chosen.dtype.kind not in "iu":
            raise InvalidActionError(
                f"Actions are {self.num_envs} whole numbers, not {chosen.shape} of {chosen.dtype}."
            )
        if chosen.min() < 0 or chosen.max() >= masks.shape[1]:
            raise InvalidActionError(f"An action is a stop number from 0 to {masks.shape[1] - 1}.")
        if self._batch.setup.raises_on_invalid:
            illegal = (masks[np.arange(self.num_envs), chosen] == 0) & ~self._ended
            if illegal.any():
                env = int(illegal.argmax())
                raise InvalidActionError(f"Action {chosen[env]} is illegal in environment {env}.")
        return chosen

    def _summaries(self, ended: Array) -> dict[str, Any]:
        """The last infos of the episodes that ended, batched as Gymnasium batches them."""
        tally = self._batch.last_tallies()
        parts = tally["costs"] * ended[:, None]
        routes = np.full(self.num_envs, None, object)
        envs = np.flatnonzero(ended)
        for env, own in zip(envs.tolist(), self._batch.last_routes(envs), strict=True):
            routes[env] = own
        values = {
            "cost": parts.cumsum(axis=1)[:, -1],  # summed in the single environment's order
            "costs": _with_masks(dict(zip(COST_PARTS, parts.T, strict=True)), ended),
            "distance_m": tally["metres"] * ended,
            "lockers_used": tally["lockers_used"] * ended.astype(int),
            "routes": routes,
        }
        return _with_masks(values, ended)

    def _final_entries(self, ended: Array, invalid: Array) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        masks = np.zeros_like(self._batch.world.exchange.masks)
        for env in np.flatnonzero(ended).tolist():
            observations[env] = self._batch.last_observation(env)
            masks[env] = observations[env]["action_mask"]
        last = _with_masks({"action_mask": masks, "invalid_action": invalid & ended}, ended)
        final = {"final_obs": observations, "final_info": last | self._summaries(ended)}
        return _with_masks(final, ended)

    def action_masks(self) -> Array:
        """(envs, stops) true for the legal actions."""
        return self._batch.world.exchange.masks.astype(bool)

    def problem(self, env: int) -> Problem:
        """All that is known before one environment's day starts."""
        return self._begun().problem(env)

    def state(self, env: int) -> State:
        """One environment's present state."""
        return self._begun().state(env)

    def _begun(self) -> Batch:
        if not self._seeded[0]:
            raise ResetNeeded("There is no episode yet: call reset() first.")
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
        while self._viewers:
            self._viewers.pop().close()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_viewers": []}


def _with_masks(values: dict[str, Any], present: Array) -> dict[str, Any]:
    return values | {f"_{name}": present.copy() for name in values}
