"""Replan and PyVRP against published optima.

    python baselines/measure/time_windows.py FOLDER [--seeds N]

The folder holds instances with time windows (.vrp), and their optimal solutions (.sol). PyVRP gets
as many seconds of the processor as replan took for that instance's whole episode. The instances
in baselines/optima.csv came by way of GitHub's PyVRP/Instances.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pyvrp
import vrplib
from cvrplib import instances_and_seeds

from locker_gym import LockerEnv
from locker_gym.agents import Replan
from locker_gym.evaluation import play_episode
from locker_gym.scenarios import import_vrplib

TENTHS = 10  # PyVRP counts in these under the DIMACS rounding


def pyvrp_cost(instance: Path, seconds: float, seed: int) -> float:
    """Infinite if it finds no feasible solution."""
    data, until = pyvrp.read(instance, "dimacs"), time.process_time() + seconds
    result = pyvrp.solve(data, lambda _: time.process_time() > until, seed, display=False)
    return result.cost() / TENTHS


def compare(instance: Path, seeds: range) -> tuple[float, float, int, float, float]:
    """The optimum, replan's mean gap, its late parcels, its seconds, and PyVRP's mean gap."""
    optimum = float(vrplib.read_solution(instance.with_suffix(".sol"))["cost"])
    with tempfile.TemporaryDirectory() as folder:
        scenario = import_vrplib(instance, folder, rounding="dimacs").scenario
    env, ours, theirs, late, seconds = LockerEnv(scenario, on_invalid="raise"), [], [], 0, []
    for seed in seeds:
        started = time.process_time()
        episode = play_episode(env, Replan(), seed)
        seconds.append(time.process_time() - started)
        ours.append(episode.cost)
        late += episode.counts["late_parcels"] + (episode.costs["overtime"] > 0)
        theirs.append(pyvrp_cost(instance, seconds[-1], seed))
    if np.mean(ours) < optimum / 5:  # some solution files count in tenths
        optimum /= TENTHS
    return (
        optimum,
        np.mean(ours) / optimum - 1,
        late,
        np.mean(seconds),
        np.mean(theirs) / optimum - 1,
    )


def main() -> None:
    instances, seeds = instances_and_seeds(__doc__, runs=3)
    play_episode(LockerEnv("bundled:sameday", customers=5), Replan(), 0)  # loads the kernels
    print("| Instance | Optimum | Gap | Late | CPU s a run | PyVRP's gap |\n" + "|---" * 6 + "|")
    gaps = []
    for instance in instances:
        optimum, gap, late, seconds, theirs = compare(instance, seeds)
        gaps.append((gap, theirs))
        figures = f"{optimum:g} | {gap:z.2%} | {late} | {seconds:.1f} | {theirs:z.2%}"
        print(f"| {instance.stem} | {figures} |", flush=True)
    print("| Mean | | {:z.2%} | | | {:z.2%} |".format(*np.mean(gaps, axis=0)))


if __name__ == "__main__":
    main()
