"""Record the pins from a checkout of the release: python -m tests.release.record CHECKOUT

The pins stand for what users already rely on. When a test of them fails, mend the code.
"""

import argparse
import ast
import importlib
import inspect
import json
import pkgutil
import re
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd

PINS = Path(__file__).parent / "pins"
# The docs name these without their import path, or a saved SB3 model does.
ALSO_PUBLIC = [
    "locker_gym.agents.policy.maskable.AttentionPolicy",
    "locker_gym.errors.InvalidActionError",
    "locker_gym.errors.LockerGymError",
    "locker_gym.errors.TooLargeError",
    "locker_gym.mdp.lookahead.Lookahead",
    "locker_gym.__version__",
]


def write(name, pins):
    """JSON with a line for each innermost list."""
    text = json.dumps(pins, indent=1, sort_keys=True)
    text = re.sub(r"\[\n[^][{}]*\]", lambda found: re.sub(r"\n *", "", found[0]), text)
    (PINS / name).write_text(text + "\n", "utf-8")


def exported_paths():
    import locker_gym

    inner = pkgutil.walk_packages(locker_gym.__path__, "locker_gym.")
    for name in ["locker_gym", *(module.name for module in inner if module.ispkg)]:
        package = importlib.import_module(name)
        lazy = dir(package) if "__getattr__" in vars(package) else []
        yield from (f"{name}.{one}" for one in vars(package).get("__all__", lazy))


def documented_paths(checkout):
    pages = [checkout / "README.md", *checkout.glob("docs/*.md"), *checkout.glob("*/README.md")]
    text = "\n".join(page.read_text("utf-8") for page in pages)
    programs = re.findall(r"^```python\n(.*?)^```", text, re.S | re.M)
    programs += [script.read_text("utf-8") for script in checkout.glob("train/*.py")]
    for node in ast.walk(ast.parse("\n".join(programs))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("locker_gym"):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for path in re.findall(r"\blocker_gym(?:\.\w+)+", text):
        if not inspect.ismodule(pkgutil.resolve_name(path)):
            yield path


def is_ours(kind):
    return kind.__module__.startswith("locker_gym")


def own_members(owner):
    from tests.release.names import describe_member

    kind = owner if inspect.isclass(owner) else type(owner)
    if isinstance(owner, pd.DataFrame):
        found = list(owner)
    else:
        found = [name for base in filter(is_ours, kind.__mro__) for name in vars(base)]
        found += [*getattr(kind, "__dataclass_fields__", ()), *getattr(owner, "__dict__", ())]
    return {name: describe_member(owner, name) for name in found if not name.startswith("_")}


def record_names(checkout):
    from tests.release.names import describe, find, samples

    paths = {*exported_paths(), *documented_paths(checkout), *ALSO_PUBLIC}
    ids = {
        name: [spec.entry_point, spec.vector_entry_point]
        for name, spec in gym.registry.items()
        if spec.namespace == "LockerGym"
    }
    paths |= {point.replace(":", ".") for points in ids.values() for point in points}
    # Each thing is described once, under its shortest path.
    first, names = {}, {}
    for path in sorted(paths, key=lambda path: (path.count("."), path)):
        thing = find(path)
        if first.setdefault(id(thing), path) != path:
            names[first[id(thing)]].setdefault("also", []).append(path)
        else:
            names[path] = {"is": describe(thing)}
    for path, pin in names.items():
        if inspect.isclass(kind := find(path)):
            pin["members"] = own_members(kind)
            pin["bases"] = [
                first.get(id(base), f"{base.__module__}.{base.__name__}")
                for base in kind.__mro__[1:]
                if id(base) in first or base in (ValueError, UserWarning, gym.Env)
            ]
    with tempfile.TemporaryDirectory() as folder:
        returned = {name: own_members(one) for name, one in samples(Path(folder)).items()}
    write("names.json", {"names": names, "returned": returned, "ids": ids})


def record_commands():
    from tests.release.commands import describe_commands

    write("commands.json", describe_commands())


def record_episodes():
    from tests.release.episodes import CASES, trace

    arrays = {}
    for name in CASES:
        one = trace(name)
        arrays[f"{name}.names"] = np.array("\n".join(one.names).encode())
        arrays[f"{name}.numbers"] = one.numbers.astype(np.float32)
    np.savez_compressed(PINS / "episodes.npz", **arrays)


def record_agents():
    from tests.release.agents import AGENTS, DAYS, SEARCH, days_of, play

    pins = {
        agent: {day: [one.actions for one in play(agent, day)] for day in days_of(agent)}
        for agent in AGENTS
    }
    pins[SEARCH] = {day: [round(one.cost) for one in play(SEARCH, day)] for day in DAYS}
    write("agents.json", pins)


def record_sb3():
    from sb3_contrib import MaskablePPO

    from locker_gym.training import AttentionPolicy
    from tests.release.agents import play_sb3, sb3_env

    model = MaskablePPO(
        AttentionPolicy,
        sb3_env(),
        learning_rate=0.01,
        n_steps=64,
        policy_kwargs={"width": 4, "layers": 1, "heads": 1},
        seed=2_000_000,
    )
    model.learn(256).save(PINS / "attention.zip")
    write("attention.json", play_sb3(model))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=lambda text: Path(text).resolve())
    checkout = parser.parse_args().checkout
    # The package is imported only from here on, so that it is the checkout's.
    sys.path.insert(0, str(checkout))
    if not Path(importlib.import_module("locker_gym").__file__).is_relative_to(checkout):
        parser.error(f"{checkout} is not a checkout of locker-gym.")
    record_names(checkout)
    record_commands()
    record_episodes()
    record_agents()
    record_sb3()
