"""Agents in a suite, where some read the padded observation and others the setting's own."""

from typing import Any

from gymnasium import spaces

from locker_gym.agents.sb3.agent import SB3Agent
from locker_gym.envs.observation import with_keys
from locker_gym.envs.suites.padding import Padding
from locker_gym.evaluation.digests import is_ours
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State


def padded_agent(suite: str, env: Any, agent: Any) -> "PaddedAgent | None":
    """For a model that was trained on a suite's spaces, and for a user's own agent."""
    if not is_ours(agent.act):
        return PaddedAgent(agent, Padding(suite, "stop_times" in env.observation_space.spaces))
    if not isinstance(agent, SB3Agent):
        return None
    trained = agent.model.observation_space
    for padding in (Padding(suite), Padding(suite, stop_times=True)):
        space = padding.observation_space
        if trained.shape == (spaces.flatdim(space),) or (
            isinstance(trained, spaces.Dict)
            and all(
                key in space.spaces and space[key].shape == trained[key].shape for key in trained
            )
            and ("stop_times" in trained.spaces) == ("stop_times" in space.spaces)
            and agent.model.action_space == padding.action_space
        ):
            return PaddedAgent(_PaddedModel(agent, space), padding)
    return None


class PaddedAgent:
    """Plays in a setting's own environment, and shows ``agent`` what the suite would."""

    def __init__(self, agent: Any, padding: Padding) -> None:
        self._agent, self._padding = agent, padding

    def check_supported(self, problem: Problem) -> None:
        if check := getattr(self._agent, "check_supported", None):
            check(problem)

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        self._problem = problem
        self._agent.reset(problem, seed=seed)

    def act(self, observation: Any, state: State) -> Any:
        keys = self._padding.observation_space.spaces
        own = with_keys(observation, keys, self._problem, state)
        seen = self._padding.observation(own)
        return self._padding.actions(self._agent.act(seen, state), own["action_mask"])


class _PaddedModel(SB3Agent):
    """Its spaces are the suite's, so they need not fit the problem's."""

    def __init__(self, agent: SB3Agent, space: spaces.Dict) -> None:
        vars(self).update(vars(agent))
        self._space = space

    def check_supported(self, problem: Problem) -> None:
        pass

    @property
    def _chooses_stops(self) -> bool:
        return False

    def keyed_space(self, observation: Any, problem: Problem) -> spaces.Dict:
        trained = self.model.observation_space
        return trained if isinstance(trained, spaces.Dict) else self._space
