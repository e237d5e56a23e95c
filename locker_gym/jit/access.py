"""How kernels read and write an array's elements and a record's fields.

Indices are never negative, so no code counts them from the end. No memory is reached under two
types or two field names, so LLVM is told that a write to one cannot change another.
"""

from typing import Any

from numba import types
from numba.core import cgutils, ir, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering

_NUMBERS = types.Number, types.Boolean


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.Integer) and not isinstance(index, types.Literal):
        return types.uint64
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return index


class _Lower(lowering.Lower):
    """Takes a few instructions for the plain cases, where numba writes dozens."""

    def lower_getitem(self, kind: Any, node: Any, array: Any, index: Any, signature: Any) -> Any:
        if element := self._element(array, index, signature):
            return self._read(*element, kind)
        return super().lower_getitem(kind, node, array, index, signature)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if element := self._element(array, index, signature):
            return self._write(*element, value)
        return super().lower_setitem(array, index, value, signature)

    def lower_expr(self, kind: Any, node: Any) -> Any:
        if node.op == "getattr" and (field := self._field(node.value, node.attr)):
            return self._read(*field, kind)
        return super().lower_expr(kind, node)

    def lower_inst(self, node: Any) -> Any:
        if isinstance(node, ir.SetAttr) and (field := self._field(node.target, node.attr)):
            return self._write(*field, node.value)
        return super().lower_inst(node)

    def _element(self, array: Any, index: Any, signature: Any) -> tuple[Any, Any, str] | None:
        """Its address, type and no name, if the index is a whole number for each axis."""
        kind, given = signature.args[:2]
        builder, is_tuple = self.builder, isinstance(given, types.BaseTuple)
        if (
            self.context.enable_boundscheck
            or type(kind) is not types.Array
            or not (kind.layout == "C" and kind.aligned)
            or (list(given) if is_tuple else [given]) != [types.uint64] * kind.ndim
        ):
            return None
        whole, model = self.loadvar(array.name), self.context.data_model_manager[kind]
        places = self._cast_var(index, given)
        offset, *later = cgutils.unpack_tuple(builder, places) if is_tuple else [places]
        for axis, place in enumerate(later, 1):
            length = builder.extract_value(whole, [model.get_field_position("shape"), axis])
            offset = builder.add(builder.mul(offset, length), place)
        start = builder.extract_value(whole, model.get_field_position("data"))
        return builder.gep(start, [offset]), kind.dtype, ""

    def _field(self, record: Any, name: str) -> tuple[Any, Any, str] | None:
        """Its address, type and name, if it is a number."""
        kind = self.typeof(record.name)
        if isinstance(kind, types.Record) and isinstance(item := kind.typeof(name), _NUMBERS):
            place = self.loadvar(record.name), kind.offset(name), self.context.get_data_type(item)
            return cgutils.get_record_member(self.builder, *place), item, name
        return None

    def _read(self, address: Any, item: Any, name: str, kind: Any) -> Any:
        if not isinstance(item, _NUMBERS):
            return self.context.unpack_value(self.builder, item, address)
        stored = self._tagged(self.builder.load(address, align=1), address, name)
        value = self.context.data_model_manager[item].from_data(self.builder, stored)
        return self.context.cast(self.builder, value, item, kind)

    def _write(self, address: Any, item: Any, name: str, value: Any) -> None:
        model = self.context.data_model_manager[item]
        store = self.builder.store(
            model.as_data(self.builder, self._cast_var(value, item)), address, align=1
        )
        if isinstance(item, _NUMBERS):
            self._tagged(store, address, name)

    def _tagged(self, access: Any, address: Any, name: str) -> Any:
        """For LLVM's type-based alias analysis."""
        node, zero = self.module.add_metadata, self.context.get_constant(types.int64, 0)
        kind = node([f"{address.type.pointee} {name}", node(["locker_gym"]), zero])
        access.set_metadata("tbaa", node([kind, kind, zero]))
        return access


@register_pass(mutates_CFG=True, analysis_only=False)
class KernelLowering(NativeLowering):
    _name = "locker_gym_lowering"
    lowering_class = _Lower

    def run_pass(self, state: Any) -> Any:
        for node, signature in list(state.calltypes.items()):
            is_index = isinstance(node, ir.SetItem) or getattr(node, "op", "") == "getitem"
            if is_index and isinstance(signature.args[0], types.Array):
                array, index, *rest = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *rest))
        return super().run_pass(state)
