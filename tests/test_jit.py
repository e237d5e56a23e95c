"""Kernels compute what Python does, and their cache notices changes in their files."""

import gc
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from locker_gym.jit import entry, kernel

INNER = "from locker_gym.jit import kernel\n@kernel\ndef value():\n    return {}\n"
OUTER = "from inner import value\nfrom locker_gym.jit import entry\n"
OUTER += "@entry\ndef outer():\n    return value()\n"


def result(folder, cache):
    settings = {"PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", "import outer; print(outer.outer())"]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | settings, capture_output=True, text=True, check=True
    )
    return int(done.stdout), "compiling" in done.stderr


@kernel
def _mix(cube, flags, one, other, step: int):
    for row in range(len(one)):
        cube[row, step, row % 2] += one[row].small * flags[row]
        other[row].small += 3
        flags[row] = cube[row, step, row % 2] > one[row].small
        one[row].large, one[row].flag = one[row].small / 4, flags[row]
    one[step] = other[step + 1]


@entry
def _mix_twice(cube, flags, one, other):
    for step in range(2):
        _mix(cube, flags, one, other, step)


@pytest.mark.parametrize("align", [True, False])
def test_a_kernel_reads_and_writes_as_python_does(align):
    """Both arrays of records are the same one, so a write to either has to show in the other."""
    kind = np.dtype([("flag", bool), ("large", float), ("small", np.int16)], align=align)
    results = []
    for function in (_mix_twice, _mix_twice.py_func):
        records = np.array([(False, 0, small) for small in range(-4, 5)], kind).view(np.recarray)
        cube, flags = np.arange(54, dtype=np.float32).reshape(9, 3, 2) - 20, np.arange(9) % 3 > 0
        function(cube, flags, records, records)
        results.append((cube.tolist(), flags.tolist(), records.tolist()))
    assert results[0] == results[1]


def test_garbage_is_collected_again_after_a_failed_compilation():
    with pytest.raises(numba.TypingError):
        _mix_twice(1, 2, 3, 4)
    assert gc.isenabled()


def test_a_change_to_a_called_kernel_is_compiled(tmp_path):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    assert result(tmp_path, tmp_path / "cache") == (1, True)
    assert result(tmp_path, tmp_path / "cache") == (1, False)
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert result(tmp_path, tmp_path / "cache") == (2, True)


def test_it_runs_where_no_cache_can_be_written(tmp_path, monkeypatch):
    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(3))
    blocked = tmp_path / "__pycache__"
    blocked.write_text("A file where a folder is needed stops even root.")
    monkeypatch.setenv("XDG_CACHE_HOME", str(blocked))
    assert result(tmp_path, blocked) == result(tmp_path, blocked) == (3, True)
