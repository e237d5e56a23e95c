"""The options that say which environment and agents a command works on."""

import ast
import re
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
import typer

from locker_gym.envs.registration import IDS, SCENARIOS
from locker_gym.envs.suites.catalog import SUITES, suite_id
from locker_gym.errors import InputError, did_you_mean

CUSTOM = "LockerGym/Custom-v0"
_NAMED = re.compile(r"([^()]*?)=(.*)", re.DOTALL)
_WORDS = {"true": True, "false": False, "none": None}

EnvOption = Annotated[
    str | None,
    typer.Option(
        "--env",
        metavar="ID",
        help="An id such as LockerGym/City30-v0, or just City30. Name an environment of your own "
        "as module:function, module:Class or module:Id.",
    ),
]
ScenarioOption = Annotated[
    Path | None,
    typer.Option(
        "--scenario",
        metavar="DIR",
        help="A scenario folder or a name such as bundled:waves, to play in place of --env.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="An argument of the environment, such as vehicles=2. Repeat --set to give several.",
    ),
]
PoolOption = Annotated[
    list[str] | None,
    typer.Option(
        "--pool",
        metavar="NAME=A,B,...",
        help="Give one row to the agents that are runs of one method, as in 'ppo=runs/ppo-*', "
        "where * stands for any text. Repeat --pool for other methods.",
    ),
]


def resolve_env(
    env: str | None,
    scenario: Path | None,
    settings: list[str] | None,
    default: str = "LockerGym/City30-v0",
) -> tuple[str, dict[str, Any]]:
    """The environment's id or ``module:name``, and its keyword arguments."""
    options = dict(map(_setting, settings or []))
    env_id = _full_id(env) if env is not None else CUSTOM if scenario is not None else default
    if scenario is not None and SCENARIOS.get(env_id):
        raise InputError("Give --env or --scenario, not both.")
    if scenario is None and env_id == CUSTOM:
        raise InputError(f"{CUSTOM} needs --scenario DIR.")
    return env_id, options if scenario is None else {"scenario": str(scenario), **options}


def _full_id(env: str) -> str:
    short = {env_id.split("/")[1].split("-")[0].lower(): env_id for env_id in IDS}
    name = env.removeprefix("locker_gym:").lower().removeprefix("lockergym/").removesuffix("-v0")
    if name in short:
        return short[name]
    if suite := suite_id(env):
        return suite
    if env in gym.registry or (":" in env and not Path(env).is_dir()):
        return env
    hint = (
        " For a folder, use --scenario."
        if Path(env).is_dir()
        else did_you_mean(env, [*IDS, *SUITES])
    )
    raise InputError(
        f"Unknown environment '{env}'.{hint} The ids are {', '.join(IDS)}. "
        f"The suites are {', '.join(SUITES)}. An environment of your own is named module:name."
    )


def _setting(text: str) -> tuple[str, Any]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--set takes KEY=VALUE, such as vehicles=2, and not '{text}'.")
    if key == "scenario":
        raise InputError("Give a scenario with --scenario, not with --set.")
    return key, _value(key, value)


def _value(key: str, value: str) -> Any:
    try:
        parsed = _WORDS[value.lower()] if value.lower() in _WORDS else ast.literal_eval(value)
    except (SyntaxError, ValueError, TypeError):
        parsed = value
    return [parsed] if key == "open_lockers" and isinstance(parsed, int | float) else parsed


def varied(texts: list[str] | None) -> dict[str, list[Any]]:
    """The values of each ``--vary KEY=A,B,...``."""
    grid: dict[str, list[Any]] = {}
    for text in texts or []:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not all(map(str.strip, _split(values))):
            raise InputError(f"--vary takes KEY=A,B,..., such as vehicles=2,3, and not '{text}'.")
        if key in grid:
            raise InputError(f"{key} is varied twice. Give its values together, with commas.")
        grid[key] = [_value(key, value.strip()) for value in _split(values)]
    return grid


def named_agents(text: str) -> dict[str, str]:
    from locker_gym.agents.naming import saved_path

    named: dict[str, str] = {}
    for item in filter(None, map(str.strip, _split(text))):
        pair = None if saved_path(item) else _NAMED.fullmatch(item)
        name, spec = (pair[1].strip(), pair[2].strip()) if pair else (item, item)
        if name in named:
            raise InputError(f"Two agents are called '{name}'. Rename one with NAME=AGENT.")
        named[name] = spec
    return named


def pools(texts: list[str] | None) -> dict[str, list[str]]:
    """The patterns of each ``--pool``. One that has no name is its own."""
    patterns: dict[str, list[str]] = {}
    for text in texts or []:
        pair = _NAMED.fullmatch(text)
        name, runs = (pair[1].strip(), pair[2]) if pair else (text, text)
        patterns.setdefault(name, []).extend(map(str.strip, _split(runs)))
    return patterns


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets."""
    items, depth = [""], 0
    for letter in text:
        depth += (letter in "([") - (letter in ")]")
        if letter == "," and depth <= 0:
            items.append("")
        else:
            items[-1] += letter
    return items
