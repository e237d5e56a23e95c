"""``results.json``: what was run, and whether another run may carry on from it."""

import importlib.metadata
import json
import platform
import sys
from pathlib import Path
from typing import Any

from locker_gym._version import __version__
from locker_gym.agents.naming import agent_name
from locker_gym.envs.suites.catalog import SUITES
from locker_gym.errors import InputError
from locker_gym.evaluation._running.player import Player
from locker_gym.evaluation.digests import agent_digest, digest, scenario_digest
from locker_gym.files import json_text, write_text
from locker_gym.scenarios.generated_parts import generated_parts

FORMAT = 1
DESCRIPTION = "results.json"
KINDS = ("bench", "study", "site", "locker_plan", "sweep", "compete")
_LIBRARIES = ("gymnasium", "numpy", "numba", "scipy", "pandas")
_AGENTS_LIBRARIES = ("torch", "stable_baselines3", "sb3_contrib")


def describe(
    kind: str, player: Player, settings: dict[str, Any], command: str | None
) -> dict[str, Any]:
    run = player.run
    libraries = [*_LIBRARIES, *(name for name in _AGENTS_LIBRARIES if name in sys.modules)]
    digests = {"scenario": scenario_digest(run.env.scenario)} | {
        f"agent '{name}'": agent_digest(run.agents[name], agent)
        for name, agent in player.agents.items()
    }
    if run.settings:
        digests["scenario"] = digest(
            [scenario_digest(one.scenario) for one in run.settings.values()]
        )
    if run.env.custom:
        digests["environment"] = run.env.custom.digest
    if run.days and run.days[0].day is not None:
        records = "recorded orders" if run.env.scenario.rules.order_slots else "speed records"
        records = "given days" if "given days" in settings else records
        digests[records] = digest([digest(item.day) for item in run.days])
    generated = [
        part
        for env in run.settings.values() or [run.env]
        for part in generated_parts(env.scenario, replay=bool(run.days), is_over_days=env.is_offers)
    ]
    description = {
        "format": FORMAT,
        "kind": kind,
        "finished": False,
        "command": command,
        "versions": {"locker-gym": __version__, "python": platform.python_version()}
        | {name: importlib.metadata.version(name) for name in libraries},
        "settings": {
            "env": run.env.label,
            "options": run.env.options | run.env.switches,
            "agents": {name: _spec_text(spec) for name, spec in run.agents.items()},
            **settings,
            **({"suite": SUITES[run.env.label].settings} if run.settings else {}),
        },
        "currency": run.env.scenario.currency,
        "generated": list(dict.fromkeys(generated)),
        "digests": digests,
    }
    return dict(json.loads(json_text(description, default=_plain)))


def _spec_text(spec: Any) -> str:
    return spec.name if isinstance(spec, Path) else agent_name(spec)


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def differences(saved: dict[str, Any], asked: dict[str, Any]) -> list[str]:
    """Why the episodes of one run cannot be mixed with the other's."""
    if saved["kind"] != asked["kind"]:
        return [f"it was made by {saved['kind']}"]
    before, now = (
        {"locker-gym": one["versions"].get("locker-gym"), **one["settings"]}
        for one in (saved, asked)
    )
    # The releases that gave this version resume if the agents still play their episodes alike.
    if before["locker-gym"] == "0.1.0":
        before["locker-gym"] = now["locker-gym"]
    # A scenario with the same digest is the same one, even if its folder has moved.
    if saved["digests"].get("scenario") == asked["digests"]["scenario"]:
        before["env"] = now["env"]
    settings = [
        f"{key} was {before.get(key)} and is now {now.get(key)}"
        for key in before | now
        if before.get(key) != now.get(key)
    ]
    return settings or [
        f"the {key} changed"
        for key in asked["digests"] | saved["digests"]
        if saved["digests"].get(key) != asked["digests"].get(key)
    ]


def write_description(folder: Path, description: dict[str, Any]) -> None:
    write_text(folder / DESCRIPTION, json_text(description, indent=2, ensure_ascii=False) + "\n")


def read_description(folder: Path) -> dict[str, Any]:
    path = folder / DESCRIPTION
    if not path.is_file():
        raise InputError(f"{folder} is not a results folder: it has no {DESCRIPTION}.")
    try:
        description = dict(json.loads(path.read_text(encoding="utf-8-sig")))
        is_newer = description["format"] > FORMAT
        is_whole = is_newer or (
            description["kind"] in KINDS
            and isinstance(description["finished"], bool)
            and all(
                isinstance(description[key], dict) for key in ("versions", "settings", "digests")
            )
        )
    except (ValueError, TypeError, KeyError):
        is_newer = is_whole = False
    if not is_whole:
        raise InputError(f"{path} is damaged, or is not locker-gym's.")
    if is_newer:
        raise InputError(
            f"{path} has format {description['format']}, and this version of locker-gym reads "
            f"format {FORMAT}. Upgrade locker-gym."
        )
    return description
