"""Speed beside Jumanji, rl4co and an earlier release, all in one run.

    python baselines/measure/speed.py [--release CHECKOUT] [--avx2] [--peers VENV] [--only WORDS...]

The peers are installed into VENV, .venv-peers by default, if it does not exist. The contestants of
a comparison take many short turns, so that a slow second hurts them all. A figure is the median of
its turns, and a ratio is the median of the ratios in each turn.
"""

import argparse
import dataclasses
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from subprocess import PIPE

import numpy as np
from growth import generated
from peers import STOPS

from locker_gym import LoggedDays, OrderTable, bundled_scenario
from locker_gym.envs.registration import DISPATCH, OFFERS
from locker_gym.scenarios import import_vrplib, save_scenario

PEERS = ("torch==2.13.0", "rl4co", "jumanji", "dm-tree")
HERE = Path(__file__).parent
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "ATEN_CPU_CAPABILITY": "avx2",
    "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
}

TURN_S = 0.2
TURNS = {"rollout": 1 / 6, "first-step": 0, "cold": 0, "load": 0.2}  # as shares of --turns
TURNS |= dict.fromkeys(["fortnights=32", "fortnights=256"], 0)
Entry = tuple[str, str, str]  # who plays, what is timed, and on which scenario


def beside(kind: str, scenario: str, *others: str) -> list[Entry]:
    return [(who, kind, scenario) for who in ("locker-gym", "release", *others)]


COMPARISONS: dict[str, list[Entry]] = {
    "Steps a second, one City30": beside("single", "city30", "jumanji", "rl4co"),
    "Steps a second, 256 City30": [
        *beside("threads=2", "city30", "jumanji", "rl4co"),
        ("one thread", "threads=1", "city30"),
        ("release, one thread", "threads=1", "city30"),
    ],
    "Steps a second, one with jams": [("Jams30", "single", "jams30"), *beside("single", "city30")],
    "Steps a second, 256 with jams": [
        ("Jams30", "threads=1", "jams30"),
        *beside("threads=1", "city30"),
    ],
    "Steps a second, 256 on fixed times": [
        *beside("threads=2", "cvrp", "jumanji", "rl4co"),
        ("one thread", "threads=1", "cvrp"),
    ],
    "Steps a second, one on a small and a large map": [
        ("1,000 nodes", "single", "city30"),
        ("35,000 nodes", "single", "large"),
    ],
    "Steps a second, 256 on a small and a large map": [
        ("1,000 nodes", "threads=2", "city30"),
        ("35,000 nodes", "threads=2", "large"),
    ],
    "Steps a second, one SameDay": [
        ("SameDay", "single", "sameday"),
        ("City100", "single", "city100"),
        ("release, City100", "single", "city100"),
    ],
    "Steps a second, 256 SameDay": [
        ("SameDay", "threads=2", "sameday"),
        ("City100", "threads=2", "city100"),
        ("release, City100", "threads=2", "city100"),
    ],
    "Steps a second, 32 of Dispatch": [
        *beside("driven=32", DISPATCH),
        ("one thread", "unthreaded=32", DISPATCH),
        ("one environment", "driven=1", DISPATCH),
    ],
    "Steps a second, 32 of Offers": [
        ("locker-gym", "fortnights=32", OFFERS),
        ("one environment", "fortnights=1", OFFERS),
    ],
    "Steps a second, 256 of Offers": [
        ("locker-gym", "fortnights=256", OFFERS),
        ("one environment", "fortnights=1", OFFERS),
    ],
    "Seconds to load 500,000 rows of orders.csv": beside("load", "log"),
    "Seconds for an episode of Rollout, City30": beside("rollout", "city30"),
    "Seconds for an episode of Rollout, SameDay": [
        ("SameDay", "rollout", "sameday"),
        ("City100", "rollout", "city100"),
        ("release, City100", "rollout", "city100"),
    ],
    "Milliseconds for a decision of learned, City30": beside("learned", "city30"),
    "Seconds to the first step, with a warm cache": beside("first-step", "city30"),
    "Seconds to the first step, with an empty cache": beside("cold", "city30"),
}


def write_cvrp(folder: Path) -> None:
    """An instance like those that the peers generate, as a scenario folder."""
    rng, size = np.random.default_rng(0), STOPS + 1
    lines = ["TYPE: CVRP", f"DIMENSION: {size}", "CAPACITY: 40", "EDGE_WEIGHT_TYPE: EUC_2D"]
    points, demands = rng.integers(1000, size=(size, 2)), [0, *rng.integers(1, 10, STOPS)]
    lines += ["NODE_COORD_SECTION", *(f"{n} {x} {y}" for n, (x, y) in enumerate(points, 1))]
    lines += ["DEMAND_SECTION", *(f"{n} {demand}" for n, demand in enumerate(demands, 1))]
    (folder / "peers.vrp").write_text("\n".join(lines) + "\n")
    import_vrplib(folder / "peers.vrp", folder / "cvrp")


