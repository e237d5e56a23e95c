"""The base of the environments in which the learner decides and the planner drives."""

import copy
from abc import ABC, abstractmethod
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from locker_gym.arrays import Array
from locker_gym.envs._driving.day import Driving
from locker_gym.envs._driving.jobs import JobRunner, Work
from locker_gym.envs.single import LockerEnv
from locker_gym.limits import checked_number
from locker_gym.mdp.history import History
from locker_gym.mdp.stops import Stops
from locker_gym.planning.dispatch.dispatcher import Dispatcher
from locker_gym.randomness import agent_generator

__all__ = ["PlannerDrivenEnv", "Start", "Step", "Work"]

Start = tuple[Any, dict[str, Any]]
Step = tuple[Any, float, bool, bool, dict[str, Any]]


class PlannerDrivenEnv(gym.Env[Any, Any], ABC):
    """Plays its days in a stop-by-stop environment, in which the planner drives the vans.

    A subclass says what a step decides. It has ``problem`` and ``state``, which agents are given.
    Whatever may drive is a generator of jobs, so that a vector environment can run them in threads.

    Attributes:
        single: the stop-by-stop environment.
        iterations: the planner's effort, as for ``Replan``.
        own_arguments: the names of the arguments that ``LockerEnv`` does not have.
        observation_names: what each number is, where the observation is one array.
        scenario, reward_scale, cost_parts: as for ``LockerEnv``.
    """

    metadata = LockerEnv.metadata
    own_arguments: tuple[str, ...] = ("iterations",)
    observation_names: tuple[str, ...] = ()
    reward_scale: float

    def __init__(self, single: LockerEnv, iterations: int) -> None:
        self.iterations: int = checked_number("iterations", iterations, whole=True, least=1)
        self.single, self.render_mode = single, single.render_mode
        self.scenario, self.cost_parts = single.scenario, single.cost_parts
        self._seeded_from: np.random.Generator | None = None
        self._running, self._jobs = False, JobRunner()

    @abstractmethod
    def _begin(self, options: dict[str, Any] | None) -> Work[Any]:
        """Start an episode, and return its first observation."""

    @abstractmethod
    def _checked(self, action: Any) -> Any:
        """The action in the form that ``_play`` takes, or ``InvalidActionError``."""

    @abstractmethod
    def _play(self, action: Any) -> Work[tuple[Any, float, bool]]:
        """Returns the next observation, the step's cost, and whether the episode has ended."""

    @abstractmethod
    def _charged(self) -> Array:
        """(cost parts,) all that the rewards have charged so far, estimates included."""

    @abstractmethod
    def _info(self) -> dict[str, Any]: ...

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The true cost, its parts and the counts so far."""

    @abstractmethod
    def action_masks(self) -> Array:
        """True for the actions that are worth choosing, as sb3-contrib expects."""

    def draw_stops(self, generator: np.random.Generator) -> Stops | None:
        """A hook for subclasses, as in ``LockerEnv``."""
        return None

    def has_long_step(self) -> bool:
        """Whether the next step will take far longer than most, so that it should start first."""
        return False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Start:
        return self._jobs.finish({0: self.resetting(seed, options)})[0]

    def step(self, action: Any) -> Step:
        return self._jobs.finish({0: self.stepping(action)})[0]

    def resetting(self, seed: int | None, options: dict[str, Any] | None) -> Work[Start]:
        """The work of ``reset``."""
        self._running = False
        super().reset(seed=seed)
        if self._seeded_from is not self.np_random:
            self._seeded_from = self.np_random
            if seed is None:  # drawn from a copy, so that the generator gives LockerEnv's days
                seed = int(copy.deepcopy(self.np_random).integers(2**63))
            self._planner_keys = agent_generator(seed)
        self._observation = yield from self._begin(options)
        self._running = True
        self._charged_before = self._charged_after = self._charged()
        return self.plain_observation(), self._info()

    def stepping(self, action: Any) -> Work[Step]:
        """The work of ``step``. The action is checked at once, before any of it is done."""
        if not self._running:
            raise ResetNeeded("No episode is running: call reset() first.")
        return self._stepping(self._checked(action))

    def _stepping(self, action: Any) -> Work[Step]:
        self._running = False  # a Ctrl-C would leave the day half driven
        self._observation, cost, has_ended = yield from self._play(action)
        self._charged_before, self._charged_after = self._charged_after, self._charged()
        self._running = not has_ended
        return self.plain_observation(), -cost / self.reward_scale, has_ended, False, self._info()

    def plain_observation(self) -> Any:
        """The latest observation, as no wrapper has changed it."""
        if isinstance(self._observation, dict):
            return {key: values.copy() for key, values in self._observation.items()}
        return self._observation.copy()

    def step_costs(self) -> dict[str, float]:
        """The latest step's cost by part. Their sum is minus its reward times ``reward_scale``."""
        self._require_episode()
        costs = self._charged_after - self._charged_before
        return dict(zip(self.cost_parts, costs.tolist(), strict=True))

    def _require_episode(self) -> None:
        if self._seeded_from is None:
            raise ResetNeeded("There is no episode yet: call reset() first.")

    def _start_driving(self, sends_all: bool = False, **options: Any) -> Dispatcher:
        """Make the dispatcher of the day that ``single`` has just been reset to."""
        key = int(self._planner_keys.integers(2**63))
        dispatcher = Dispatcher(self.single.problem, key, self.iterations, **options)
        self._driving = Driving(self.single, dispatcher, sends_all)
        return dispatcher

    @property
    def driven_actions(self) -> list[int]:
        """Those that the planner has taken in ``single`` on the latest day."""
        return self._driving.actions

    def routes(self) -> list[list[int]]:
        return self.single.routes()

    def history(self) -> History:
        return self.single.history()

    def render(self) -> Any:
        return self.single.render()

    def close(self) -> None:
        self.single.close()
