"""Write the bundled city: ``python data/generate.py [FOLDER]``."""

import sys
from pathlib import Path

import numpy as np

from locker_gym.mdp.settings import Service
from locker_gym.mdp.stops import Stops
from locker_gym.roads.network import Network
from locker_gym.roads.typical import typical_traffic
from locker_gym.scenarios import Scenario, save_scenario
from locker_gym.scenarios.city import generate_city

CITY_SEED = 2  # as sparse as central Daejeon; see docs/city.md
STOPS_SEED = 0
CUSTOMERS, NEAR_A_LOCKER, LOCKERS = 30, 18, 6
DEPOT_AREA = (0.3, 0.25)  # the south-western outskirts, as shares of the city's width and height


def depot_node(network: Network) -> int:
    """The crossing of two avenues that is nearest to ``DEPOT_AREA``."""
    avenues: list[set[str]] = [set() for _ in range(network.n_nodes)]
    for node, street in zip(network.tail, network.streets, strict=True):
        if street.startswith("Avenue"):
            avenues[node].add(street)
    ways_out = np.bincount(network.tail)
    crossings = np.flatnonzero((np.array([len(names) for names in avenues]) > 1) & (ways_out > 2))
    east = network.x[crossings] - DEPOT_AREA[0] * network.x.max()
    north = network.y[crossings] - DEPOT_AREA[1] * network.y.max()
    return int(crossings[np.hypot(east, north).argmin()])


def draw_stops(network: Network) -> Stops:
    """Lockers and customers at random nodes, with a set number in walking reach of a locker."""
    rng = np.random.default_rng(STOPS_SEED)
    depot = depot_node(network)
    lockers, free = np.split(
        rng.permutation(np.delete(np.arange(network.n_nodes), depot)), [LOCKERS]
    )
    x, y = network.x, network.y
    walk = np.hypot(x[free, None] - x[lockers], y[free, None] - y[lockers]).min(axis=1)
    near = walk <= Service().walk_radius_m
    customers = [*free[near][:NEAR_A_LOCKER], *free[~near][: CUSTOMERS - NEAR_A_LOCKER]]
    node = np.array([depot, *rng.permutation(customers), *lockers])
    names = (
        "depot",
        *(f"C{number + 1}" for number in range(CUSTOMERS)),
        *(f"L{number + 1}" for number in range(LOCKERS)),
    )
    return Stops(node, x[node], y[node], CUSTOMERS, names=names)


def city() -> Scenario:
    network = generate_city(seed=CITY_SEED)
    return Scenario(network, typical_traffic(network), draw_stops(network), name="city")


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "city"
    save_scenario(city(), folder, overwrite=True)
