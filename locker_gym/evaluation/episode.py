"""One agent, one day."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from locker_gym.mdp.history import History
from locker_gym.roads.days import Day


@dataclass(frozen=True)
class Episode:
    """What one episode came to.

    Attributes:
        costs: the six parts of ``cost``, by name.
        decision_ms: the agent's time, its ``reset`` included, over the number of decisions.
        actions: as the agent gave them, illegal ones included.
        routes: each vehicle's stops.
        walks: (customer, locker, metres) for each customer who was sent to a locker.
    """

    seed: int
    cost: float
    costs: dict[str, float]
    distance_m: float
    lockers_used: int
    invalid_actions: int
    decision_ms: float
    actions: list[int]
    routes: list[list[int]]
    walks: list[tuple[int, int, float]]


def play_episode(env: Any, agent: Any, seed: int, day: Day | None = None) -> Episode:
    """Play one episode to its end. The environment and the agent are both reset with ``seed``.

    ``day`` replaces the seed's traffic. Afterwards ``env.unwrapped.history()`` has the paths.
    """
    core = env.unwrapped
    observation, info = start_episode(env, seed, day)
    problem = core.problem
    started = time.perf_counter()
    agent.reset(problem, seed=seed)
    seconds = time.perf_counter() - started
    actions, invalid_actions, done = [], 0, False
    while not done:
        state = core.state
        started = time.perf_counter()
        action = agent.act(observation, state)
        seconds += time.perf_counter() - started
        observation, _, done, truncated, info = env.step(action)
        if truncated and not done:
            raise RuntimeError("A wrapper cut the episode short, so it has no cost.")
        actions.append(int(action))
        invalid_actions += bool(info["invalid_action"])

    stops, served_by = problem.stops, core.state.served_by
    walks = [
        (home, by, float(np.hypot(stops.x[home] - stops.x[by], stops.y[home] - stops.y[by])))
        for home in stops.customers
        if (by := served_by[home]) != home
    ]
    return Episode(
        seed=seed,
        cost=info["cost"],
        costs=info["costs"],
        distance_m=info["distance_m"],
        lockers_used=info["lockers_used"],
        invalid_actions=invalid_actions,
        decision_ms=1000 * seconds / len(actions),
        actions=actions,
        routes=core.routes(),
        walks=walks,
    )


def start_episode(env: Any, seed: int, day: Day | None) -> Any:
    return env.reset(seed=seed, options=None if day is None else {"day": day})


def retrace(env: Any, actions: Iterable[int], seed: int, day: Day | None) -> History:
    """The history of an episode from its actions alone, since the seed fixes the rest."""
    start_episode(env, seed, day)
    for action in actions:
        env.step(action)
    history: History = env.unwrapped.history()
    return history
