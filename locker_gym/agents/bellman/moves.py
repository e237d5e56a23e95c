"""Trying moves by the environment's rules, on a stack of episodes.

The episode at each depth is one move further on than the one before it.
"""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import bind, entry, inline
from locker_gym.mdp import rules, transition
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT, OPEN, Episode, episode_at, record_dtype
from locker_gym.mdp.snapshots import opening, write_state
from locker_gym.mdp.state import State
from locker_gym.roads.days import ExpectedDay, open_day
from locker_gym.roads.dynamics import Days, Roads, roads_for

RETIRES, ILLEGAL = -1.0, -2.0  # in place of a departure time
_MOVE = record_dtype(depth=np.int64, action=np.int64, metres=np.float64, arrival=np.float64)
_PER_VEHICLE = 4
_KEY_TICKS_PER_S = 1e6


class Moves:
    """``key`` identifies the situation that the last call reached: its state but for traffic."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        vehicles = problem.fleet.vehicles
        # Each stop may be followed by a drive home, and each vehicle may retire.
        depths = 2 * problem.n_stops + vehicles + 1
        first = opening(problem)
        self._stack = Episode(first.terms, *(np.repeat(part, depths, 0) for part in first[1:]))
        self._move = np.zeros(1, _MOVE)
        self._key = np.zeros(2 + problem.n_stops + _PER_VEHICLE * vehicles, np.int64)
        self._departures = np.zeros(problem.n_stops)
        self._play = bind(_play, self._stack, self._move, self._key)
        self._survey = bind(_survey, self._stack, self._move, self._departures)

    @property
    def key(self) -> bytes:
        return self._key.tobytes()

    def enter(self, state: State | None) -> None:
        """Put a state, or the day's start, at depth 0."""
        problem = self._problem
        paths = np.zeros((problem.fleet.vehicles, 2 * problem.network.n_nodes), np.int32)
        if state is None:
            for part, first in zip(self._stack[1:], opening(problem)[1:], strict=True):
                part[0] = first[0]
            day = ExpectedDay(problem.start, np.zeros(problem.network.n_roads, np.int8))
        else:
            write_state(problem, state, self._stack, 0, paths)
            day = ExpectedDay(state.time, state.traffic)
        days = open_day(day, problem.network, problem.traffic, day.start)
        _enter(roads_for(problem.network, problem.traffic), days, self._stack, paths, self._key)

    def options(self, depth: int) -> tuple[int, dict[int, float]]:
        """The deciding vehicle's stop, and when it would leave for each legal action."""
        self._move[0] = depth, 0, 0.0, 0.0
        stop, departures = self._survey(), self._departures.tolist()
        return stop, {action: time for action, time in enumerate(departures) if time != ILLEGAL}

    def play(self, depth: int, action: int, metres: float, arrival: float) -> tuple[float, float]:
        """Fill the next depth. Returns the move's cost and the time of the next decision."""
        self._move[0] = depth, action, metres, arrival
        result: tuple[float, float] = self._play()
        return result


@inline
def _write_key(episode: Episode, key: Array) -> None:
    key[0], key[1] = episode.tally.vehicle, round(episode.tally.time * _KEY_TICKS_PER_S)
    for stop in range(len(episode.served_by)):
        key[2 + stop] = episode.served_by[stop] == OPEN
    for number in range(len(episode.vehicles)):
        vehicle, at = episode.vehicles[number], 2 + len(episode.served_by) + _PER_VEHICLE * number
        working = not vehicle.retired
        key[at] = vehicle.stop if working else DEPOT - 1
        key[at + 1], key[at + 2] = vehicle.load * working, vehicle.reload_due and working
        key[at + 3] = round((vehicle.arrival + vehicle.service_s) * _KEY_TICKS_PER_S) * working


@entry
def _enter(roads: Roads, days: Days, stack: Episode, fleet_paths: Array, key: Array) -> None:
    episode = episode_at(stack, 0)
    # Only under fixed speeds can a leg be under way, so its end is known and can be charged now.
    transition.finish_legs(roads, days, 0, episode, fleet_paths)
    for number in range(len(episode.vehicles)):
        episode.vehicles[number].planned = episode.vehicles[number].arrival
    _write_key(episode, key)


@entry
def _survey(stack: Episode, move: Array, departures: Array) -> int:
    now, trial = episode_at(stack, move[0].depth), episode_at(stack, move[0].depth + 1)
    for action in range(len(departures)):
        departures[action] = ILLEGAL
        if now.tally.working and rules.is_legal(now, action):
            rules.copy_progress(trial, now)
            drives = rules.claim(trial, action)
            departures[action] = trial.vehicles[now.tally.vehicle].departure if drives else RETIRES
    return int(now.vehicles[now.tally.vehicle].stop)


@entry
def _play(stack: Episode, move: Array, key: Array) -> tuple[float, float]:
    now, after = episode_at(stack, move[0].depth), episode_at(stack, move[0].depth + 1)
    rules.copy_progress(after, now)
    if rules.claim(after, move[0].action):
        number = after.tally.vehicle + 0
        rules.set_out(after, move[0].metres, move[0].arrival - after.vehicles[number].departure)
        rules.arrives(after, number, move[0].arrival)
    rules.next_decision(after)
    _write_key(after, key)
    return rules.cost_so_far(after) - rules.cost_so_far(now), after.tally.time
