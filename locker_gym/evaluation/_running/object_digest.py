"""A digest of all that a user's object holds: its state, its code and what that code refers to.

An equal digest means the same object. An unequal one need not mean another, since the object may
hold a time or a log.
"""

import functools
import hashlib
import inspect
import numbers
import os
import sys
import sysconfig
import types
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from locker_gym.agents.normalization import find_preprocessing
from locker_gym.evaluation._running.digests import declared_parts, is_ours, is_sb3_model, is_tensor

_MOST_OBJECTS = 500_000
_LARGEST_SEED = 2**64  # an unseeded generator takes 128 bits from the system
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))

# By an object's id: its digest after its last run, and before its first.
_played: dict[int, tuple[str, str]] = {}


def object_digest(value: Any) -> str:
    """An object that is too large to read through gets a digest that matches no other."""
    hasher, waiting = hashlib.sha256(), [value]
    visited: dict[int, tuple[int, Any]] = {}  # holding each object keeps its id from being reused
    for _ in range(_MOST_OBJECTS):
        if not waiting:
            return hasher.hexdigest()[:16]
        item = waiting.pop()
        if (piece := _content(item)) is None:
            if id(item) in visited:
                piece = f"object {visited[id(item)][0]} again".encode()
            else:
                if not isinstance(item, tuple | frozenset):  # equal ones are shared by chance
                    visited[id(item)] = len(visited), item
                parts = _parts(item)
                piece = f"{type(item).__qualname__} of {len(parts)}".encode()
                waiting += reversed(parts)
        hasher.update(len(piece).to_bytes(8) + piece)
    return uuid.uuid4().hex[:16]


def unplayed_digest(value: Any) -> str:
    """An object's digest, without what it noted down during earlier runs in this process."""
    now = object_digest(value)
    after, before = _played.get(id(value), (None, now))
    return before if after == now else now


@contextmanager
def ignoring_changes(values: Iterable[Any]) -> Iterator[None]:
    """Whatever these objects note down within the block leaves ``unplayed_digest`` as it is."""
    before = [(value, unplayed_digest(value)) for value in values]
    try:
        yield
    finally:
        _played.update({id(value): (object_digest(value), first) for value, first in before})


def _content(value: Any) -> bytes | None:
    """The bytes of a value that has no parts."""
    if value is None or isinstance(value, str | bytes | numbers.Number | np.generic):
        return f"{type(value).__name__} {value!r}".encode(errors="backslashreplace")
    if isinstance(value, os.PathLike):
        return os.fsencode(value)
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    if isinstance(value, types.ModuleType):
        return value.__name__.encode()
    if isinstance(value, type) and _is_library(value):
        return value.__qualname__.encode()
    return None


def _parts(value: Any) -> list[Any]:
    if type(value) in (list, tuple, dict, types.MappingProxyType):
        return list(value.items() if isinstance(value, Mapping) else value)
    if isinstance(value, set | frozenset):
        return sorted(map(object_digest, value))
    if isinstance(value, type):
        return _class_parts(value)
    if isinstance(value, types.FunctionType):
        return _function_parts(value, _captured(value))
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.MethodType):
        return [value.__self__, value.__func__]
    if isinstance(value, np.random.Generator):
        seed = getattr(value.bit_generator.seed_seq, "entropy", None)
        return [seed if not isinstance(seed, int) or seed < _LARGEST_SEED else None]
    if isinstance(value, gym.Env | gym.vector.VectorEnv):
        return [type(value)]
    try:
        return [type(value), *_state(value)]
    except Exception:  # it cannot be pickled, like an open file
        return [type(value), getattr(value, "__dict__", None)]


def _state(value: Any) -> list[Any]:
    if is_tensor(value):
        return [value.detach().cpu().double().numpy()]
    if is_sb3_model(value):
        return [value.policy.state_dict(), find_preprocessing(value)]
    if is_ours(type(value)):
        return declared_parts(value)  # the rest is working memory
    if inspect.isfunction(wrapped := getattr(value, "__wrapped__", None)):
        return [wrapped]  # a cached or compiled function
    pickled = value.__reduce_ex__(4)
    if isinstance(pickled, str):
        return [pickled]
    return [list(part) if isinstance(part, Iterator) else part for part in pickled]


def _class_parts(cls: type) -> list[Any]:
    parts: list[Any] = [cls.__name__, *cls.__bases__]
    for name, member in vars(cls).items():
        inner = (getattr(member, key, None) for key in ("__func__", "fget", "func"))
        method = next(filter(inspect.isfunction, (member, *inner)), None)
        if method is not None:
            parts += [name, *_function_parts(method, _captured_by_method(method))]
        elif not name.startswith(("__", "_abc_")) and not inspect.isdatadescriptor(member):
            parts += [name, member]
    return parts


def _function_parts(function: Any, captured: list[Any]) -> list[Any]:
    if _is_library(function):
        return [function.__qualname__, *captured]
    code, scope = function.__code__, function.__globals__
    used = [(name, scope[name]) for name in sorted(_names(code)) if name in scope]
    return [code, function.__defaults__, function.__kwdefaults__, *captured, *used]


def _names(code: types.CodeType) -> set[str]:
    inner = (one for one in code.co_consts if isinstance(one, types.CodeType))
    return set(code.co_names).union(*map(_names, inner))


def _captured(function: Any) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        try:
            values.append(cell.cell_contents)
        except ValueError:  # the variable has no value yet
            values.append(None)
    return values


def _captured_by_method(method: Any) -> list[Any]:
    """A list that a local class has captured is as likely a log, so it counts as it first was."""
    return [
        first if isinstance(now, list) else now
        for first, now in zip(_first_captured(method), _captured(method), strict=True)
    ]


@functools.lru_cache(maxsize=1024)
def _first_captured(method: Any) -> list[Any]:
    return [list(one) if isinstance(one, list) else one for one in _captured(method)]


def _is_library(definition: Any) -> bool:
    """A library's code is known by its name. Its version is recorded apart."""
    name = str(definition.__module__)
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    is_standard = name.partition(".")[0] in sys.stdlib_module_names
    return is_ours(definition) or is_standard or file.startswith(_LIBRARY_FOLDERS)
