"""The ``env`` argument of a run: an id, a scenario, or a user's class or function."""

import dataclasses
import functools
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator

from locker_gym.agents.naming import attribute_of, import_user_module
from locker_gym.envs.dispatch import DispatchEnv
from locker_gym.envs.offers.env import OffersEnv
from locker_gym.envs.planner_driven import PlannerDrivenEnv
from locker_gym.envs.registration import IDS
from locker_gym.envs.setup import SWITCHES
from locker_gym.envs.single import LockerEnv
from locker_gym.envs.suites.catalog import suite_id
from locker_gym.errors import InputError, did_you_mean
from locker_gym.evaluation.digests import is_ours
from locker_gym.evaluation.environments.custom import CustomEnv, examine
from locker_gym.files import PathLike
from locker_gym.scenarios.bundled import BUNDLED_PREFIX, as_scenario
from locker_gym.scenarios.scenario import Scenario

EnvArgument = str | PathLike | Scenario | Callable[..., gym.Env[Any, Any]]
IN_MODULE = re.compile(r"([^\W\d][\w.]*):(\w[\w./-]*)")  # module:Id or module:factory
_DEFAULT_SCENARIO = f"{BUNDLED_PREFIX}city30"


@dataclass(frozen=True)
class EnvMaker:
    """Makes a run's environment, here or in a worker.

    Attributes:
        label, options: the environment and its options as the user gave them.
        scenario: with the user's settings applied.
        switches: the options that are not settings of the scenario.
        kind: the class of the environment, under any wrappers.
        own_arguments: where the planner drives, the arguments that ``LockerEnv`` does not have.
        custom: the user's code, unless the environment is one of locker-gym's as it comes.
    """

    label: str
    options: dict[str, Any]
    scenario: Scenario
    switches: dict[str, Any]
    kind: type[Any]
    own_arguments: dict[str, Any]
    custom: CustomEnv | None = None

    @property
    def dispatch(self) -> dict[str, Any] | None:
        """``actions`` and ``iterations``, if it is Dispatch, even wrapped or as a subclass."""
        return self.own_arguments if issubclass(self.kind, DispatchEnv) else None

    @property
    def is_offers(self) -> bool:
        return issubclass(self.kind, OffersEnv)

    def make(self, **changes: Any) -> Any:
        """``changes`` are further arguments, which may include another ``scenario``."""
        if self.custom:
            return self.custom.make(**changes)
        return self.kind(
            **{"scenario": self.scenario} | self.switches | self.own_arguments | changes
        )

    def with_scenario(self, scenario: Scenario) -> "EnvMaker":
        custom = self.custom and self.custom.with_options(scenario=scenario)
        return dataclasses.replace(self, scenario=scenario, custom=custom)


def env_maker(env: EnvArgument, options: Mapping[str, Any]) -> EnvMaker:
    """Check an environment and its options, and read its scenario once."""
    given = dict(options)
    if suite_id(env) and not os.path.exists(str(env)):  # noqa: PTH110
        raise InputError(f"{env} is a suite. Of the commands, only bench takes one.")
    if given.get("open_lockers") is not None:
        given["open_lockers"] = _listed(given["open_lockers"])
    if "render_mode" in given:
        raise InputError("render_mode has no use here. For a picture, use locker-gym animate.")
    found = _look_up(env) if isinstance(env, str) else env
    if isinstance(found, EnvSpec) and _is_plain(found):
        return _plain(str(env), _entry_point(found), dict(found.kwargs), given)
    if isinstance(found, EnvSpec) or callable(found):
        return _custom(env if isinstance(env, str) else _name(env), found, given)
    if not isinstance(env, str | os.PathLike | Scenario):
        raise InputError(
            "env must be an id, a scenario folder, a Scenario, or a class or function that makes "
            f"an environment, not {env!r}."
        )
    return _plain(env, LockerEnv, {"scenario": env}, given)


def _plain(env: Any, kind: Any, registered: dict[str, Any], given: dict[str, Any]) -> EnvMaker:
    if "scenario" in given and registered.get("scenario") is not None:
        raise InputError("Give an environment or scenario=, not both.")
    arguments = registered | given
    source = given.pop("scenario", env)
    label = source.name if isinstance(source, Scenario) else os.fspath(source)
    return _maker(label, given, arguments, kind(**arguments))


def _custom(label: str, found: Any, given: dict[str, Any]) -> EnvMaker:
    arguments, factory, source = dict(given), found, found
    if isinstance(found, EnvSpec):
        # The entry point itself travels to workers, whose registry lacks the id.
        source = _entry_point(found)
        spec = dataclasses.replace(found, entry_point=source)
        factory = functools.partial(gym.make, spec, disable_env_checker=True)
    elif isinstance(found, type) and found.__init__ is LockerEnv.__init__:  # type: ignore[misc]
        arguments.setdefault("scenario", _DEFAULT_SCENARIO)
    if "scenario" in arguments:
        arguments["scenario"] = as_scenario(arguments["scenario"])
    custom, core = examine(label, factory, source, arguments)
    return dataclasses.replace(_maker(label, given, given, core), custom=custom)


def _maker(label: str, given: dict[str, Any], arguments: dict[str, Any], core: Any) -> EnvMaker:
    switches = {key: arguments[key] for key in SWITCHES if key in arguments}
    own = {key: getattr(core, key) for key in getattr(core, "own_arguments", ())}
    return EnvMaker(label, given, core.scenario, switches, type(core), own)


def _look_up(text: str) -> Any:
    """The registered spec or the factory that a text names; None if it names a scenario."""
    if text in gym.registry:
        return gym.registry[text]
    if text.startswith(BUNDLED_PREFIX) or os.path.exists(text):  # noqa: PTH110
        return None
    if named := IN_MODULE.fullmatch(text):
        subject = f"Environment '{text}'"
        module = import_user_module(named[1], subject)
        if named[2] in gym.registry:
            return gym.registry[named[2]]
        if all(part.isidentifier() for part in named[2].split(".")):
            return _checked_factory(attribute_of(module, named[2], subject), subject)
        hint = did_you_mean(named[2], gym.registry)
        raise InputError(f"{subject}: importing {named[1]} does not register that id.{hint}")
    if hint := did_you_mean(text, IDS):
        raise InputError(f"'{text}' is neither an environment's id nor a folder.{hint}")
    return None


def _checked_factory(found: Any, subject: str) -> Any:
    if not callable(found):
        raise InputError(f"{subject} must be a class or a function, not a {type(found).__name__}.")
    return found


def _is_plain(spec: EnvSpec) -> bool:
    """Whether it makes one of locker-gym's own classes, with no wrapper."""
    kind = _entry_point(spec)
    is_env = isinstance(kind, type) and issubclass(kind, LockerEnv | PlannerDrivenEnv)
    return is_env and is_ours(kind) and not spec.additional_wrappers


def _entry_point(spec: EnvSpec) -> Any:
    if not isinstance(spec.entry_point, str):
        return spec.entry_point
    try:
        return load_env_creator(spec.entry_point)
    except Exception as error:
        raise InputError(f"{spec.id}: cannot load {spec.entry_point} ({error}).") from error


def _name(factory: Any) -> str:
    while isinstance(factory, functools.partial):
        factory = factory.func
    return str(getattr(factory, "__name__", type(factory).__name__))


def _listed(stops: Any) -> list[Any]:
    if isinstance(stops, str) or not hasattr(stops, "__iter__"):
        raise InputError(f"open_lockers is a list of stop numbers, not {stops!r}.")
    return list(stops)
