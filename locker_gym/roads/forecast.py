"""The speeds to plan with, given the present traffic."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import PERIOD_S, period_at
from locker_gym.jit import entry
from locker_gym.roads.day_arrays import roads_for
from locker_gym.roads.days import ExpectedDay
from locker_gym.roads.jams import JAM, JamProcess, expected_jam_share
from locker_gym.roads.network import Network
from locker_gym.roads.states import conditions_of
from locker_gym.roads.traffic import TrafficModel
from locker_gym.roads.travel import checked_indices

# From this correlation on, a road's state outlasts several legs, so a plan should allow for it.
_LASTING_CORRELATION = 0.8
# The share of a road's forecast time that then comes from its present state.
_PRESENT_WEIGHT = 0.85
# Under jams or correlation, times are averaged until this many times as far ahead as ``later``.
# That is about when the planned work ends, so a jam that will soon clear counts for little.
_HORIZON = 3
_MOST_PERIODS = 24  # two hours, by when the present says little more
_NEXT_HOUR = (1, 4, 7, 10)  # periods ahead, which stand for all twelve


def follows_present(traffic: TrafficModel) -> bool:
    """Whether the forecast depends on the present traffic. If not, one serves every day."""
    if traffic.has_conditions:
        return traffic.is_random
    random = traffic.correlation[traffic.random_roads]
    return bool(len(random) and random.min() >= _LASTING_CORRELATION)


def forecast_kmh(
    network: Network, traffic: TrafficModel, time: float, states: Array, later: float
) -> Array:
    """(roads,) the speeds for legs that are driven at about ``later``, given S_t at ``time``."""
    if traffic.has_conditions:
        periods = 1 + min(max(round(_HORIZON * (later - time) / PERIOD_S), 0), _MOST_PERIODS)
        expected = ExpectedDay(time, states).speeds_from(network, traffic, time, periods)
        return np.asarray(1 / (1 / expected).mean(axis=0))
    speeds = traffic.speeds(later)
    if follows_present(traffic):
        present = traffic.speeds(time, states)
        speeds = 1 / (_PRESENT_WEIGHT / present + (1 - _PRESENT_WEIGHT) / speeds)
    return speeds


def next_hour_kmh(network: Network, traffic: TrafficModel, time: float, states: Array) -> Array:
    """(roads,) the mean speeds at ``time``, less what jams are expected to take over an hour."""
    speeds = traffic.speeds(time)
    if not traffic.jams:
        return speeds
    active = conditions.jams if (conditions := conditions_of(states)) else ()
    jams = np.array([(jam.node, jam.started, np.nan) for jam in active], JAM)
    checked_indices(jams["node"], network.n_nodes, "A jam's nodes")
    slowing = np.zeros(network.n_roads, np.float32)
    _mean_slowing(roads_for(network, traffic).jams, jams, int(period_at(time)), slowing)
    return np.asarray(speeds / slowing)


@entry
def _mean_slowing(process: JamProcess, jams: Array, period: int, slowing: Array) -> None:
    """Add the factor by which jams lengthen each road's time, on average over the next hour."""
    for ahead in _NEXT_HOUR:
        for road in range(len(slowing)):
            share = expected_jam_share(process, jams, period, period + ahead, road)
            slowing[road] += 1 / (share * len(_NEXT_HOUR))
