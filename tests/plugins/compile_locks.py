"""Lets one of pytest's workers compile a kernel. The others wait, and load it from the cache."""

from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher


def pytest_configure(config):
    folder, compile_alone = config.cache.mkdir("compile-locks"), Dispatcher.compile

    def compile_in_turn(kernel, signature):
        if kernel.stats.cache_path is None:
            return compile_alone(kernel, signature)
        name = f"{kernel.py_func.__module__}.{kernel.py_func.__name__}.lock"
        # numba's own lock comes first, or two threads could each hold what the other waits for.
        with global_compiler_lock, FileLock(folder / name, is_singleton=True):
            return compile_alone(kernel, signature)

    Dispatcher.compile = compile_in_turn
