"""The hierarchy against Dijkstra, on networks of growing fill: python baselines/measure/paths.py

It measures whole environment steps, and is what MAX_TRIANGLES_PER_ROAD is set from. It prints
the rows of paths.csv.
"""

import dataclasses
import time

import gymnasium as gym
import numpy as np
from growth import CUSTOM, generated
from peers import rate
from timings import single_stepper, vector_stepper

from locker_gym import Network, RandomStops, Scenario
from locker_gym.roads.search import router
from locker_gym.roads.typical import typical_traffic


def full_grid(side: int) -> Scenario:
    """Every street of a square grid, both ways: the most fill that a flat city can have."""
    node = np.arange(side * side).reshape(side, side)
    one = np.concatenate([node[:-1].ravel(), node[:, :-1].ravel()])
    other = np.concatenate([node[1:].ravel(), node[:, 1:].ravel()])
    y, x = 150.0 * np.array(np.divmod(node.ravel(), side))
    network = Network(x, y, np.r_[one, other], np.r_[other, one], 150.0, 50.0)
    return Scenario(network, typical_traffic(network), RandomStops(int(node[side // 2, side // 2])))


def rates(scenario: Scenario, limit: int) -> tuple[float, float, int]:
    """Steps a second singly and with 16 environments, and the number of triangles."""
    router.MAX_TRIANGLES_PER_ROAD = limit
    network = dataclasses.replace(scenario.network)  # a new object, so it gets a new router
    scenario = dataclasses.replace(scenario, network=network)
    single = rate(single_stepper(gym.make(CUSTOM, scenario=scenario)), 1, clock=time.process_time)
    vector = rate(
        vector_stepper(gym.make_vec(CUSTOM, 16, scenario=scenario)), 1, clock=time.process_time
    )
    return single, vector, len(router.router_for(network).hierarchy.sides)


if __name__ == "__main__":
    print("network,triangles_a_road,hierarchy_over_dijkstra,hierarchy_over_dijkstra_16")
    cases = {f"generated {nodes} nodes": generated(nodes, 30) for nodes in (1000, 10_000)}
    cases |= {f"full grid {side} x {side}": full_grid(side) for side in (30, 60, 100)}
    for name, scenario in cases.items():
        single, vector, triangles = rates(scenario, 10**6)
        dijkstra = rates(scenario, -1)
        fill = triangles / scenario.network.n_roads
        print(f"{name},{fill:.0f},{single / dijkstra[0]:.1f},{vector / dijkstra[1]:.1f}")
