"""locker-gym's own observation of a state, whatever an environment's wrappers make of it."""

from collections.abc import Container
from typing import Any

from locker_gym.arrays import Array
from locker_gym.envs.single import LockerEnv
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State


class PlainObserver:
    """Observes the states of one problem. Of the optional keys, it gives those among ``keys``."""

    def __init__(self, problem: Problem, keys: Container[str] = ()) -> None:
        self._simulator = LockerEnv(
            problem, observe_traffic="traffic" in keys, observe_stop_times="stop_times" in keys
        )
        self.space: Any = self._simulator.observation_space

    def __call__(self, state: State) -> dict[str, Array]:
        return self._simulator.reset(options={"state": state})[0]