def write_log(folder: Path, days: int = 5000, orders: int = 100) -> None:
    """A scenario whose orders each have a time and a position of their own."""
    city, rng, count = bundled_scenario("waves"), np.random.default_rng(0), days * orders
    times = np.sort(rng.integers(9 * 3600, 13 * 3600, (days, orders))).ravel()
    nodes = rng.choice(np.flatnonzero(city.usable_nodes), count)
    x, y = (
        at[nodes] + rng.normal(0, 30, count).round(1) for at in (city.network.x, city.network.y)
    )
    model = LoggedDays(OrderTable(times, nodes, x, y), np.full(days, orders))
    save_scenario(dataclasses.replace(city, order_model=model), folder)


class Contestant:
    """A process that answers with a figure whenever it is given a turn."""

    def __init__(self, *command: object, **settings: object) -> None:
        environment = os.environ | {name: str(value) for name, value in settings.items()}
        self.process = subprocess.Popen(
            list(map(str, command)), stdin=PIPE, stdout=PIPE, text=True, env=environment
        )
        self.first = self.turn(0.5)

    def turn(self, seconds: float) -> float:
        print(seconds, file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if line.startswith("figure "):
                return float(line.split()[1])
        sys.exit(f"{self.process.args} failed.")


def compare(title: str, contestants: dict[str, Contestant], turns: int) -> None:
    """With no turns, it compares the figures of the warm-up."""
    rounds = [[one.turn(TURN_S) for one in contestants.values()] for _ in range(turns)]
    figures = np.array(rounds or [[one.first for one in contestants.values()]])
    print(f"\n{title}")
    for (name, one), own in zip(contestants.items(), figures.T, strict=True):
        low, ratio, high = np.quantile(figures[:, 0] / own, [0.25, 0.5, 0.75])
        figure = format(np.median(own), ",.0f" if own[0] > 1000 else ".3g")
        ratios = f"the first is {ratio:.2f} times this (quartiles {low:.2f} to {high:.2f})"
        is_first = name == next(iter(contestants))
        print(f"  {name:<22} {figure:>10}  {'' if is_first else ratios}", flush=True)
        one.process.communicate()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("--avx2", action="store_true", help="use no wider vector instructions")
    parser.add_argument("--peers", type=Path, default=HERE.parents[1] / ".venv-peers")
    parser.add_argument("--turns", type=int, default=20)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the titles to run")
    asked = parser.parse_args()
    python = asked.peers / "bin" / "python"
    chosen = {
        title: [one for one in entries if asked.release or not one[0].startswith("release")]
        for title, entries in COMPARISONS.items()
        if any(part in title for part in asked.only)
    }
    needs_peers = any(one[0] in ("jumanji", "rl4co") for each in chosen.values() for one in each)
    if needs_peers and not python.exists():
        subprocess.run([sys.executable, "-m", "venv", asked.peers], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True)
    os.environ.update(AVX2 if asked.avx2 else {})

    def start(who: str, kind: str, scenario: str, folder: Path) -> Contestant:
        if who in ("jumanji", "rl4co"):
            return Contestant(python, HERE / "peers.py", who, 1 if kind == "single" else 256)
        checkout = asked.release if who.startswith("release") else HERE.parents[1]
        paths = filter(None, [str(checkout), os.environ.get("PYTHONPATH")])
        settings = {"PYTHONPATH": os.pathsep.join(paths)}
        if kind == "cold":
            kind, settings = "first-step", settings | {"NUMBA_CACHE_DIR": folder / who}
        if scenario == "large":
            save_scenario(generated(35_000, 30), folder / scenario, overwrite=True)
        if scenario == "log" and not (folder / scenario).exists():
            write_log(folder / scenario)
        source = (
            folder / scenario if scenario in ("cvrp", "large", "log") else f"bundled:{scenario}"
        )
        source = scenario if scenario in (DISPATCH, OFFERS) else source
        return Contestant(sys.executable, HERE / "timings.py", kind, source, **settings)

    with tempfile.TemporaryDirectory() as name:
        write_cvrp(Path(name))
        for title, entries in chosen.items():
            contestants = {entry[0]: start(*entry, Path(name)) for entry in entries}
            compare(title, contestants, int(asked.turns * TURNS.get(entries[0][1], 1)))


if __name__ == "__main__":
    main()
