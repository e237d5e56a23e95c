"""What every episode of a run has in common, and how one episode is named."""

import glob
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from locker_gym.agents.naming import agent_name, saved_path
from locker_gym.envs.suites.catalog import SUITES, suite_id
from locker_gym.envs.suites.settings import setting_arguments
from locker_gym.errors import InputError
from locker_gym.evaluation._running.given_days import GivenDay
from locker_gym.evaluation.environments.maker import EnvArgument, EnvMaker, env_maker
from locker_gym.scenarios.replay import ReplayDay

_SAVED = (".zip", ".safetensors")


class Trial(NamedTuple):
    """One episode to play.

    Attributes:
        options: (key, value) pairs for the environment, on top of the run's.
        day: the position of a recorded day among the run's; None for simulated traffic.
    """

    agent: str
    seed: int
    options: tuple[tuple[str, Any], ...] = ()
    day: int | None = None


@dataclass(frozen=True)
class RunSpec:
    """All that a worker needs in order to play any trial of a run.

    Attributes:
        agents: by name, what ``make_agent`` takes.
        days: the recorded days, if they are replayed, or those that the user gave.
        allows_yardsticks: whether those may play, and so be told part of the day.
        methods: for each agent that is one of several runs, the name of their method.
        settings: in a suite, each setting's environment. ``env`` is then the first of them, under
            the suite's id.
    """

    env: EnvMaker
    agents: dict[str, Any]
    days: tuple[ReplayDay | GivenDay, ...] = ()
    allows_yardsticks: bool = False
    methods: dict[str, str] = field(default_factory=dict)
    settings: dict[str, EnvMaker] = field(default_factory=dict)


def make_run_spec(env: EnvArgument, agents: Any, options: Mapping[str, Any]) -> RunSpec:
    return RunSpec(env_maker(env, options), _named(_pairs(agents)))


def make_bench_spec(env: EnvArgument, agents: Any, options: Mapping[str, Any]) -> RunSpec:
    """A benchmark also takes a suite, and several runs in the place of one agent."""
    pairs, methods = [], dict[str, str]()
    for name, spec in _pairs(agents):
        runs = _runs(name, spec)
        pairs += runs or [(name, spec)]
        methods |= {run: name for run, _ in runs}
    if (suite := suite_id(env)) is None or Path(str(env)).exists():
        return RunSpec(env_maker(env, options), _named(pairs), methods=methods)
    settings = {
        name: env_maker(SUITES[suite].env, arguments)
        for name, arguments in setting_arguments(suite, options).items()
    }
    first = replace(next(iter(settings.values())), label=suite)
    return RunSpec(first, _named(pairs), methods=methods, settings=settings)


def _runs(method: str, spec: Any) -> list[tuple[str, Any]]:
    """Those of a list, or of a path with ``*``, by name. A single agent has none."""
    if isinstance(spec, list | tuple):
        if not spec:
            raise InputError(f"The list of the runs of '{method}' is empty.")
        return [
            (agent_name(one) if saved_path(one) else f"{method}-{place}", one)
            for place, one in enumerate(spec)
        ]
    text = str(spec) if isinstance(spec, str | Path) else ""
    if "*" not in text or "(" in text or saved_path(text):
        return []
    pattern = "*".join(map(glob.escape, str(Path(text).expanduser()).split("*")))
    found = sorted(map(Path, glob.glob(pattern)))  # noqa: PTH207
    if runs := [(one.as_posix(), one) for one in found if one.is_dir() or one.suffix in _SAVED]:
        return runs
    raise InputError(f"No training run or model matches '{text}'.")


def _pairs(agents: Any) -> list[tuple[str, Any]]:
    if isinstance(agents, Mapping):
        return [(str(name).strip(), spec) for name, spec in agents.items()]
    specs = agents if isinstance(agents, list | tuple) else [agents]
    return [(agent_name(spec), spec) for spec in specs]


def _named(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    # A file's name need not be valid Unicode, which the tables have to be.
    pairs = [(name.encode(errors="backslashreplace").decode(), spec) for name, spec in pairs]
    names = [name for name, _ in pairs]
    if not names or not all(names):
        raise InputError("Name at least one agent, and leave no name empty.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two agents are called '{name}'. Pass a dictionary that names each.")
    # A cluster's workers have another working directory.
    return {name: path.resolve() if (path := saved_path(spec)) else spec for name, spec in pairs}
