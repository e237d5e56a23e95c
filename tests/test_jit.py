"""The compile cache notices changes in the files that a kernel is built from."""

import os
import subprocess
import sys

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
