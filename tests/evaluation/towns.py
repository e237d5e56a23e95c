"""A small generated scenario, and agents that misbehave on purpose."""

import os
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from locker_gym.agents import Random

# One street. Four homes cluster at its far end, around the candidate "hub"; "corner" reaches two
# homes that lie on the way, and "field" reaches none.
STOPS = """stop,kind,x,y
depot,depot,0,0
a,customer,1000,0
b,customer,2000,0
c,customer,5000,50
d,customer,5000,-50
e,customer,5100,0
f,customer,4900,0
corner,locker,1500,450
hub,locker,5000,0
field,locker,3500,0
"""
CORNER, HUB, FIELD = 7, 8, 9


def write_town(folder, stops=STOPS, speeds=None):
    folder.mkdir(parents=True, exist_ok=True)
    nodes = "".join(f"{node},{500 * node},0\n" for node in range(12))
    roads = "".join(
        f"e{node},{node},{node + 1},500,50\nw{node},{node + 1},{node},500,50\n"
        for node in range(11)
    )
    (folder / "nodes.csv").write_text("node,x,y\n" + nodes)
    (folder / "roads.csv").write_text("road,from,to,length_m,speed_kmh\n" + roads)
    files = '[files]\nnodes = "nodes.csv"\nroads = "roads.csv"\n'
    if speeds is not None:
        speeds.to_csv(folder / "speeds.csv")
        files += 'speeds = "speeds.csv"\n'
    if stops is None:
        files += "[random_stops]\ndepot = 0\ncustomers = 5\nlockers = 2\n"
    else:
        (folder / "stops.csv").write_text(stops, encoding="utf-8")
        files += 'stops = "stops.csv"\n'
    (folder / "scenario.toml").write_text(f"format = 1\n{files}[fleet]\nvehicles = 1\n")
    return folder


def untimed(frame):
    return frame.drop(columns="decision_ms")


class Fragile(Random):
    """Raises on one seed."""

    def __init__(self, seed=2):
        self.seed = seed

    def reset(self, problem, seed=None):
        if seed == self.seed:
            raise KeyError("boom")
        super().reset(problem, seed)


class Fatal(Random):
    """Kills its process on some seeds."""

    def __init__(self, *seeds):
        self.seeds = seeds

    def reset(self, problem, seed=None):
        if seed in self.seeds:
            os._exit(9)
        super().reset(problem, seed)


class Pick:
    """Keeps its argument under another name."""

    def __init__(self, last):
        self.index = -1 if last else 0

    def reset(self, problem, seed=None):
        pass

    def act(self, observation, state):
        return ([stop for stop in state.legal_actions if stop] or [0])[self.index]


class Gated(Random):
    """Logs each reset. The first to reach seed 3 says so, and waits for the file "open"."""

    def __init__(self, folder):
        self.folder = str(folder)

    def reset(self, problem, seed=None):
        folder = Path(self.folder)
        with (folder / "resets").open("a") as log:
            log.write(f"{seed}\n")
        if seed == 3 and not (folder / "waiting").exists():
            (folder / "pid").write_text(str(os.getpid()))
            (folder / "waiting").touch()
            wait_for(lambda: (folder / "open").exists())
        super().reset(problem, seed)


@contextmanager
def full_disk(size):
    """No file that this process writes can grow past ``size`` bytes."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def wait_for(condition):
    deadline = time.monotonic() + 300  # only so that a broken test ends
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
