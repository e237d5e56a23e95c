"""A generated one-street scenario whose positions and times can be worked out by hand."""

import dataclasses

import numpy as np
from matplotlib.colors import to_rgb

from locker_gym import LockerEnv, OrderDay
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


def same_day_street(**options):
    """One van, which takes 120 s to load. A parcel is due in 300 s, and NEAR is ready at 250 s."""
    scenario = street(**options).with_settings(
        orders=True, vehicles=1, reload_min=2, promise_min=5, until="09:20"
    )
    ready = np.where(np.arange(6) == NEAR, NINE + 250, np.nan)
    return dataclasses.replace(scenario, stops=dataclasses.replace(scenario.stops, ready=ready))


# The actions of a day on that street, with what follows in seconds from nine o'clock.
THREE_TRIPS = (
    *(NEAR, CORNER),  # Both are ordered at 0, and loaded.
    NEAR,  # Load until 120, drive until 220, wait until 250 and serve until 300.
    CORNER,  # At 400, which is 100 late, nobody is in.
    0,  # Leave at 450, and bring the parcel back at 650.
    LEFT_WALKER,  # It was ordered at 100.
    LOCKER,  # Load until 770, and fill the locker from 1170, which is 770 late, until 1230.
    0,  # Back at 1630.
    RIGHT_WALKER,  # It was ordered at 900.
    LOCKER,  # Load until 1750, fill the locker from 2150, which is 950 late, and be back at 2610.
)


def same_day(actions=THREE_TRIPS, last_order=900, corner_is_out=True, mode="rgb_array", **options):
    env = LockerEnv(same_day_street(**options), render_mode=mode, on_invalid="raise")
    env.reset(seed=0)
    times = NINE + np.array([np.nan, 0, 0, 100, last_order, np.nan])
    out = (np.arange(6) == CORNER)[None] & corner_is_out
    env.reset(seed=0, options={"day": OrderDay(env.day.traffic, times, out=out)})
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
