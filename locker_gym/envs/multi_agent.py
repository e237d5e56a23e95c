"""The PettingZoo environment, in which each van is an agent."""

import copy
import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from locker_gym.arrays import Array
from locker_gym.envs.single import _RESET_OPTIONS, LockerEnv
from locker_gym.errors import InputError, InvalidActionError, require

require("pettingzoo", "multi-agent", "LockerAECEnv")

from pettingzoo import AECEnv  # noqa: E402


class LockerAECEnv(AECEnv[str, dict[str, Any], int | None]):
    """Vans decide in turn, as they become free, and each receives the team's reward.

    An observation has two keys. ``"observation"`` is the single environment's, which is from the
    viewpoint of the van that decides. ``"action_mask"`` is all 0 for the other vans. A van that has
    retired is not asked again, but it stays an agent until the episode ends.

    Args:
        env: an id, or a single environment, which may have wrappers.
        **options: the arguments for that id.

    Attributes:
        single: the environment that plays the episodes. Its ``unwrapped`` has the ``problem``, the
            ``state`` and the ``routes()``.
    """

    def __init__(self, env: str | gym.Env[Any, Any], **options: Any) -> None:
        super().__init__()
        if options and not isinstance(env, str):
            raise InputError(f"The arguments {list(options)} go with an id, not an environment.")
        self.single = gym.make(env, **options) if isinstance(env, str) else env
        core = getattr(self.single, "unwrapped", None)
        if not isinstance(core, LockerEnv):
            raise InputError(f"{env!r} is neither a locker-gym id nor such an environment.")
        self._core = core
        self.metadata = core.metadata | {"name": "locker_gym_v0", "is_parallelizable": False}
        self.render_mode = core.render_mode
        self.possible_agents = [f"van_{number}" for number in range(core.scenario.fleet.vehicles)]
        self.agents: list[str] = []
        n_stops, seen = core.scenario.n_stops, self.single.observation_space
        # Each agent has spaces of its own, so that seeding one leaves the others alone.
        self.action_spaces = {agent: gym.spaces.Discrete(n_stops) for agent in self.possible_agents}
        self.observation_spaces = {
            agent: gym.spaces.Dict(
                observation=copy.deepcopy(seen), action_mask=gym.spaces.MultiBinary(n_stops)
            )
            for agent in self.possible_agents
        }
        self.state_space = gym.spaces.flatten_space(seen)
        self._latest: Any = None
        self._is_up_to_date = False  # with the single environment, which a Ctrl-C can leave ahead

    def observation_space(self, agent: str) -> gym.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> gym.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        """Start an episode. The options are those of ``LockerEnv.reset``."""
        options = options or {}
        # PettingZoo requires that any option is accepted, so an unknown one is no error here.
        if unknown := [key for key in options if key not in _RESET_OPTIONS]:
            warnings.warn(f"The unknown reset options {unknown} are ignored.", stacklevel=2)
        known = {key: options[key] for key in _RESET_OPTIONS if key in options}
        self._is_up_to_date, self.agents = False, []
        observation, info = self.single.reset(seed=seed, options=known)
        self.agents = list(self.possible_agents)
        self._cumulative_rewards = dict.fromkeys(self.agents, 0.0)
        self._share(observation, 0.0, False, False, info)
        self._is_up_to_date = True

    def step(self, action: int | None) -> None:
        if not (self._is_up_to_date and self.agents):
            raise ResetNeeded("No episode is running: call reset() first.")
        agent = self.agent_selection
        has_ended = self.terminations[agent] or self.truncations[agent]
        if has_ended and action is not None:
            raise InvalidActionError(f"The episode has ended, so {agent}'s only action is None.")
        self._is_up_to_date = False
        if has_ended:
            self._was_dead_step(action)
        else:
            try:
                self._share(*self.single.step(action))
            except InvalidActionError:
                self._is_up_to_date = True
                raise
            self._cumulative_rewards[agent] = 0.0
            self._accumulate_rewards()
        self._is_up_to_date = True

    def _share(
        self, observation: Any, reward: Any, terminated: bool, truncated: bool, info: dict[str, Any]
    ) -> None:
        """Hand the single environment's result to every van, and the turn to the next one."""
        self._latest = observation
        tally = self._core._batch.episodes.fields.tally  # far quicker than building the state
        self.agent_selection = self.possible_agents[tally["vehicle"][0]]
        self.rewards = dict.fromkeys(self.agents, float(reward))
        self.terminations = dict.fromkeys(self.agents, terminated)
        self.truncations = dict.fromkeys(self.agents, truncated)
        common = {key: value for key, value in info.items() if key != "action_mask"}
        self.infos = {agent: dict(common) for agent in self.agents}

    def observe(self, agent: str) -> dict[str, Any]:
        observation = self._observation()
        mask = self._core.action_masks() & (agent == self.agent_selection)
        return {"observation": observation, "action_mask": mask.astype(np.int8)}

    def _observation(self) -> Any:
        if self._latest is None:
            raise ResetNeeded("There is no episode yet: call reset() first.")
        return self._latest

    def state(self) -> Array:
        """The observation as one vector, for a centralised critic."""
        return np.asarray(gym.spaces.flatten(self.single.observation_space, self._observation()))

    def render(self) -> Any:
        return self.single.render()

    def close(self) -> None:
        self.single.close()
