"""What an agent is."""

from abc import ABC, abstractmethod

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.mdp.lookahead import Lookahead
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

# Sets an agent's random stream apart from that of an environment with the same seed.
_AGENT_STREAM = 0xA6E27


class Agent(ABC):
    """Chooses stops. Any object with ``reset`` and ``act`` will do; this base is a convenience.

    After ``reset`` it offers ``self.problem``, ``self.rng`` and ``self.lookahead``.
    """

    _problem: Problem | None = None
    _lookahead: Lookahead | None = None
    _rng: np.random.Generator | None = None

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        """Get ready for an episode."""
        self._problem = problem
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_AGENT_STREAM]))

    @abstractmethod
    def act(self, observation: dict[str, Array], state: State) -> int:
        """The number of the deciding vehicle's next stop."""

    @property
    def problem(self) -> Problem:
        if self._problem is None:
            raise InputError("Call agent.reset(env.unwrapped.problem) before agent.act().")
        return self._problem

    @problem.setter
    def problem(self, problem: Problem) -> None:
        self._problem = problem

    @property
    def rng(self) -> np.random.Generator:
        """The agent's own random stream."""
        if self._rng is None:
            self._rng = np.random.default_rng()
        return self._rng

    @rng.setter
    def rng(self, generator: np.random.Generator) -> None:
        self._rng = generator

    @property
    def lookahead(self) -> Lookahead:
        """Plays plans out on futures drawn from the model."""
        if self._lookahead is None or self._lookahead.problem is not self.problem:
            self._lookahead = Lookahead(self.problem)
        return self._lookahead
