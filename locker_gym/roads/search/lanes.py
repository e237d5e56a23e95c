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
from numba.core import cgutils
from numba.extending import intrinsic

WIDE = 8  # lanes that fill one cache line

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

    def load(self, pointer: Any) -> Any:
        return self.builder.load(pointer, align=4)

    def cell_at(self, array: int, index: Any) -> Any:
        return self.builder.gep(self.address(array, 2 * self.lanes), [index])

    def least(self, present: Any, first: Any, second: Any) -> tuple[Any, Any]:
        """The less of ``present`` and ``first + second``, and where the sum won."""
        builder, width = self.builder, 2 * self.lanes
        # Floats that are not negative sort as their bits do. Given a select, LLVM would emit a
        # masked store, which is very slow on AMD's processors.
        bits = ir.VectorType(_INT, width)
        pair = [builder.bitcast(value, bits) for value in (builder.fadd(first, second), present)]
        signature = ir.FunctionType(bits, [bits, bits])
        least = cgutils.get_or_insert_function(builder.module, signature, f"llvm.smin.v{width}i32")
        fell = builder.icmp_signed("<", *pair)
        return builder.bitcast(builder.call(least, pair), present.type), fell

    def relax(self, first: Any) -> Any:
        """Lower the cell to ``first + second[j]``. Returns a bit for each value that fell."""
        least, fell = self.least(self.load(self.cell(0)), first, self.load(self.cell(4)))
        self.builder.store(least, self.cell(0), align=4)
        return self.builder.zext(self.builder.bitcast(fell, ir.IntType(2 * self.lanes)), _LONG)

    def turned(self, value: Any) -> Any:
        """With its two directions exchanged."""
        return self.shuffle(value, [*range(self.lanes, 2 * self.lanes), *range(self.lanes)])

    def mark(self, array: int, cell: Any, chosen: Any, values: Any) -> None:
        """In a cell of marks, set the chosen ones to the low bits of these 32-bit values."""
        builder, start = self.builder, self.array(array).data
        kind = ir.VectorType(start.type.pointee, 2 * self.lanes)
        place = builder.gep(builder.bitcast(start, kind.as_pointer()), [cell])
        marks = builder.select(chosen, builder.trunc(values, kind), builder.load(place, align=1))
        builder.store(marks, place, align=1)

    def shuffle(self, value: Any, order: list[int]) -> Any:
        places = ir.Constant(ir.VectorType(_INT, len(order)), order)
        return self.builder.shuffle_vector(value, value, places)


