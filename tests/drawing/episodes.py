"""A generated one-street scenario whose positions and times can be worked out by hand."""

import numpy as np
from matplotlib.colors import to_rgb

from locker_gym import LockerEnv
from locker_gym.agents import NearestNeighbor
from locker_gym.mdp.settings import Fleet, Service
from locker_gym.mdp.stops import Stops
from locker_gym.roads.network import Network
from locker_gym.roads.traffic import TrafficModel
from locker_gym.scenarios import Scenario

NEAR, CORNER, LEFT_WALKER, RIGHT_WALKER, LOCKER = range(1, 6)
NINE = 9 * 3600


def street(*, names=(), projection=None, westward_kmh=36):
    """From the depot 2 km east, then 2 km north, at 10 m/s. A home takes 50 s."""
    x, y = np.array([0, 1000, 2000, 2000, 2000]), np.array([0, 0, 0, 1000, 2000])
    tail, head = [0, 1, 2, 3, 1, 2, 3, 4], [1, 2, 3, 4, 0, 1, 2, 3]
    network = Network(x, y, tail, head, [1000] * 8, [36] * 8, projection=projection)
    stops = Stops(
        node=[0, 1, 2, 4, 4, 4],
        x=[0, 1000, 2000, 1400, 2600, 2000],
        y=[0, 0, 0, 2000, 2000, 2000],
        n_customers=4,
        names=names,
    )
    speeds = np.array([36] * 4 + [westward_kmh] * 2 + [36] * 2)
    service = Service(home_min=50 / 60, locker_min=1)
    return Scenario(network, TrafficModel(speeds), stops, Fleet(vehicles=2), service)


def after(actions, scenario=None, mode="rgb_array"):
    env = LockerEnv(scenario or street(), render_mode=mode, on_invalid="raise")
    env.reset(seed=0)
    for action in actions:
        env.step(action)
    return env


def steps(env, seed=0):
    """Play Nearest Neighbour, pausing after the reset and after each step."""
    observation, _ = env.reset(seed=seed)
    agent, done = NearestNeighbor(), False
    agent.reset(env.unwrapped.problem)
    yield
    while not done:
        observation, _, done, *_ = env.step(agent.act(observation, env.unwrapped.state))
        yield


def where(frame, colour, tolerance=6):
    """(pixels, 2) the x and y of the pixels of this colour."""
    close = np.abs(frame - np.multiply(to_rgb(colour), 255)).max(axis=-1) <= tolerance
    return np.argwhere(close)[:, ::-1]


def count_near(frame, colour, pixel, reach):
    return int((np.abs(where(frame, colour) - pixel).max(axis=1) <= reach).sum())
