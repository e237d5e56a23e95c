"""Two changes to numba's compiler pipeline.

Indices are never negative in kernels, so no code is generated to count them from the end. And
numba optimises every function together with all that it calls, so the rules would be compiled
again at each level of the call tree. Kernels leave that to the entry at the top.
"""

from typing import Any

from numba import types
from numba.core import codegen, compiler, ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NoPythonSupportedFeatureValidation

# These are not part of numba's public interface. Without them, every kernel is compiled in full.
_CAN_DEFER = all(
    hasattr(codegen.JITCodeLibrary, name)
    for name in ("_optimize_final_module", "_finalize_final_module")
)


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.Integer) and not isinstance(index, types.Literal):
        return types.uint64
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types([_unsigned(part) for part in index])
    return index


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
    _name = "locker_gym_unsigned_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            is_index = isinstance(node, ir.SetItem) or getattr(node, "op", "") == "getitem"
            if is_index and isinstance(signature.args[0], types.Array):
                array, index, *rest = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *rest))
        return True


class EntryCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        pipelines[0].add_pass_after(_UnsignedIndices, NoPythonSupportedFeatureValidation)
        pipelines[0].finalize()
        return pipelines


class _NoEngine:
    """A code generator that has no machine code to attach an environment to."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(EntryCompiler):
    def define_pipelines(self) -> Any:
        if _CAN_DEFER:
            generator = self.state.targetctx.codegen()
            self.state.library = _LinkOnlyLibrary(generator, self.state.func_id.func_qualname)
        return super().define_pipelines()
