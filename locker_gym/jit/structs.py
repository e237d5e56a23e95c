"""Groups of arrays that kernels take by reference.

numba passes a named tuple by value, as seven or more words for each array in it. With dozens of
arrays, that was most of the time to compile and a good part of the time to step. A ``Struct`` is
passed as one pointer to a table of its arrays' addresses and shapes.
"""

import dataclasses
import functools
import hashlib
import operator
import struct
from typing import Any, Generic, TypeVar, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np import numpy_support

Item = TypeVar("Item", bound="Struct")
_WORD = ir.IntType(64)
_WORD_BYTES = 8


@dataclass_transform(frozen_default=True, eq_default=False)
class Struct:
    """The base of a frozen dataclass that kernels can read.

    A field is a number, a contiguous array, a record (an array with no axes), or another struct.
    """

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False, repr=False)(cls)

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}  # type: ignore[attr-defined]

    @functools.cached_property
    def _numba_type_(self) -> Any:
        return _struct_type(type(self).__name__, _kinds(self, skipped_axes=0))

    @functools.cached_property
    def _table(self) -> Any:
        words = [word for value in self.values().values() for word in _words(value)]
        return np.array(words, np.int64)

    @functools.cached_property
    def _address(self) -> int:
        return _address_of(self._table)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.values().values())


class StructArray(Generic[Item]):
    """Many structs of one kind. ``fields`` holds their arrays, stacked along a first axis.

    All share a field that is a number, a single struct, or an array whose first axis has length 1.
    """

    def __init__(self, count: int, fields: Item) -> None:
        self.fields, self._count = fields, count
        self._item_type = _struct_type(type(fields).__name__, _kinds(fields, skipped_axes=1))
        self._numba_type_ = _array_of(self._item_type)
        self._table = np.full(1 + count * self._item_type.size, count, np.int64)
        self._address = _address_of(self._table)
        self._fill()

    def _fill(self) -> None:
        firsts, steps = [], []
        for name, value in self.fields.values().items():
            words, step = _words(value, skipped_axes=1), 0
            if isinstance(value, _STACKED) and len(value) != 1:
                if len(value) != self._count:
                    raise ValueError(f"{name} has {len(value)} rows, not {self._count}.")
                step = value.strides[0]
            firsts += words
            steps += [step] + [0] * (len(words) - 1)
        rows = self._table[1:].reshape(self._count, len(firsts))
        rows[:] = firsts
        if self._count > 1:
            rows += np.arange(self._count)[:, None] * np.array(steps, np.int64)

    def replace(self, **arrays: Any) -> None:
        """Point every struct at other arrays of the same types."""
        if any(_kind(one, 1) != self._item_type.kinds[name] for name, one in arrays.items()):
            raise TypeError(f"{', '.join(arrays)} must keep their types.")
        self.fields = type(self.fields)(**self.fields.values() | arrays)
        self._fill()

    @property
    def strides(self) -> tuple[int]:
        """The bytes from one struct to the next, as for an array."""
        return (_WORD_BYTES * self._item_type.size,)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> Item:
        """One struct, whose arrays are views of ``fields``."""
        index = range(self._count)[index]
        values = {name: _row(value, index) for name, value in self.fields.values().items()}
        return type(self.fields)(**values)

    def __reduce__(self) -> tuple[Any, ...]:
        return StructArray, (self._count, self.fields)


_STRUCTS, _STACKED = (Struct, StructArray), (np.ndarray, StructArray)


class StructSlots(Generic[Item]):
    """Separate structs of one type, which kernels take as they do a ``StructArray``."""

    def __init__(self, count: int, first: Item) -> None:
        """Every slot holds ``first`` until it is given another."""
        self._items, self._numba_type_ = [first] * count, _array_of(first._numba_type_)
        self._table = np.concatenate([[count], np.tile(first._table, count)])
        self._address = _address_of(self._table)

    def __setitem__(self, index: int, item: Item) -> None:
        if item is not self._items[index]:
            if item._numba_type_ != self._numba_type_.item:
                raise TypeError(f"{item._numba_type_} is no {self._numba_type_.item}.")
            self._table[1:].reshape(len(self._items), -1)[index] = item._table
            self._items[index] = item


def _row(value: Any, index: int) -> Any:
    if isinstance(value, np.ndarray):
        return value[min(index, len(value) - 1), ...]
    return value[min(index, len(value) - 1)] if isinstance(value, StructArray) else value


def _address_of(array: Any) -> int:
    return int(array.ctypes.data)


