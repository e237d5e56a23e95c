"""Linking kernels once.

numba links and optimises every function together with all that it calls, so the rules would be
compiled again at each level of the call tree. Kernels leave that to the entry at the top.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary

# These are not part of numba's public interface. Without them, every kernel is compiled in full.
CAN_DEFER = all(
    hasattr(JITCodeLibrary, name) for name in ("add_linking_library", "_optimize_final_module")
)


class EntryLibrary(JITCodeLibrary):
    """Links each kernel after all its callers, since the linker drops what is not called yet."""

    def add_linking_library(self, library: Any) -> None:
        needed = [library, *(library.callees if isinstance(library, KernelLibrary) else ())]
        self._linking_libraries[:] = [one for one in self.callees if one not in needed]
        for one in needed:
            super().add_linking_library(one)

    @property
    def callees(self) -> list[Any]:
        return list(self._linking_libraries)

    def _optimize_final_module(self) -> None:
        # LLVM may change how a function is called only if it knows every caller.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _NoEngine:
    """A code generator that has no machine code to attach an environment to."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class KernelLibrary(EntryLibrary):
    """Holds one function's own code, and only lists its callees."""

    @property
    def codegen(self) -> Any:
        return _NoEngine(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def finalize(self) -> None:
        self._finalized = True
