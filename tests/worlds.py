"""Small scenarios and ways of playing them, shared by the tests."""

import numpy as np

from locker_gym.mdp.settings import Costs, Fleet, Service
from locker_gym.mdp.stops import Stops
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.scenarios import Scenario

IDS = [f"LockerGym/{name}-v0" for name in ("Tiny", "City", "City30", "City100")]


def street(nodes=6, metres=1000.0, kmh=60.0):
    """A straight two-way street. By default each block takes one minute."""
    left = np.arange(nodes - 1)
    tail, head = np.concatenate([left, left + 1]), np.concatenate([left + 1, left])
    return Network(metres * np.arange(nodes), np.zeros(nodes), tail, head, metres, kmh)


def on_street(nodes, n_customers, x=None, stops=None, **settings):
    """Stops at these nodes of ``street()``, at fixed speeds."""
    network = street()
    x = network.x[nodes] if x is None else x
    placed = Stops(nodes, x, np.zeros(len(nodes)), n_customers, **(stops or {}))
    return Scenario(network, TrafficModel(network.speed_kmh), placed).with_settings(**settings)


def random_scenario(rng, fixed_speeds=False):
    """A small town with every feature: demands, limits, reloads, overtime, ties and odd roads."""
    nodes, extra = rng.integers(3, 14), rng.integers(0, 25)
    tail = np.concatenate([np.arange(nodes), rng.integers(nodes, size=extra)])
    head = np.concatenate([np.roll(np.arange(nodes), 1), rng.integers(nodes, size=extra)])
    roads = len(tail)
    lengths = rng.choice([0, 500, 1000, 1000, 2500], roads)
    x, y = 300.0 * rng.integers(6, size=(2, nodes))
    network = Network(x, y, tail, head, lengths, 50.0)
    mean = rng.choice([15, 30, 60], (1 if fixed_speeds else 12, roads))
    traffic = TrafficModel(
        mean,
        0 if fixed_speeds else mean * rng.choice([0, 0.1, 0.5], roads),
        rng.uniform(0, 0.9, roads),
        first_slot=110,
        levels=int(rng.choice([2, 3, 3, 5])),
        noise=bool(rng.random() < 0.7),
    )
    customers, lockers, capacity = rng.integers(1, 10), rng.integers(0, 4), rng.integers(2, 8)
    size = 1 + customers + lockers
    at = rng.integers(nodes, size=size)
    stops = Stops(
        at,
        x[at],
        y[at],
        int(customers),
        demand=rng.integers(0, min(capacity, 3) + 1, size),
        home_only=rng.random(size) < 0.2,
        capacity=rng.choice([np.nan, 1, 3], size),
        fee=rng.choice([np.nan, 100], size),
        radius_m=rng.choice([np.nan, 300, 2000], size),
    )
    tick_s = rng.choice([0, 0, 60])
    fleet = Fleet(rng.integers(1, 5), capacity, shift_min=rng.choice([10, 240]), tick_s=tick_s)
    service = Service(home_min=rng.choice([0, 5]), reload_min=rng.choice([0, 10]))
    return Scenario(network, traffic, stops, fleet, service, Costs(per_km=rng.choice([0, 300])))


def legal_action(rng, mask):
    return int(rng.choice(np.flatnonzero(mask)))


def play(env, actions, seed=0):
    """The result of each step."""
    env.reset(seed=seed)
    return [env.step(action) for action in actions]