def _words(value: Any, skipped_axes: int = 0) -> list[int]:
    if isinstance(value, np.ndarray):
        if not (value[:1] if skipped_axes else value).flags.c_contiguous:
            raise ValueError("Kernels take only contiguous arrays.")
        return [_address_of(value), *value.shape[skipped_axes:]]
    if isinstance(value, _STRUCTS):
        past_the_count = skipped_axes * isinstance(value, StructArray)
        return [value._address + _WORD_BYTES * past_the_count]
    if isinstance(value, float):
        return list(struct.unpack("q", struct.pack("d", value)))
    return [operator.index(value)]


def _kinds(fields: Struct, skipped_axes: int) -> tuple[tuple[str, Any], ...]:
    return tuple([(name, _kind(value, skipped_axes)) for name, value in fields.values().items()])


def _kind(value: Any, skipped_axes: int) -> Any:
    if isinstance(value, np.ndarray):
        return _array_type(value.dtype, value.ndim - skipped_axes)
    if isinstance(value, StructArray) and skipped_axes:
        return value._item_type
    if isinstance(value, _STRUCTS):
        return value._numba_type_
    if isinstance(value, bool):
        return types.boolean
    return types.float64 if isinstance(value, float) else types.int64


@functools.cache
def _array_type(dtype: Any, axes: int) -> Any:
    item = numba.from_dtype(dtype)
    if not axes and not dtype.names:
        raise TypeError("An array with no axes has to be a record.")
    return types.Array(item, axes, "C") if axes else item


class _StructType(types.Type):
    def __init__(self, name: str, kinds: tuple[tuple[str, Any], ...]) -> None:
        self.kinds, self.offsets, self.size = dict(kinds), {}, 0
        for field, kind in kinds:
            self.offsets[field] = self.size
            self.size += 1 + (kind.ndim if isinstance(kind, types.Array) else 0)
        super().__init__(f"{name}_{hashlib.sha256(str(kinds).encode()).hexdigest()[:12]}")


class _StructArrayType(types.Type):
    def __init__(self, item: _StructType) -> None:
        self.item = item
        super().__init__(f"StructArray_{item.name}")


_struct_type, _array_of = functools.cache(_StructType), functools.cache(_StructArrayType)


@register_model(_StructType)
@register_model(_StructArrayType)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


@unbox(_StructType)
@unbox(_StructArrayType)
def _unbox(kind: Any, value: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(value, "_address")
    with call.builder.if_then(cgutils.is_not_null(call.builder, address), likely=True):
        call.pyapi.decref(address)  # the struct keeps it alive
    pointer = call.builder.bitcast(call.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    return NativeValue(pointer, is_error=cgutils.is_null(call.builder, address))


def _load(builder: Any, table: Any, offset: int, kind: Any = _WORD) -> Any:
    word = builder.load(builder.bitcast(builder.gep(table, [_WORD(offset)]), kind.as_pointer()))
    # No kernel writes to a table, so these loads can be moved out of loops.
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@templates.infer_getattr
class _FieldTyping(templates.AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:
        return kind.kinds.get(name)


@lower_getattr_generic(_StructType)
def _field(context: Any, builder: Any, owner: _StructType, table: Any, name: str) -> Any:
    kind, offset = owner.kinds[name], owner.offsets[name]
    if kind == types.boolean:
        return builder.trunc(_load(builder, table, offset), ir.IntType(1))
    if not isinstance(kind, types.Array):
        return _load(builder, table, offset, context.get_value_type(kind))
    item, place = context.get_data_type(kind.dtype), context.data_model_manager[kind]
    shape = [_load(builder, table, offset + 1 + axis) for axis in range(kind.ndim)]
    strides = [_WORD(numpy_support.as_dtype(kind.dtype).itemsize)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    parts = {
        "nitems": functools.reduce(builder.mul, shape),
        "itemsize": strides[-1],
        "data": _load(builder, table, offset, item.as_pointer()),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    array = ir.Constant(context.get_value_type(kind), None)
    for part, value in parts.items():
        array = builder.insert_value(array, value, place.get_field_position(part))
    return array


@templates.infer_global(len)
class _LengthTyping(templates.AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.int64(*arguments) if isinstance(arguments[0], _StructArrayType) else None


@lower_builtin(len, _StructArrayType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _load(builder, values[0], 0)


@templates.infer_global(operator.getitem)
class _ItemTyping(templates.AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        kind, index = arguments
        if isinstance(kind, _StructArrayType) and isinstance(index, types.Integer):
            return kind.item(kind, types.int64)
        return None


@lower_builtin(operator.getitem, _StructArrayType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table, index = values
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, index, _load(builder, table, 0))
    words = builder.mul(index, _WORD(signature.return_type.size))
    return builder.gep(table, [builder.add(words, _WORD(1))])
