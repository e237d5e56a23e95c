"""How kernels are declared.

Kernels never allocate, so they are built without numba's reference counting. They take their
arrays in a ``Struct``, and check no index, so Python checks all that it hands to them. A negative
index does not count from the end.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from locker_gym.jit.caching import KERNEL_MODULES, cache_on_disk
from locker_gym.jit.pipelines import EntryCompiler, KernelCompiler
from locker_gym.jit.structs import Struct, StructArray

__all__ = ["Struct", "StructArray", "entry", "inline", "kernel"]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_ANNOTATED = {int: numba.int64, float: numba.float64, bool: numba.boolean}


class _Kernel(CPUDispatcher):
    """Compiled code for other kernels, and the plain function for callers in Python."""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.py_func(*arguments, **keywords)

    @functools.cached_property
    def _declared(self) -> list[Any]:
        parameters = inspect.signature(self.py_func).parameters.values()
        return [_ANNOTATED.get(parameter.annotation) for parameter in parameters]

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # Left to itself, numba compiles a copy for each width of integer and for each constant.
        widened = [kind or given for kind, given in zip(self._declared, arguments, strict=False)]
        return super().get_call_template(tuple(widened), keywords)


def kernel(function: Function, *, forceinline: bool = False) -> Function:
    """Compile a function for other kernels to call. ``int`` and ``float`` mean 64 bits."""
    KERNEL_MODULES.add(function.__module__)
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": forceinline}
    return cast(Function, _Kernel(function, targetoptions=options, pipeline_class=KernelCompiler))


def inline(function: Function) -> Function:
    """A kernel that is always merged into its callers, because it is part of a hot loop."""
    return kernel(function, forceinline=True)


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    KERNEL_MODULES.add(function.__module__)
    compiled = numba.jit(nogil=True, pipeline_class=EntryCompiler, **_OPTIONS)(function)
    cache_on_disk(compiled)
    return cast(Function, compiled)
