"""How kernels are compiled and cached.

Kernels never allocate, so they are built without numba's reference counting, which would
otherwise cost an atomic operation for every array in every named tuple that is passed along.
"""

import functools
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_KERNEL_PREFIX = "locker_gym."
_kernel_modules = {__name__}


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that only other kernels call."""
    _kernel_modules.add(function.__module__)
    options.setdefault("forceinline", False)  # or it would be inherited from the first caller
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function))


def inline(function: Function) -> Function:
    """A kernel that is merged into its callers."""
    return kernel(function, forceinline=True)


def macro(function: Function) -> Function:
    """A kernel that is expanded in place. A true call could not return a record by reference."""
    return kernel(function, inline="always")


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    _kernel_modules.add(function.__module__)
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    default = numba.config.CACHE_DIR
    folder = Path(default or _cache_home()) / "locker-gym" / _source_digest(function.__module__)
    numba.config.CACHE_DIR = str(folder)
    try:
        compiled.enable_caching()
    except RuntimeError:
        pass  # Nowhere is writable, so each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = default
    return cast(Function, compiled)


def bind(function: Any, *arguments: Any) -> Callable[[], Any]:
    """An entry with all its arguments fixed, which skips numba's type checks at each call."""
    compiled = function.compile(tuple(numba.typeof(argument) for argument in arguments))
    return functools.partial(compiled, *arguments)


def _cache_home() -> str:
    return os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111


@functools.cache
def _source_digest(module: str) -> str:
    """A hash of a module and of all that its kernels are built from.

    numba notices a change to an entry's own file only, so it would keep running the old rules.
    """
    digest = hashlib.sha256()
    found, waiting = set(), ["locker_gym.clock", "locker_gym.roads.traffic", __name__, module]
    while waiting:
        name = waiting.pop()
        if name in found or name not in sys.modules:
            continue
        found.add(name)
        for value in list(vars(sys.modules[name]).values()):
            source = getattr(value, "__module__", None) or getattr(value, "__name__", "")
            if isinstance(source, str) and _is_kernel_part(value, source):
                waiting.append(source)
    for name in sorted(found):
        digest.update(Path(sys.modules[name].__file__ or "").read_bytes())
    return digest.hexdigest()[:16]


def _is_kernel_part(value: Any, source: str) -> bool:
    """Whether ``value`` is from a module of kernels, or is a named tuple or intrinsic of ours."""
    is_part = hasattr(value, "_fields") or hasattr(value, "_defn")
    return source in _kernel_modules or (is_part and source.startswith(_KERNEL_PREFIX))


class _CompileNotice(event.Listener):
    """Explains the wait, once, when a kernel is not in the cache."""

    told = False

    def on_start(self, started: Any) -> None:
        if not self.told and started.data["dispatcher"].__module__ in _kernel_modules:
            self.told = True
            print(
                "locker-gym: compiling with numba, which takes up to a minute. "
                "Later runs load the result from a cache.",
                file=sys.stderr,
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
