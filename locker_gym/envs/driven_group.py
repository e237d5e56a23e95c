"""Environments in which the planner drives, stepped side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

from locker_gym.envs._driving.jobs import JobRunner
from locker_gym.envs.planner_driven import PlannerDrivenEnv, Start, Step
from locker_gym.envs.threads import default_threads
from locker_gym.errors import InvalidActionError
from locker_gym.limits import checked_number

_MOST_THREADS = 4  # by default; over a quarter of the work is Python, so more would only wait


class DrivenGroup:
    """Their searches and driving run in threads, and each plays just what it would alone.

    Args:
        envs: of one class, with no wrapper. An override of ``step`` or ``reset`` is not called.
        threads: by default one for each core, or ``OMP_NUM_THREADS``, and at most four.
    """

    def __init__(self, envs: Sequence[PlannerDrivenEnv], threads: int | None = None) -> None:
        asked = min(default_threads(), _MOST_THREADS) if threads is None else threads
        self.threads: int = min(checked_number("threads", asked, whole=True, least=1), len(envs))
        self.envs, self._jobs = envs, JobRunner(len(envs), self.threads)

    def reset(self, seeds: Mapping[int, int | None]) -> dict[int, Start]:
        """Reset some of them, each with its seed."""
        return self.run(self.resets(seeds))

    def step(self, actions: Mapping[int, Any]) -> dict[int, Step]:
        """Step some of them, each with its action."""
        return self.run(self.steps(actions))

    def resets(self, seeds: Mapping[int, int | None]) -> dict[int, Any]:
        """The work of ``reset``, for ``run``."""
        return {env: self.envs[env].resetting(seed, None) for env, seed in seeds.items()}

    def steps(self, actions: Mapping[int, Any]) -> dict[int, Any]:
        """The work of ``step``, for ``run``. It checks all the actions, and takes none yet."""
        works = {}
        for env in sorted(actions, key=lambda env: not self.envs[env].has_long_step()):
            try:
                works[env] = self.envs[env].stepping(actions[env])
            except InvalidActionError as error:
                raise InvalidActionError(f"Environment {env}: {error}") from None
        return works

    def run(self, works: Mapping[int, Any]) -> dict[int, Any]:
        """Returns the results, in the order of the environments."""
        return dict(sorted(self._jobs.finish(works).items()))
