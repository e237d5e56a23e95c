"""The arrays of a batch of environments, as the kernels see them."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.mdp.problem import Units
from locker_gym.mdp.records import Episode, record_dtype
from locker_gym.roads.dynamics import Days, Roads
from locker_gym.roads.router import Router
from locker_gym.roads.workspace import Search
from locker_gym.scenarios.random_stops import StopDraw

# Commands other than an action. RESUME takes up a state or a day that was written from outside;
# REFRESH only searches and observes again.
RESET, RESUME, REFRESH, REST = -1, -2, -3, -4
# Bits of an outcome.
ENDED, INVALID = 1, 2

STREAM = record_dtype(
    key=np.uint64,
    episodes=np.int64,  # begun from this key
    n_visits=np.int32,
)
VISIT = record_dtype(decided=np.float64, departure=np.float64, vehicle=np.int32, stop=np.int32)


class Dealer(NamedTuple):
    """What each reset draws."""

    stops: StopDraw
    earliest_start: float
    start_minutes: int  # how many there are to choose from


class Exchange(NamedTuple):
    """What passes in and out, with a row for each environment."""

    commands: Array
    rewards: Array
    outcomes: Array
    features: Array
    masks: Array
    arrivals: Array


class Endings(NamedTuple):
    """The last of each episode, kept if its environment resets in the same step."""

    keep: bool
    features: Array
    masks: Array
    states: Array
    tally: Array
    visits: Array
    n_visits: Array


class World(NamedTuple):
    """A batch of environments."""

    roads: Roads
    router: Router
    units: Units
    dealer: Dealer
    episodes: Episode
    days: Days
    streams: Array  # (envs,) STREAM
    fleet_paths: Array  # (envs, vehicles, vertices)
    left_at: Array  # (envs, vehicles, vertices) when each road of a path is left; partly future
    visits: Array  # (envs, most visits) VISIT
    searches: Search
    homeward: Search  # one lane for each desk, for the drives home that end an episode
    scratch: Array  # (desks, 2, vertices) int32
    weighed_slots: Array  # (desks, lanes) the slot whose road times a lane holds
    nearness: Array  # (envs, stops) from the deciding vehicle
    travel_s: Array  # (envs, stops) likewise
    exchange: Exchange
    endings: Endings
