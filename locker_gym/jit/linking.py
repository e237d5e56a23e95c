"""A numba pipeline for kernels that only other kernels call.

numba optimises every function together with all that it calls, and emits machine code for the
lot, so the rules would be compiled again at each level of the call tree. This pipeline leaves
both steps to the entry at the top, which more than halves the wait on the first run.
"""

from typing import Any

from numba.core import codegen, compiler

# These are not part of numba's public interface. Without any of them, its own pipeline is used.
_OVERRIDDEN = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")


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


class _LinkOnlyCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        generator = self.state.targetctx.codegen()
        self.state.library = _LinkOnlyLibrary(generator, self.state.func_id.func_qualname)
        return super().define_pipelines()


_is_supported = all(hasattr(codegen.JITCodeLibrary, name) for name in _OVERRIDDEN)
LINK_ONLY = _LinkOnlyCompiler if _is_supported else compiler.Compiler
