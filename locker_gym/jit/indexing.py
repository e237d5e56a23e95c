"""Indexing in kernels. Indices are never negative, so no code counts them from the end."""

from typing import Any

from numba import types
from numba.core import cgutils, ir, lowering
from numba.core.compiler_machinery import register_pass
from numba.core.typed_passes import NativeLowering


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.Integer) and not isinstance(index, types.Literal):
        return types.uint64
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return index


class _Lower(lowering.Lower):
    """Reaches an array's element in a few instructions, where numba writes dozens."""

    def lower_getitem(self, kind: Any, node: Any, array: Any, index: Any, signature: Any) -> Any:
        if (element := self._element(array, index, signature)) is None:
            return super().lower_getitem(kind, node, array, index, signature)
        item = signature.args[0].dtype
        value = self.context.unpack_value(self.builder, item, element)
        return self.context.cast(self.builder, value, item, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (element := self._element(array, index, signature)) is None:
            return super().lower_setitem(array, index, value, signature)
        item = signature.args[0].dtype
        return self.context.pack_value(self.builder, item, self._cast_var(value, item), element)

    def _element(self, array: Any, index: Any, signature: Any) -> Any:
        """Its address, if this is plain indexing with a whole number for each axis."""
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
        return builder.gep(builder.extract_value(whole, model.get_field_position("data")), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class UnsignedLowering(NativeLowering):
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
