"""One day of a stop-by-stop environment, in which a dispatcher drives."""

from functools import cached_property
from typing import Any

import numpy as np

from locker_gym.envs._driving.drive import (
    CHOICE,
    CONTROL,
    DAY_OVER,
    DRIVE,
    NEEDS_DRAWS,
    NEEDS_PATHS,
    NEEDS_TABLE,
    Job,
)
from locker_gym.envs._driving.jobs import Work
from locker_gym.envs.single import LockerEnv
from locker_gym.planning.dispatch.dispatcher import Dispatcher
from locker_gym.planning.search.travel_times import Present

_LOG_LENGTH = 512  # actions, after which the kernel hands them over


class Driving:
    """Does in Python the little that the kernel cannot, such as renewing the travel times.

    Args:
        single: it has just been reset.
        sends_all: send every trip as soon as it can leave, so that one ``drive`` ends the day.

    Attributes:
        actions: those that have been taken in ``single``.
    """

    def __init__(self, single: LockerEnv, dispatcher: Dispatcher, sends_all: bool = False) -> None:
        self._single, self.dispatcher, self._sends_all = single, dispatcher, sends_all
        self._control = np.zeros((), CONTROL)
        self.actions: list[int] = []
        self.is_over = False

    @cached_property
    def _job(self) -> Job:
        problem, is_watched = self.dispatcher.problem, self._single.render_mode == "human"
        return Job(
            control=self._control,
            batch=self._single.kernel_arrays,
            dispatch=self.dispatcher.arrays,
            sends_all=self._sends_all,
            table_holds=self.dispatcher.planner.travel.holds,
            present_s=np.zeros(problem.n_stops * problem.traffic.is_random, np.float32),
            log=np.zeros(1 if is_watched else _LOG_LENGTH, np.int64),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_job"}

    def drive(self, *, has_chosen: bool = False) -> Work[None]:
        """Drive on until an empty van needs a trip, or the day is over.

        With ``has_chosen``, the van that decides now has been given its trip, or told to wait.
        """
        control, job, single, dispatcher = self._control, self._job, self._single, self.dispatcher
        planner, control["work"], control["has_chosen"] = dispatcher.planner, DRIVE, has_chosen
        while True:
            planner.release_root()
            single.begin_kernel_steps()
            yield job
            _, outcome, n_actions, *_ = control.item()
            self.actions += job.log[:n_actions].tolist()
            self.is_over = outcome == DAY_OVER
            single.end_kernel_steps(n_actions)
            if outcome in (CHOICE, DAY_OVER):
                return
            if outcome == NEEDS_TABLE:
                planner.cover(Present(planner.time, single.present_traffic(), 0))
            if outcome == NEEDS_PATHS:
                planner.set_state(single.state)
                control["has_paths"] = True
            if outcome == NEEDS_DRAWS:
                dispatcher.set_terms(dispatcher.iterations, False, False, False)

    def search(self, work: int) -> Work[None]:
        """Have the dispatcher do some work, as in ``searches``, where driving has stopped."""
        self._control["work"] = work
        yield self._job

    def take_reward(self) -> float:
        """The sum of ``single``'s rewards since the last call."""
        reward, self._control["reward"] = float(self._control["reward"]), 0.0
        return reward
