"""What every episode of a run has in common, and how one episode is named."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym

from locker_gym.agents.naming import agent_name, saved_path
from locker_gym.envs.registration import SCENARIOS
from locker_gym.envs.setup import make_setup
from locker_gym.errors import InputError, did_you_mean
from locker_gym.files import PathLike
from locker_gym.scenarios.replay import ReplayDay
from locker_gym.scenarios.scenario import Scenario

EnvArgument = str | PathLike | Scenario
_ENTRY_POINT = "locker_gym.envs.single:LockerEnv"
# The environment's options that are not settings of its scenario.
_SWITCHES = (
    "use_lockers",
    "open_lockers",
    "routing",
    "on_invalid",
    "observe_traffic",
    "observe_stop_times",
)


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
        scenario: with the user's settings applied.
        switches: the environment's other options.
        agents: each name's spec.
        label, options: the environment and its options as the user gave them.
    """

    scenario: Scenario
    switches: dict[str, Any]
    agents: dict[str, Any]
    label: str
    options: dict[str, Any]
    days: tuple[ReplayDay, ...] = field(default=())


def make_run_spec(env: EnvArgument, agents: Any, options: Mapping[str, Any]) -> RunSpec:
    """Check an environment and its options, and read its scenario once."""
    given = dict(options)
    if given.get("open_lockers") is not None:
        given["open_lockers"] = _listed(given["open_lockers"])
    arguments = _arguments(env) | given
    if "scenario" in given and not (isinstance(env, str) and env.endswith("/Custom-v0")):
        raise InputError("Give an environment or scenario=, not both.")
    source = given.pop("scenario", env)
    label = source.name if isinstance(source, Scenario) else os.fspath(source)
    scenario = make_setup(**arguments).scenario
    switches = {key: arguments[key] for key in _SWITCHES if key in arguments}
    return RunSpec(scenario, switches, _named(agents), label, given)


def _listed(stops: Any) -> list[Any]:
    if isinstance(stops, str) or not hasattr(stops, "__iter__"):
        raise InputError(f"open_lockers is a list of stop numbers, not {stops!r}.")
    return list(stops)


def _arguments(env: EnvArgument) -> dict[str, Any]:
    if not isinstance(env, str | os.PathLike | Scenario):
        raise InputError(f"env is an id, a scenario folder or a Scenario, not {env!r}.")
    if not isinstance(env, str):
        return {"scenario": env}
    spec = gym.registry.get(env.removeprefix("locker_gym:"))
    if spec is None:
        hint = did_you_mean(env, SCENARIOS)
        if hint and not Path(env).exists():
            raise InputError(f"'{env}' is neither an environment's id nor a folder.{hint}")
        return {"scenario": env}
    if spec.entry_point != _ENTRY_POINT or spec.additional_wrappers:
        raise InputError(f"{env} is not a plain locker-gym environment.")
    return dict(spec.kwargs)


def _named(agents: Any) -> dict[str, Any]:
    if isinstance(agents, Mapping):
        pairs = [(str(name).strip(), spec) for name, spec in agents.items()]
    else:
        specs = agents if isinstance(agents, list | tuple) else [agents]
        pairs = [(agent_name(spec), spec) for spec in specs]
    # A file's name need not be valid Unicode, which the tables have to be.
    pairs = [(name.encode(errors="backslashreplace").decode(), spec) for name, spec in pairs]
    names = [name for name, _ in pairs]
    if not names or not all(names):
        raise InputError("Name at least one agent, and leave no name empty.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two agents are called '{name}'. Name them apart, with a dict.")
    # A cluster's workers have another working directory.
    return {name: path.resolve() if (path := saved_path(spec)) else spec for name, spec in pairs}
