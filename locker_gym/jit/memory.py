"""Whole contiguous arrays and records at once, which numba cannot do without allocating."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from locker_gym.arrays import Array
from locker_gym.jit import Struct

_CACHE_LINE = 64
_INT, _LONG = ir.IntType(32), ir.IntType(64)


def _extent(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
    """The address and the size in bytes."""
    if isinstance(kind, types.Record):
        return builder.bitcast(value, cgutils.voidptr_t), _LONG(kind.size)
    if kind.layout != "C":
        raise TypeError(f"{kind} is not contiguous.")
    array = context.make_array(kind)(context, builder, value)
    return builder.bitcast(array.data, cgutils.voidptr_t), builder.mul(array.nitems, array.itemsize)


@intrinsic
def zero(typing: Any, values: Any) -> Any:
    """``values[...] = 0``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.memset(builder, *_extent(context, builder, values, arguments[0]), 0)
        return context.get_dummy_value()

    return types.void(values), generate


@intrinsic
def copy(typing: Any, target: Any, source: Any) -> Any:
    """``target[...] = source``, for two of one type and size."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, room = _extent(context, builder, target, arguments[0])
        start, size = _extent(context, builder, source, arguments[1])
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, size, builder.add(room, _LONG(1)))
        cgutils.raw_memmove(builder, to, start, size, 1)
        return context.get_dummy_value()

    return (types.void(target, source), generate) if target == source else None


class Destination(Struct):
    """An array that Python may exchange for another while a thread waits inside a kernel."""

    address: Array  # (1,)

    def point_at(self, array: Array) -> None:
        self.address[0] = 0
        vars(self)["array"] = array  # which keeps it alive
        self.address[0] = array.ctypes.data


@intrinsic
def copy_to_row(typing: Any, address: Any, row: Any, source: Any) -> Any:
    """``target[row] = source``, for the contiguous array that starts at this address."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, size = _extent(context, builder, source, arguments[2])
        to = builder.add(arguments[0], builder.mul(arguments[1], size))
        cgutils.raw_memcpy(builder, builder.inttoptr(to, cgutils.voidptr_t), start, size, 1)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, source), generate


@intrinsic
def prefetch(typing: Any, values: Any) -> Any:
    """Start bringing an array into the cache, ahead of scattered writes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, size = _extent(context, builder, values, arguments[0])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        with cgutils.for_range_slice(builder, _LONG(0), size, _LONG(_CACHE_LINE)) as (offset, _):
            builder.call(function, [builder.gep(start, [offset]), _INT(1), _INT(3), _INT(1)])
        return context.get_dummy_value()

    return types.void(values), generate