def _operation(
    kinds: tuple[Any, ...], emit: Callable[[_Code], Any], result: Any = types.void
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(_Code(context, builder, signature, values)) or context.get_dummy_value()

    return result(*kinds), generate


@intrinsic
def clear(typing: Any, cells: Any, cell: Any) -> Any:
    """``cells[cell] = inf``."""

    def emit(code: _Code) -> None:
        width = 2 * code.lanes
        infinite = ir.Constant(ir.VectorType(_FLOAT, width), [float("inf")] * width)
        code.builder.store(infinite, code.cell(0), align=4)

    return _operation((cells, cell), emit)


@intrinsic
def relax(typing: Any, cells: Any, cell: Any, first: Any, i: Any, second: Any, j: Any) -> Any:
    """Lower ``cells[cell]`` to ``first[i] + second[j]``. Returns a bit for each value that fell."""

    def emit(code: _Code) -> Any:
        return code.relax(code.load(code.cell(2)))

    return _operation((cells, cell, first, i, second, j), emit, types.int64)


@intrinsic
def relax_turned(
    typing: Any, cells: Any, cell: Any, first: Any, i: Any, second: Any, j: Any
) -> Any:
    """As ``relax``, with the directions of ``first[i]`` exchanged."""

    def emit(code: _Code) -> Any:
        return code.relax(code.turned(code.load(code.cell(2))))

    return _operation((cells, cell, first, i, second, j), emit, types.int64)


@intrinsic
def relax_by_pairs(
    typing: Any, cells: Any, cell: Any, base: Any, pairs: Any, i: Any, j: Any, low: Any, high: Any
) -> Any:
    """Start from ``cells[base]``, and ``relax_turned`` by each pair of cells in ``pairs[i:j]``.

    ``cells[cell]`` gets the result, and its marks the number of the pair that won, counted from 1.
    Both stay in registers until then.
    """

    def emit(code: _Code) -> None:
        builder, numbers = code.builder, ir.VectorType(_INT, 2 * code.lanes)
        none, one = numbers([0] * numbers.count), numbers([1] * numbers.count)
        target, table = code.argument(1), code.array(3).data
        best, winner, number = (
            cgutils.alloca_once_value(builder, value)
            for value in (code.load(code.cell_at(0, code.argument(2))), none, none)
        )
        rows = code.argument(4), code.argument(5), _LONG(1)
        with cgutils.for_range_slice(builder, *rows) as (row, _):
            pair = builder.gep(table, [builder.mul(row, _LONG(2))])
            first, second = (
                code.load(code.cell_at(0, builder.load(builder.gep(pair, [_LONG(side)]))))
                for side in range(2)
            )
            least, fell = code.least(builder.load(best), code.turned(first), second)
            builder.store(least, best)
            builder.store(builder.add(builder.load(number), one), number)
            builder.store(builder.select(fell, builder.load(number), builder.load(winner)), winner)
        builder.store(builder.load(best), code.cell(0), align=4)
        won = builder.load(winner)
        fell = builder.icmp_signed("!=", won, none)
        code.mark(6, target, fell, won)
        with builder.if_then(cgutils.is_true(builder, code.array(7).nitems)):
            low_bits = numbers([low.dtype.bitwidth] * numbers.count)
            code.mark(7, target, fell, builder.lshr(won, low_bits))

    return _operation((cells, cell, base, pairs, i, j, low, high), emit)


@intrinsic
def fill_lanes(typing: Any, cells: Any, marks: Any, cell: Any, chosen: Any, value: Any) -> Any:
    """Set ``marks[cell]`` where ``chosen`` has a bit. ``cells`` gives the number of lanes."""

    def emit(code: _Code) -> None:
        builder, width, mark = code.builder, 2 * code.lanes, code.argument(4, types.int32)
        bits = builder.trunc(code.argument(3), ir.IntType(width))
        flags = builder.bitcast(bits, ir.VectorType(ir.IntType(1), width))
        first = builder.insert_element(ir.VectorType(_INT, width)(None), mark, _INT(0))
        code.mark(1, code.argument(2), flags, code.shuffle(first, [0] * width))

    return _operation((cells, marks, cell, chosen, value), emit)


@intrinsic
def spread_four(typing: Any, cells: Any, halves: Any, weights: Any, road: Any) -> Any:
    """For four roads from ``road``, set half ``halves[road]`` of the cells to ``weights[:, road]``.

    Half ``h`` is direction ``h % 2`` of cell ``h // 2``.
    """

    def emit(code: _Code) -> None:
        builder = code.builder
        row = builder.extract_value(code.array(2).shape, 1)
        top, four = code.address(2, 0, (3, 1)), ir.VectorType(_FLOAT, 4).as_pointer()
        rows = [builder.gep(top, [builder.mul(row, _LONG(lane))]) for lane in range(code.lanes)]
        parts = [code.load(builder.bitcast(start, four)) for start in rows]
        while len(parts) > 1:
            order = list(range(2 * parts[0].type.count))
            places = ir.Constant(ir.VectorType(_INT, len(order)), order)
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [builder.shuffle_vector(left, right, places) for left, right in pairs]
        targets = builder.gep(code.array(1).data, [code.argument(3)])
        for step in range(4):
            half = builder.sext(builder.load(builder.gep(targets, [_LONG(step)])), _LONG)
            column = code.shuffle(parts[0], list(range(step, 4 * code.lanes, 4)))
            builder.store(column, builder.gep(code.address(0, code.lanes), [half]), align=4)

    return _operation((cells, halves, weights, road), emit)


@intrinsic
def prefer_wide_vectors(typing: Any) -> Any:
    """Let the calling kernel's loops use the processor's widest vectors. LLVM stops at 256 bits."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.void(), generate
