"""Playing trials, in the same way here, in a worker process and on a cluster."""

import dataclasses
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from locker_gym.agents.naming import make_agent
from locker_gym.envs.single import LockerEnv
from locker_gym.errors import InputError, MissingExtraError, TooLargeError
from locker_gym.evaluation._running.spec import RunSpec, Trial
from locker_gym.evaluation.episode import play_episode, retrace, start_episode
from locker_gym.mdp.history import History
from locker_gym.roads.days import Day

# An Episode's fields; or "error" and "traceback" if it failed.
Outcome = dict[str, Any]

_KEPT_ENVS = 4
_WARM_UP_DECISIONS = 2


def failure_verb(outcome: Outcome) -> str:
    """A worker that dies leaves no traceback."""
    return "raised" if outcome["traceback"] else "crashed"


class Player:
    """Keeps a run's agents, and its latest environments, from one trial to the next."""

    def __init__(self, run: RunSpec) -> None:
        self.run = run
        self.agents = {name: make_agent(spec) for name, spec in run.agents.items()}
        self._envs: dict[Any, LockerEnv] = {}
        self._warm: set[str] = set()
        self._pools = ThreadpoolController()

    def warm_up(self, trial: Trial) -> list[tuple[str, type[Warning]]]:
        """Take a few untimed decisions, so that compiling and loading count against no agent.

        An agent that refuses the environment raises here, before any long work. Its warnings are
        returned, so that the user hears each once, however many workers there are.
        """
        if trial.agent in self._warm:
            return []
        self._warm.add(trial.agent)
        env, agent = self._env(trial), self.agents[trial.agent]
        observation, _ = start_episode(env, trial.seed, self._day(trial))
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("default", UserWarning)
            try:
                with self._one_thread():
                    agent.reset(env.problem, seed=trial.seed)
                    for _ in range(_WARM_UP_DECISIONS):
                        observation, _, done, _, _ = env.step(agent.act(observation, env.state))
                        if done:
                            break
            except InputError as error:
                kind = TooLargeError if isinstance(error, TooLargeError) else InputError
                label = self.run.label
                raise kind(f"Agent '{trial.agent}' cannot play {label}. {error}") from error
            except MissingExtraError:
                raise
            except (Exception, SystemExit):
                pass  # The episode itself will report it.
        self._pools = ThreadpoolController()  # the agent may have loaded more libraries
        return [(f"Agent '{trial.agent}': {one.message}", one.category) for one in heard]

    def play(self, trial: Trial) -> Outcome:
        env, day = self._env(trial), self._day(trial)
        try:
            self.warm_up(trial)
            with self._one_thread():
                episode = play_episode(env, self.agents[trial.agent], trial.seed, day)
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            text = cause.encode(errors="backslashreplace").decode()
            return {"error": text, "traceback": traceback.format_exc()}
        return {part.name: getattr(episode, part.name) for part in dataclasses.fields(episode)}

    def history(self, trial: Trial, outcome: Outcome) -> History:
        return retrace(self._env(trial), outcome["actions"], trial.seed, self._day(trial))

    def _day(self, trial: Trial) -> Day | None:
        return None if trial.day is None else self.run.days[trial.day].day

    def _env(self, trial: Trial) -> LockerEnv:
        key, run = (trial.options, trial.day), self.run
        if key not in self._envs:
            if len(self._envs) == _KEPT_ENVS:
                del self._envs[next(iter(self._envs))]
            scenario = run.scenario if trial.day is None else run.days[trial.day].scenario
            self._envs[key] = LockerEnv(scenario, **run.switches | dict(trial.options))
        return self._envs[key]

    @contextmanager
    def _one_thread(self) -> Iterator[None]:
        """Even with one job: a sum split among threads rounds differently, and can turn a tie."""
        torch = sys.modules.get("torch")
        before = torch.get_num_threads() if torch else 1
        with self._pools.limit(limits=1):
            if torch:
                torch.set_num_threads(1)
            try:
                yield
            finally:
                if torch:
                    torch.set_num_threads(before)
