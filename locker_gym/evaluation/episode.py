"""One agent, one day."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from locker_gym.clock import HOUR_S
from locker_gym.envs.offers.env import OffersEnv
from locker_gym.envs.single import LockerEnv
from locker_gym.envs.suites.single import SuiteEnv
from locker_gym.errors import UnsupportedError
from locker_gym.evaluation.environments.adapting import fit
from locker_gym.evaluation.environments.fitted_agent import FittedAgent
from locker_gym.evaluation.yardsticks import mark_of, tell
from locker_gym.mdp.history import History
from locker_gym.mdp.state import State
from locker_gym.mdp.stops import Stops
from locker_gym.mdp.timeline import Timeline
from locker_gym.roads.days import Day
from locker_gym.wording import counted, format_cost

_SUMMARY = ("cost", "costs", "distance_m", "lockers_used")


@dataclass(frozen=True)
class Episode:
    """What one episode came to. Its costs are the true ones, whatever wrappers did to the rewards.

    Attributes:
        costs: the parts of ``cost``, by name.
        decision_ms: the agent's time, its ``reset`` included, over the number of decisions.
        actions: as the environment was given them, illegal ones included.
        routes: each vehicle's stops.
        walks: (customer, locker, metres) for each customer who was sent to a locker.
        counts: in same-day delivery, the day's ``orders``, ``late_parcels`` and so on.
        durations: in same-day delivery, ``late_min``, summed over the parcels, and ``van_hours``,
            the time that vans spend loading or away from the depot.
        minutes_late: in same-day delivery, that of each late parcel.
        lockers: in ``Offers-v0``, the fields of a ``LockerLog`` as lists. The other figures are
            then sums over the days, but for ``routes``, which are the last day's.
    """

    seed: int
    cost: float
    costs: dict[str, float]
    distance_m: float
    lockers_used: int
    invalid_actions: int
    decision_ms: float
    actions: list[Any]
    routes: list[list[int]]
    walks: list[tuple[int, int, float]]
    counts: dict[str, float] = field(default_factory=dict)
    durations: dict[str, float] = field(default_factory=dict)
    minutes_late: list[float] = field(default_factory=list)
    lockers: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        illegal = f", {self.invalid_actions} illegal" * bool(self.invalid_actions)
        return (
            f"Episode(seed {self.seed}, cost {format_cost(self.cost)}, "
            f"{self.distance_m / 1000:,.1f} km, {counted(self.lockers_used, 'locker')} used, "
            f"{counted(len(self.actions), 'action')}{illegal})"
        )


def play_episode(env: Any, agent: Any, seed: int, day: Day | None = None) -> Episode:
    """Play one episode to its end. The environment and the agent are both reset with ``seed``.

    The agent is given the observation of ``env``, wrappers included. In ``Dispatch-v0`` every
    built-in agent answers with that environment's actions. ``day`` replaces the seed's traffic.
    Afterwards ``env.unwrapped.history()`` has the paths.
    """
    refuse_yardstick(type(agent).__name__, agent)
    if isinstance(env.unwrapped, SuiteEnv):
        raise UnsupportedError("Play a suite with benchmark, or one of its unwrapped.envs here.")
    return run_episode(*fit(env, agent), seed, day)


def refuse_yardstick(name: str, agent: Any) -> None:
    if mark := mark_of(_unwrapped(agent)):
        raise UnsupportedError(
            f"Agent '{name}' is a yardstick, which has to be {mark} in advance. "
            "Only a benchmark tells it, so use it with bench, or choose another agent."
        )


def _unwrapped(agent: Any) -> Any:
    return agent.agent if type(agent) is FittedAgent else agent


def reset_agent(agent: Any, core: Any, seed: int) -> None:
    agent.reset(core.problem, seed=seed)
    tell(_unwrapped(agent), core)


def run_episode(env: Any, agent: Any, seed: int, day: Day | None) -> Episode:
    """``play_episode`` for the runner, which lets a yardstick play in benchmarks."""
    observation, _ = start_episode(env, seed, day)
    core = env.unwrapped
    problem, state = core.problem, core.state
    started = time.perf_counter()
    reset_agent(agent, core, seed)
    seconds = time.perf_counter() - started
    actions, invalid_actions = [], 0
    while not state.done:
        started = time.perf_counter()
        action = agent.act(observation, state)
        seconds += time.perf_counter() - started
        observation, _, terminated, truncated, info = env.step(action)
        actions.append(np.asarray(action, int).tolist())
        is_illegal = isinstance(core, LockerEnv) and action not in state.legal_actions
        invalid_actions += bool(info.get("invalid_action", is_illegal))
        state = core.state
        if (terminated or truncated) and not state.done:
            raise RuntimeError("A wrapper cut the episode short, so it has no cost.")

    summary = core.summary()
    if isinstance(core, OffersEnv):
        del summary["walkers"], summary["walk_m"]  # they follow from the walks
        walks, durations = (
            core.walks(),
            {key: summary.pop(key) for key in ("late_min", "van_hours")},
        )
        details = {"durations": durations, "lockers": summary.pop("lockers")}
        details["minutes_late"] = core.minutes_late()
    else:
        walks = _walks(problem.as_seen_in(state).stops, state)
        details = _timings(core.history()) if problem.rules.later_orders else {}
    return Episode(
        seed=seed,
        **{name: summary[name] for name in _SUMMARY},
        invalid_actions=invalid_actions,
        decision_ms=1000 * seconds / max(len(actions), 1),
        actions=actions,
        routes=core.routes(),
        walks=walks,
        counts={name: count for name, count in summary.items() if name not in _SUMMARY},
        **details,
    )


def _walks(stops: Stops, state: State) -> list[tuple[int, int, float]]:
    return [
        (home, by, float(stops.walk_m(home, by)))
        for home in stops.customers
        if (by := state.served_by[home]) in stops.lockers
    ]


def _timings(history: History) -> dict[str, Any]:
    """An episode's ``durations`` and ``minutes_late``."""
    timeline = Timeline(history)
    late_s = [parcel.late_s for parcel in timeline.parcels_at(history.state.time).values()]
    work_s = sum(visit.ends - visit.leg.decided for visit in timeline.visits)
    return {
        "durations": {"late_min": sum(late_s) / 60, "van_hours": work_s / HOUR_S},
        "minutes_late": [seconds / 60 for seconds in late_s if seconds > 0],
    }


def start_episode(env: Any, seed: int, day: Day | None) -> Any:
    return env.reset(seed=seed, options=None if day is None else {"day": day})
