"""Cells: many shortest-path problems side by side, one to a vector lane.

A cell holds two float32 values for each lane, one for each direction. The number of lanes is
part of an array's dtype, so one kernel compiles to scalar-sized or to full-width vector code.
These operations are written in LLVM's vector types, which any processor can run, because
numba's vectoriser spends more on alias checks than such a short loop takes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WIDE = 8  # lanes that fill one 64-byte cache line

_FLOAT, _INT, _LONG = ir.FloatType(), ir.IntType(32), ir.IntType(64)


def cell_dtype(lanes: int) -> np.dtype[Any]:
    return np.dtype([("value", np.float32, (2, lanes))])


class _Code:
    """Emits the instructions of one operation. Operands are given by their argument positions."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.values = signature.args, values
        self.lanes = self.kinds[0].dtype.size // 8

    def argument(self, position: int, kind: Any = types.int64) -> Any:
        return self.context.cast(self.builder, self.values[position], self.kinds[position], kind)

    def array(self, position: int) -> Any:
        make = self.context.make_array(self.kinds[position])
        return make(self.context, self.builder, self.values[position])

    def address(self, array: int, width: int, *offsets: tuple[int, int]) -> Any:
        """A pointer to ``width`` floats, at the sum of each (argument, stride) into the array."""
        pointer = self.builder.bitcast(self.array(array).data, _FLOAT.as_pointer())
        for position, stride in offsets:
            step = self.builder.mul(self.argument(position), _LONG(stride))
            pointer = self.builder.gep(pointer, [step])
        kind = _FLOAT if width == 0 else ir.VectorType(_FLOAT, width)
        return self.builder.bitcast(pointer, kind.as_pointer())

    def cell(self, array: int) -> Any:
        return self.address(array, 2 * self.lanes, (array + 1, 2 * self.lanes))

    def element(self) -> Any:
        return self.address(0, 0, (1, 2 * self.lanes), (2, self.lanes), (3, 1))

    def load(self, pointer: Any) -> Any:
        return self.builder.load(pointer, align=4)

    def lower(self, pointer: Any, candidate: Any) -> None:
        present = self.load(pointer)
        less = self.builder.fcmp_ordered("<", candidate, present)
        self.builder.store(self.builder.select(less, candidate, present), pointer, align=4)


def _operation(result: Any, kinds: tuple[Any, ...], emit: Callable[[_Code], Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = emit(_Code(context, builder, signature, values))
        return context.get_dummy_value() if result is types.void else value

    return result(*kinds), generate


@intrinsic
def read(typing: Any, cells: Any, cell: Any, direction: Any, lane: Any) -> Any:
    """``cells[cell][direction, lane]``."""
    kinds = (cells, cell, direction, lane)
    return _operation(types.float32, kinds, lambda code: code.load(code.element()))


@intrinsic
def zero(typing: Any, cells: Any, cell: Any, direction: Any, lane: Any) -> Any:
    """``cells[cell][direction, lane] = 0``."""

    def emit(code: _Code) -> None:
        code.builder.store(_FLOAT(0), code.element(), align=4)

    return _operation(types.void, (cells, cell, direction, lane), emit)


@intrinsic
def clear(typing: Any, cells: Any, cell: Any) -> Any:
    """``cells[cell] = inf``."""

    def emit(code: _Code) -> None:
        width = 2 * code.lanes
        infinite = ir.Constant(ir.VectorType(_FLOAT, width), [float("inf")] * width)
        code.builder.store(infinite, code.cell(0), align=4)

    return _operation(types.void, (cells, cell), emit)


@intrinsic
def copy(typing: Any, cells: Any, cell: Any, source: Any, i: Any) -> Any:
    """``cells[cell] = source[i]``."""

    def emit(code: _Code) -> None:
        code.builder.store(code.load(code.cell(2)), code.cell(0), align=4)

    return _operation(types.void, (cells, cell, source, i), emit)


@intrinsic
def relax(typing: Any, cells: Any, cell: Any, first: Any, i: Any, second: Any, j: Any) -> Any:
    """``cells[cell] = min(cells[cell], first[i] + second[j])``."""

    def emit(code: _Code) -> None:
        total = code.builder.fadd(code.load(code.cell(2)), code.load(code.cell(4)))
        code.lower(code.cell(0), total)

    return _operation(types.void, (cells, cell, first, i, second, j), emit)


@intrinsic
def relax_turned(
    typing: Any, cells: Any, cell: Any, first: Any, i: Any, second: Any, j: Any
) -> Any:
    """As ``relax``, with the two directions of ``first[i]`` exchanged."""

    def emit(code: _Code) -> None:
        width = 2 * code.lanes
        order = [(place + code.lanes) % width for place in range(width)]
        value = code.load(code.cell(2))
        turned = code.builder.shuffle_vector(
            value, value, ir.Constant(ir.VectorType(_INT, width), order)
        )
        code.lower(code.cell(0), code.builder.fadd(turned, code.load(code.cell(4))))

    return _operation(types.void, (cells, cell, first, i, second, j), emit)


@intrinsic
def offer(typing: Any, cells: Any, half: Any, weights: Any, road: Any) -> Any:
    """Lower direction ``half % 2`` of cell ``half // 2`` to ``weights[:, road]``."""

    def emit(code: _Code) -> None:
        builder = code.builder
        row = builder.extract_value(code.array(2).shape, 1)
        top = code.address(2, 0, (3, 1))
        column = ir.Constant(ir.VectorType(_FLOAT, code.lanes), None)
        for lane in range(code.lanes):
            value = code.load(builder.gep(top, [builder.mul(row, _LONG(lane))]))
            column = builder.insert_element(column, value, _INT(lane))
        code.lower(code.address(0, code.lanes, (1, code.lanes)), column)

    return _operation(types.void, (cells, half, weights, road), emit)
