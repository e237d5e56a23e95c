"""Generated grocery days in waves. Their spread is like that of the competition's instances."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from locker_gym.arrays import Array
from locker_gym.clock import HOUR_S
from locker_gym.limits import checked_number
from locker_gym.mdp.order_models import OrderTable
from locker_gym.roads.travel import Pathfinder
from locker_gym.scenarios.scenario import Scenario
from locker_gym.scenarios.waves import METRES_A_SECOND, complete_network, wave_scenario

_CITY_KMH = 18
_WINDOW_HOURS = (2, 3, 5.5, 6.5)


def generate_waves(seed: int) -> Scenario:
    """A region of towns whose orders come in waves, under the competition's rules.

    The seed decides the number of customers, how they cluster, where the depot is, the windows,
    the vans' capacity and the driving times, which are asymmetric. Each reset draws a day of it.
    """
    rng = np.random.default_rng(checked_number("seed", seed, whole=True, most=2**64))
    count = min(200 + int(rng.gamma(1.5, 80)), 600)
    points = _depot_and_towns(rng, count)
    x, y = METRES_A_SECOND * points.T
    seconds = _driving_seconds(rng, points)
    opens = HOUR_S * rng.choice([1, 2], p=[0.75, 0.25]) + rng.choice([1200, 1800])
    hours = rng.choice([6, 7, 8], p=[0.55, 0.3, 0.15])
    nodes = np.arange(1, count + 1)
    customers = _customers(rng, nodes, x[nodes], y[nodes], opens, hours)
    capacity = 5 * round(rng.triangular(125, 140, 175) / 5)
    deadline = customers.due.max() + HOUR_S * rng.uniform(1, 3) // 60 * 60
    network, drives_s = complete_network(x, y, seconds), (seconds[0, 1:], seconds[1:, 0])
    return wave_scenario(f"waves-{seed}", network, 0, customers, drives_s, capacity, deadline)


def city_waves(city: Scenario) -> Scenario:
    """Six waves from 08:00 on a city's streets, which all keep one speed."""
    rng, depot = np.random.default_rng(0), city.depot_node
    network = replace(city.network, speed_kmh=np.full(city.network.n_roads, _CITY_KMH))
    nodes = rng.choice(np.setdiff1d(np.flatnonzero(city.usable_nodes), depot), 300, replace=False)
    customers = _customers(rng, nodes, network.x[nodes], network.y[nodes], 8.5 * HOUR_S, 6)
    paths = Pathfinder(network)
    # Rounded up, so that no order is accepted for the sake of a rounding error.
    out_s, back_s = (
        np.ceil(paths.table(sources, targets, network.speed_kmh).seconds.ravel() + 0.01)
        for sources, targets in ((np.array([depot]), nodes), (nodes, np.array([depot])))
    )
    return wave_scenario("waves", network, depot, customers, (out_s, back_s), 145, 19 * HOUR_S)


def _depot_and_towns(rng: Generator, count: int) -> Array:
    """(1 + count, 2) positions, in seconds of driving."""
    radius, towns = rng.triangular(800, 2200, 3500), int(rng.integers(10, 60))
    half_sides = radius * rng.uniform(0.7, 1.4) ** np.array([1, -1])
    centres = rng.uniform(-half_sides, half_sides, (towns, 2))
    shares = rng.dirichlet(np.full(towns, 0.7))
    town = rng.choice(towns, count, p=shares)
    spread = radius * rng.uniform(0.12, 0.42) * np.sqrt(shares[town, None])
    # The smaller the region, the further outside it the depot lies.
    away, angle = rng.uniform(0.5, 1.3) * (2600 - radius / 2), rng.uniform(0, 2 * np.pi)
    depot = away * np.array([np.cos(angle), np.sin(angle)])
    return np.vstack([depot, rng.normal(centres[town], spread)]).round()


def _driving_seconds(rng: Generator, points: Array) -> Array:
    """The straight line, with a detour for each pair and slow streets at both ends."""
    straight = np.hypot(*(points[:, None] - points).T)
    detour = rng.normal(0, 0.035, straight.shape)
    leaving, entering = rng.gamma(2, 20, len(points)) + rng.gamma(1, 30, (2, len(points)))
    return np.asarray(
        (straight * (1 + detour + 0.75 * detour.T) + leaving[:, None] + entering).round()
    )


def _customers(
    rng: Generator, nodes: Array, x: Array, y: Array, opens: float, hours: int
) -> OrderTable:
    """Most windows last two hours and open on one of the ``hours``. The long ones open early."""
    count, long = len(nodes), rng.uniform(0.1, 0.24)
    width = rng.choice(_WINDOW_HOURS, count, p=[0.95 - long, 0.05, long / 2, long / 2])
    popularity = rng.dirichlet(12 * np.append(np.ones(5), 0.8 * 0.35 ** np.arange(hours - 5)) + 1)
    early, hourly = rng.choice([0.5, 1.5, 2.5], count), rng.choice(hours, count, p=popularity)
    ready = opens + HOUR_S * np.where(width > 3, early, hourly)
    demand = np.ceil(rng.gamma(4, rng.uniform(1.35, 1.6), count)).clip(max=40)
    service_min = np.ceil(0.85 * demand + rng.gamma(2, rng.uniform(1.2, 2.1), count))
    return OrderTable(
        np.zeros(count), nodes, x, y, demand, ready, ready + HOUR_S * width, service_min
    )
