"""Operations on the first word of an int64 array, which two threads share."""

from typing import Any

from numba import types
from numba.extending import intrinsic


def _address(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    return context.make_array(kind)(context, builder, value).data


@intrinsic
def atomic_load(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, word, arguments[0]), "acquire", 8)

    return types.int64(word), generate


@intrinsic
def compare_and_set(typing: Any, word: Any, expected: Any, value: Any) -> Any:
    """Set the word if it is as expected, and return whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, word, arguments[0])
        return builder.extract_value(builder.cmpxchg(address, *arguments[1:], "seq_cst"), 1)

    return types.boolean(word, types.int64, types.int64), generate
