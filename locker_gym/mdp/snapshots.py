"""Between the kernels' records and the ``State`` that agents see."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.jit import entry
from locker_gym.mdp import rules
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT, OPEN, VEHICLE, Episode, episode_at, new_episodes
from locker_gym.mdp.state import State, VehicleState

# Fields that a VehicleState and a VEHICLE record share, under one name and with one meaning.
_SHARED = ("load", "retired", "reload_due", "driving", "service_s")
_SHARED_LEG = ("decided", "departure", "planned", "metres")


def read_state(
    episodes: Episode, index: int, fleet_paths: Array, arrivals: Array, traffic: Array, legal: Array
) -> State:
    """The state of one episode. ``arrivals`` are the estimates that stand in for the real ones."""
    tally, served_by = episodes.tally[index], episodes.served_by[index]
    fleet = []
    for number, values in enumerate(episodes.vehicles[index].tolist()):
        record = dict(zip(VEHICLE.names or (), values, strict=True))
        ahead = fleet_paths[number, record["place"] : record["path_length"]]
        driving = record["driving"]
        fleet.append(
            VehicleState(
                target=record["stop"],
                arrival=float(arrivals[number]),
                roads=tuple(ahead.tolist()) if driving else (),
                road_metres=record["road_metres"] if driving else 0.0,
                seen=record["seen"] if driving else float(tally["time"]),
                **{name: record[name] for name in _SHARED + _SHARED_LEG},
            )
        )
    left = np.flatnonzero(served_by == OPEN).tolist()
    n_left, vehicle = int(tally["customers_left"]), int(tally["vehicle"])
    return State(
        node=int(episodes.stops["node"][index, fleet[vehicle].target]),
        time=float(tally["time"]),
        traffic=traffic,
        remaining=tuple(left[:n_left]),
        vehicle=vehicle,
        lockers=tuple(left[n_left:]),
        fleet=tuple(fleet),
        legal_actions=tuple(np.flatnonzero(legal).tolist()),
        served_by=tuple(served_by.tolist()),
        costs=tuple(tally["costs"].tolist()),
        distance_m=float(tally["metres"]),
    )


def write_state(
    problem: Problem, state: State, episodes: Episode, index: int, fleet_paths: Array
) -> None:
    """Put a state into an episode of its problem. Legs under way still need ``finish_legs``."""
    _check_fit(problem, state)
    served_by = np.array(state.served_by)
    episodes.served_by[index] = served_by
    episodes.tally[index] = (
        state.time,
        problem.start,
        state.costs,
        state.distance_m,
        state.vehicle,
        np.count_nonzero(served_by[1 : problem.n_customers + 1] == OPEN),
        sum(not vehicle.retired for vehicle in state.fleet),
        np.count_nonzero(served_by[problem.n_customers + 1 :] > DEPOT),
    )
    for number, vehicle in enumerate(state.fleet):
        renamed = {"stop": vehicle.target, "place": 0, "path_length": len(vehicle.roads)}
        episodes.vehicles[index, number] = tuple(
            renamed[name] if name in renamed else getattr(vehicle, name)
            for name in VEHICLE.names or ()
        )
        fleet_paths[number, : len(vehicle.roads)] = vehicle.roads


def opening(problem: Problem) -> Episode:
    """A batch of one episode: the problem at its start."""
    episodes = new_episodes(problem.terms, 1, problem.n_stops, problem.fleet.vehicles)
    episodes.stops[0] = problem.stop_records
    _begin(episodes, float(problem.start))
    return episodes


def _check_fit(problem: Problem, state: State) -> None:
    # Kernels check no index, so a state from elsewhere must not reach them.
    left = tuple(stop for stop, taker in enumerate(state.served_by) if taker == OPEN)
    fits = (
        len(state.served_by) == problem.n_stops
        and left == (*state.remaining, *state.lockers)
        and len(state.fleet) == problem.fleet.vehicles
        and 0 <= state.vehicle < len(state.fleet)
        and len(state.traffic) == problem.network.n_roads
        and all(0 <= vehicle.target < problem.n_stops for vehicle in state.fleet)
        and all(0 <= road < len(state.traffic) for one in state.fleet for road in one.roads)
        and state.node == problem.stops.node[state.stop]
    )
    if not fits:
        raise InputError(
            "This state does not belong to the problem. After each env.reset(), call "
            "agent.reset(env.unwrapped.problem) again."
        )


@entry
def _begin(episodes: Episode, start: float) -> None:
    rules.begin(episode_at(episodes, 0), start)
