"""Two runs are kept out of one folder, whatever the file system makes of flock."""

import errno
import os
import socket
import subprocess
import sys

import pytest

from locker_gym import locks
from locker_gym.errors import InputError
from locker_gym.evaluation import benchmark, load_results
from locker_gym.files import check_empty
from tests.conftest import ROOT

fcntl = pytest.importorskip("fcntl")

HOLDER = """
import fcntl, socket, sys
def flock(*_): raise OSError(37, "No locks available")
fcntl.flock, socket.gethostname = flock, lambda: sys.argv[2]
from locker_gym import locks
locks._TOUCH_S, locks._LEASE_S = 0.02, 0.5
with locks.locked_folder(sys.argv[1]):
    print(flush=True)
    input()
"""


@pytest.fixture(autouse=True)
def short_lease(monkeypatch):
    monkeypatch.setattr(locks, "_TOUCH_S", 0.02)
    monkeypatch.setattr(locks, "_LEASE_S", 0.5)


@pytest.mark.parametrize("error", ["ENOLCK", "ENOTSUP", "ENOSYS", "EINVAL", "one machine's"])
def test_a_run_works_without_flock_and_keeps_another_out(error, tmp_path, monkeypatch):
    def flock(*_):
        if number := getattr(errno, error, None):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    arguments = {"env": "LockerGym/Tiny-v0", "agents": ["nearest"], "episodes": 1, "out": tmp_path}
    with locks.locked_folder(tmp_path), pytest.raises(InputError, match="in use by another run"):
        benchmark(**arguments)
    benchmark(**arguments)
    assert len(load_results(tmp_path).episodes) == 1


@pytest.mark.parametrize("machine", [socket.gethostname(), "another"], ids=["here", "elsewhere"])
def test_a_killed_run_gives_way(machine, tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path, machine]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT) as run:
        run.stdout.readline()
        with pytest.raises(InputError, match="in use by another run"):
            locks.check_unlocked(tmp_path)
        run.kill()
    check_empty(tmp_path)
    with locks.locked_folder(tmp_path) as folder:
        assert folder == tmp_path
