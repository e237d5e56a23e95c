"""Digests that tell whether a run is being resumed on the same scenario and agents."""

import dataclasses
import hashlib
import inspect
import numbers
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from locker_gym.agents.naming import factory_file
from locker_gym.scenarios.scenario import Scenario

_DEEPEST = 8
_WEIGHT_FILES = "*.safetensors"


def scenario_digest(scenario: Scenario) -> str:
    """Of the content alone, so a folder may be moved."""
    parts = "network", "traffic", "stops", "fleet", "service", "costs"
    return digest([getattr(scenario, part) for part in parts])


def agent_digest(spec: Any, agent: Any) -> str:
    """Of an agent's class, arguments and weights, and of the file that holds its factory."""
    return digest([agent, spec if isinstance(spec, Path) else None, factory_file(spec)])


def digest(value: Any) -> str:
    hasher = hashlib.sha256()
    for piece in _pieces(value, _DEEPEST):
        hasher.update(len(piece).to_bytes(8) + piece)
    return hasher.hexdigest()[:16]


def _pieces(value: Any, depth: int) -> Iterator[bytes]:
    if value is None or isinstance(value, str | bytes | numbers.Number | np.bool_):
        yield str(value).encode(errors="backslashreplace")
    elif isinstance(value, os.PathLike):
        path = Path(value)
        files = sorted(path.glob(_WEIGHT_FILES)) if path.is_dir() else [path]
        yield from (file.read_bytes() for file in files if file.is_file())
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    elif hasattr(value, "detach") and hasattr(value, "numpy"):
        yield value.detach().cpu().double().numpy().tobytes()
    elif depth:
        yield getattr(value, "__qualname__", type(value).__qualname__).encode()
        for part in _parts(value):
            yield from _pieces(part, depth - 1)


def _parts(value: Any) -> list[Any]:
    """What defines an object, as opposed to what it notes down while it plays."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, type) or inspect.isroutine(value):
        return []
    if _has_weights(value):
        return [value.state_dict()]
    if _has_weights(getattr(value, "policy", None)) and hasattr(value, "learn"):
        return [value.policy]
    if dataclasses.is_dataclass(value):
        return [getattr(value, part.name) for part in dataclasses.fields(value) if part.init]
    try:
        arguments = set(inspect.signature(type(value).__init__).parameters)
    except ValueError:  # a compiled class
        arguments = set()
    return [
        held
        for name, held in sorted(getattr(value, "__dict__", {}).items())
        if name.lstrip("_") in arguments or _has_weights(held) or hasattr(held, "predict")
    ]


def _has_weights(value: Any) -> bool:
    return not isinstance(value, type) and hasattr(value, "state_dict")
