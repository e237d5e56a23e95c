"""Playing trials, in the same way here, in a worker process and on a cluster."""

import functools
import operator
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

from locker_gym.agents.naming import make_agent
from locker_gym.envs.dispatch import DispatchEnv
from locker_gym.envs.suites.catalog import SUITES
from locker_gym.errors import InputError, MissingExtraError
from locker_gym.evaluation._running.given_days import GivenDay
from locker_gym.evaluation._running.spec import RunSpec, Trial
from locker_gym.evaluation._running.suites import padded_agent
from locker_gym.evaluation.environments.adapting import StopByStop, adapt, named_refusal
from locker_gym.evaluation.episode import refuse_yardstick, reset_agent, run_episode, start_episode
from locker_gym.evaluation.statistics import SETTING
from locker_gym.mdp.history import History
from locker_gym.mdp.problem import Problem
from locker_gym.roads.days import Day

# An Episode's fields and "cpu_s"; or "error" and "traceback" if it failed.
Outcome = dict[str, Any]
Booked = tuple[float, tuple[float, ...]]  # a state's time and costs

_KEPT_ENVS = 4  # environments; a study goes round four cases, and making one is slow
_WARM_UP_DECISIONS = 2  # a first decision and a later one, which may run other kernels


def failure_verb(outcome: Outcome) -> str:
    """A worker that dies leaves no traceback."""
    return "raised" if outcome["traceback"] else "crashed"


class Player:
    """Keeps a run's agents, and their latest environments, from one trial to the next."""

    def __init__(self, run: RunSpec) -> None:
        self.run = run
        self.agents = {name: make_agent(spec) for name, spec in run.agents.items()}
        if not run.allows_yardsticks:
            for name, agent in self.agents.items():
                refuse_yardstick(name, agent)
        kept = max(_KEPT_ENVS, len(run.settings))
        self._made = functools.lru_cache(kept)(self._make)
        self._adapted = functools.lru_cache(kept * len(self.agents))(self._adapt)
        self._warm: set[str] = set()
        self._pools = ThreadpoolController()

    def check(self, trial: Trial) -> Problem:
        """Refuse a trial whose agent says that it cannot play it, or else return its problem."""
        env = self._env(trial)
        start_episode(env, trial.seed, self._day(trial))
        problem: Problem = env.unwrapped.problem
        with named_refusal(trial.agent, self.run.env.label):
            if check := getattr(self.env_and_agent(trial)[1], "check_supported", None):
                check(problem)
        return problem

    def warm_up(self, trial: Trial) -> list[tuple[str, type[Warning]]]:
        """Take a few untimed decisions, so that compiling and loading count against no agent.

        An agent that refuses the environment raises here, before any long work. Its warnings are
        returned, so that the user sees each once, however many workers there are.
        """
        if trial.agent in self._warm:
            return []
        self._warm.add(trial.agent)
        with warnings.catch_warnings(record=True) as caught, self._one_thread():
            warnings.simplefilter("default", UserWarning)
            try:
                with named_refusal(trial.agent, self.run.env.label):
                    self._take_first_decisions(trial)
            except (InputError, MissingExtraError):
                raise
            except (Exception, SystemExit):
                pass  # The episode itself will report it.
        self._pools = ThreadpoolController()  # the agent may have loaded more libraries
        return [(f"Agent '{trial.agent}': {one.message}", one.category) for one in caught]

    def play(self, trial: Trial) -> Outcome:
        self._env(trial)  # an environment that cannot be made is no fault of the agent's
        day = self._day(trial)
        try:
            self.warm_up(trial)
            with self._one_thread():
                (env, agent), started = self.env_and_agent(trial), time.process_time()
                episode = run_episode(env, agent, trial.seed, day)
        except (Exception, SystemExit) as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            text = cause.encode(errors="backslashreplace").decode()
            return {"error": text, "traceback": traceback.format_exc()}
        return vars(episode) | {"cpu_s": time.process_time() - started}

    def history(self, trial: Trial, actions: list[Any]) -> History:
        """Of a trial that was played with these actions. The seed fixes all else."""
        env, _ = self.env_and_agent(trial)
        start_episode(env, trial.seed, self._day(trial))
        for action in actions:
            env.step(action)
        history: History = env.unwrapped.history()
        return history

    def retrace(self, trial: Trial, actions: list[Any]) -> tuple[list[Booked], History]:
        """What was booked at each stop of such a trial's one day, and its history."""
        env, _ = self.env_and_agent(trial)
        start_episode(env, trial.seed, self._day(trial))
        if isinstance(core := env.unwrapped, DispatchEnv) and not isinstance(env, StopByStop):
            at_reset = len(core.driven_actions)
            self.history(trial, actions)
            env, actions = StopByStop(env), core.driven_actions[at_reset:]
            start_episode(env, trial.seed, self._day(trial))
        note = operator.attrgetter("time", "costs")  # a whole state has every road's traffic
        booked = [note(env.unwrapped.state)]
        for action in actions:
            env.step(action)
            booked.append(note(env.unwrapped.state))
        return booked, env.unwrapped.history()

    def env_and_agent(self, trial: Trial) -> tuple[Any, Any]:
        """The two as they play the trial, with the observation that the agent needs."""
        return self._adapted(trial._replace(seed=0, day=self._replayed(trial)))

    def _take_first_decisions(self, trial: Trial) -> None:
        env, agent = self.env_and_agent(trial)
        observation, _ = start_episode(env, trial.seed, self._day(trial))
        reset_agent(agent, env.unwrapped, trial.seed)
        for _ in range(_WARM_UP_DECISIONS):
            if not (state := env.unwrapped.state).done:
                observation, *_ = env.step(agent.act(observation, state))

    def _day(self, trial: Trial) -> Day | None:
        return None if trial.day is None else self.run.days[trial.day].day

    def _env(self, trial: Trial) -> Any:
        return self._made(trial.options, self._replayed(trial))

    def _replayed(self, trial: Trial) -> int | None:
        """The position of the trial's day, if that comes with a scenario of its own."""
        is_own = trial.day is not None and not isinstance(self.run.days[trial.day], GivenDay)
        return trial.day if is_own else None

    def _make(self, options: tuple[tuple[str, Any], ...], day: int | None) -> Any:
        if self.run.settings:
            return self.run.settings[dict(options)[SETTING]].make()
        scenario = {} if day is None else {"scenario": self.run.days[day].scenario}  # type: ignore[union-attr]
        return self.run.env.make(**dict(options), **scenario)

    def _adapt(self, trial: Trial) -> tuple[Any, Any]:
        env, agent, label = self._env(trial), self.agents[trial.agent], self.run.env.label
        is_padded = bool(self.run.settings) and SUITES[label].sizes is not None
        if is_padded and (padded := padded_agent(label, env, agent)):
            return env, padded
        return adapt(self.run.env, env, agent)

    @contextmanager
    def _one_thread(self) -> Iterator[None]:
        """Even with one job, since threads round a sum otherwise, which can change a choice."""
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
