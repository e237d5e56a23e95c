"""Replan against CVRPLIB's optima: ``python baselines/measure/cvrplib.py FOLDER [--seeds N]``.

The folder holds instances (.vrp) with their best known solutions (.sol), from CVRPLIB.
Those in baselines/optima.csv are by Augerat et al. (A and P), and by Christofides and Eilon (E).
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import vrplib

from locker_gym import LockerEnv
from locker_gym.agents import Replan
from locker_gym.scenarios import import_vrplib


def replan_costs(instance: Path, seeds: range) -> list[float]:
    """The objective that Replan reaches with each seed."""
    with tempfile.TemporaryDirectory() as folder:
        env = LockerEnv(import_vrplib(instance, folder).scenario, on_invalid="raise")
    agent, costs = Replan(), []
    for seed in seeds:
        observation, info = env.reset(seed=seed)
        agent.reset(env.problem, seed=seed)
        while "cost" not in info:
            observation, *_, info = env.step(agent.act(observation, env.state))
        costs.append(info["cost"])
    return costs


def optimum(instance: Path) -> float:
    return float(vrplib.read_solution(instance.with_suffix(".sol"))["cost"])


def instances_and_seeds(description: str, runs: int) -> tuple[list[Path], range]:
    """Those that the command line asks for."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=runs, help="runs of each instance")
    parser.add_argument("--seed", type=int, default=0, help="the first run's seed")
    arguments = parser.parse_args()
    found = sorted(arguments.folder.glob("*.vrp"))
    instances = [path for path in found if path.with_suffix(".sol").is_file()]
    if not instances or arguments.seeds < 1 or arguments.seed < 0:
        parser.error("give a folder with .vrp and .sol files, and one or more seeds from 0")
    return instances, range(arguments.seed, arguments.seed + arguments.seeds)


def main() -> None:
    (instances, seeds), gaps = instances_and_seeds(__doc__, runs=5), []
    replan_costs(instances[0], seeds[:1])  # loads the kernels before anything is timed
    print(
        "| Instance | Optimum | Mean | Worst | Mean gap | CPU s a run |\n|---|---|---|---|---|---|"
    )
    for instance in instances:
        started = time.process_time()
        costs, best = replan_costs(instance, seeds), optimum(instance)
        seconds = (time.process_time() - started) / len(seeds)
        gaps.append(np.mean(costs) / best - 1)
        figures = f"{best:g} | {np.mean(costs):.1f} | {max(costs):g} | {gaps[-1]:z.2%}"
        print(f"| {instance.stem} | {figures} | {seconds:.1f} |", flush=True)
    print(f"| Mean | | | | {np.mean(gaps):z.2%} | |")


if __name__ == "__main__":
    main()
