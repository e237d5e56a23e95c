"""How time and memory grow with the network and the customers. Linux only.

    python baselines/measure/growth.py [SCENARIO_FOLDER ...]

Each row runs in a process of its own, on a generated city or on a folder that you give. The
times are those of the processor, with one thread. It prints the rows of growth.csv.
"""

import dataclasses
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gymnasium as gym
import numpy as np
from peers import rate
from timings import single_stepper, vector_stepper

from locker_gym import Fleet, RandomStops, Scenario, SimulatedDay, bundled_scenario, load_scenario
from locker_gym.agents import Rollout
from locker_gym.roads.network import with_best_order
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios.city import generate_city

CUSTOM, BATCH = "LockerGym/Custom-v0", 256
SIZES = [(1000, 30), (1000, 300), (10_000, 30), (10_000, 300), (35_000, 30), (35_000, 1000)]


def generated(nodes: int, customers: int) -> Scenario:
    city30 = bundled_scenario("city30")
    if (nodes, customers) == (city30.network.n_nodes, city30.n_customers):
        return city30
    network = with_best_order(generate_city(nodes))
    depot = int(np.hypot(network.x - network.x.mean(), network.y - network.y.mean()).argmin())
    return dataclasses.replace(
        city30,
        network=network,
        traffic=typical_traffic(network),
        stops=RandomStops(depot, customers, customers // 5),
        fleet=Fleet(customers // 10, 12, latest_start="17:00"),
    )


def same_day(times: int) -> Scenario:
    """SameDay with so many times its addresses and vans."""
    return bundled_scenario("sameday").with_settings(customers=100 * times, vehicles=3 * times)


def peak_megabytes() -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def measure(case: tuple[int, int] | int | str) -> str:
    if isinstance(case, int):
        scenario = same_day(case)
    else:
        scenario = load_scenario(case) if isinstance(case, str) else generated(*case)
    gym.make("LockerGym/Tiny-v0").reset()  # loads the kernels
    started = time.process_time()
    env = gym.make(CUSTOM, scenario=scenario)
    observation, _ = env.reset(seed=0)
    make_s = time.process_time() - started
    agent = Rollout()
    agent.reset(env.unwrapped.problem, seed=0)
    state = env.unwrapped.state
    futures = [SimulatedDay(0, state.time, state.traffic)]
    agent.lookahead.costs(state, [[[]] * len(state.fleet)], futures)  # compiles, if it has to
    rollout = ""
    if scenario.n_customers <= 300:
        started = time.process_time()
        agent.act(observation, state)
        rollout = f"{time.process_time() - started:.2f}"
    single = rate(single_stepper(env), 1.5, clock=time.process_time)
    envs = gym.make_vec(CUSTOM, BATCH, scenario=scenario, threads=1)
    vector = rate(vector_stepper(envs), 1.5, clock=time.process_time)
    cells = [
        "generated" if isinstance(case, tuple) else scenario.name,
        scenario.network.n_nodes,
        scenario.n_customers,
        f"{make_s:.2f}",
        *map(round, (single, vector, peak_megabytes())),
        rollout,
    ]
    return ",".join(map(str, cells))


if __name__ == "__main__":
    print(
        "scenario,nodes,customers,make_s,steps_per_s,"
        f"steps_per_s_{BATCH},peak_mb_{BATCH},rollout_first_decision_s"
    )
    for case in [*SIZES, 1, 10, *sys.argv[1:]]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            print(process.submit(measure, case).result(), flush=True)
