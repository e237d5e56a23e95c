"""Speed beside Jumanji, rl4co and an earlier release, all in one run.

    python baselines/speed.py [--release CHECKOUT] [--avx2] [--peers VENV] [--rounds 3]

The peers are installed into VENV, .venv-peers by default, if it does not exist. Each figure is the
median of its rounds, and the contestants take turns, so that a slow minute hurts them all.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from peers import STOPS

from locker_gym.scenarios import import_vrplib

PEERS = ("torch==2.13.0", "rl4co", "jumanji", "dm-tree")
HERE = Path(__file__).parent
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "",
    "ATEN_CPU_CAPABILITY": "avx2",
    "XLA_FLAGS": "--xla_cpu_max_isa=AVX2",
}
# What is timed, on which scenario, and in which unit.
TIMINGS = [
    *(
        (kind, name, "steps/s")
        for name in ("city30", "cvrp")
        for kind in ("single", "threads=1", "threads=2")
    ),
    *(
        (kind, name, "steps/s")
        for name in ("city100", "sameday")
        for kind in ("single", "threads=2")
    ),
    *(("rollout", name, "s an episode") for name in ("city30", "city100", "sameday")),
    ("learned", "city30", "ms a decision"),
    ("first-step", "city30", "s"),
]


def write_cvrp(folder: Path) -> Path:
    """An instance like those that the peers generate, as a scenario folder."""
    rng, size = np.random.default_rng(0), STOPS + 1
    lines = ["TYPE: CVRP", f"DIMENSION: {size}", "CAPACITY: 40", "EDGE_WEIGHT_TYPE: EUC_2D"]
    points, demands = rng.integers(1000, size=(size, 2)), [0, *rng.integers(1, 10, STOPS)]
    lines += ["NODE_COORD_SECTION", *(f"{n} {x} {y}" for n, (x, y) in enumerate(points, 1))]
    lines += ["DEMAND_SECTION", *(f"{n} {demand}" for n, demand in enumerate(demands, 1))]
    (folder / "peers.vrp").write_text("\n".join(lines) + "\n")
    import_vrplib(folder / "peers.vrp", folder / "cvrp")
    return folder / "cvrp"


def printed_number(*command: object, **settings: object) -> float:
    environment = os.environ | {name: str(value) for name, value in settings.items()}
    result = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env=environment
    )
    if result.returncode:
        sys.exit(result.stderr)
    return float(result.stdout.split()[-1])


def measure(asked: argparse.Namespace, folder: Path) -> dict[tuple[str, ...], list[float]]:
    """By what was timed and for whom, a figure from each round."""
    figures, cvrp = defaultdict(list), write_cvrp(folder)
    versions = {"ours": HERE.parent} | ({"release": asked.release} if asked.release else {})
    for number in range(asked.rounds):
        for kind, name, unit in TIMINGS:
            scenario = cvrp if name == "cvrp" else f"bundled:{name}"
            for who, path in versions.items():
                command = sys.executable, HERE / "timings.py", kind, scenario, asked.seconds
                if who == "ours" or name != "sameday":
                    figures[kind, name, unit, who].append(printed_number(*command, PYTHONPATH=path))
                if kind == "first-step" and not number:
                    seconds = printed_number(
                        *command, PYTHONPATH=path, NUMBA_CACHE_DIR=folder / who
                    )
                    figures[kind, name, "s with an empty cache", who].append(seconds)
        for batch in (1, 256):
            for peer in ("jumanji", "rl4co"):
                command = (
                    asked.peers / "bin" / "python",
                    HERE / "peers.py",
                    peer,
                    batch,
                    asked.seconds,
                )
                figures[peer, f"x {batch}", "steps/s", "peer"].append(printed_number(*command))
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, help="a checkout of the release to compare with")
    parser.add_argument("--avx2", action="store_true", help="use no wider vector instructions")
    parser.add_argument("--peers", type=Path, default=HERE.parent / ".venv-peers")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=2)
    asked = parser.parse_args()
    python = asked.peers / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", asked.peers], check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS], check=True)
    os.environ.update(AVX2 if asked.avx2 else {})
    with tempfile.TemporaryDirectory() as folder:
        figures = measure(asked, Path(folder))
    for (kind, name, unit, who), rounds in figures.items():
        if who != "release":
            style, median = ",.0f" if unit == "steps/s" else ".2f", statistics.median(rounds)
            spread = f"({min(rounds):{style}} to {max(rounds):{style}})"
            line = f"{kind:>10} {name:<8} {median:>9{style}} {unit} {spread}"
            if before := figures.get((kind, name, unit, "release")):
                earlier = statistics.median(before)
                line += f"; {median / earlier:.2f} times the release's {earlier:{style}}"
            print(line)


if __name__ == "__main__":
    main()
