"""Looking ahead from a state, on futures drawn from the model and never on the real one."""

from collections.abc import Sequence

import numpy as np

from locker_gym.arrays import Array, lazy_zeros
from locker_gym.errors import InputError
from locker_gym.limits import check_memory
from locker_gym.mdp.playout import END_OF_SCRIPT, Branches, Stage, nearest_stop, play_out
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import TALLY, VEHICLE
from locker_gym.mdp.snapshots import opening, write_state
from locker_gym.mdp.state import State
from locker_gym.roads.days import Day, ExpectedDay, SimulatedDay, install_day, new_days
from locker_gym.roads.dynamics import roads_for
from locker_gym.roads.lanes import WIDE
from locker_gym.roads.router import router_for
from locker_gym.roads.workspace import new_searches

Plan = Sequence[Sequence[int]]  # for each vehicle, the actions that it takes next


def draw_futures(
    problem: Problem, state: State, samples: int, generator: np.random.Generator
) -> list[Day]:
    """Days drawn from the model given the state; with no samples, the one at expected speeds."""
    if not samples or not problem.traffic.random_roads.any():
        return [ExpectedDay(state.time, state.traffic)]
    keys = generator.integers(2**64, size=samples, dtype=np.uint64).tolist()
    return [SimulatedDay(key, state.time, state.traffic) for key in keys]


class Lookahead:
    """Plays plans out by the environment's own rules, in compiled code."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        network, router = problem.network, router_for(problem.network)
        lengths = network.length_m if problem.routing == "shortest" else None
        searches = new_searches(router, 1, WIDE, lengths)
        vertices = searches.reach.shape[1]
        self._stage = Stage(
            roads=roads_for(network, problem.traffic),
            router=router,
            root=opening(problem),
            fleet_paths=lazy_zeros((problem.fleet.vehicles, vertices), np.int32),
            futures=new_days(WIDE, network.n_roads),
            searches=searches,
            nearness=np.zeros(problem.n_stops, np.float32),
            path=np.zeros(vertices, np.int32),
        )

    def __reduce__(self) -> tuple[type["Lookahead"], tuple[Problem]]:
        return Lookahead, (self.problem,)

    def nearest(self, state: State) -> int:
        """Nearest Neighbour's action."""
        self._enter(state)
        return nearest_stop(self._on(state, [SimulatedDay(0, state.time, state.traffic)]))

    def costs(self, state: State, plans: Sequence[Plan], futures: Sequence[Day]) -> Array:
        """(futures, plans) the episode's whole cost if it goes on from ``state`` by each plan.

        A vehicle skips a planned action that is illegal when its turn comes, and follows Nearest
        Neighbour once its part of the plan runs out.
        """
        self._enter(state)
        fleet, costs = self.problem.fleet.vehicles, []
        size = WIDE * len(plans) * fleet * VEHICLE.itemsize
        check_memory(f"Playing out {len(plans):,} plans", size, "Use fewer stops or vehicles.")
        scripts = self._scripts(plans)
        for first in range(0, len(futures), WIDE):
            lanes = futures[first : first + WIDE]
            shape = len(lanes), len(plans)
            branches = Branches(
                scripts=scripts,
                tally=np.empty(shape, TALLY),
                vehicles=np.empty((*shape, fleet), VEHICLE),
                served_by=np.empty((*shape, self.problem.n_stops), np.int16),
                cursors=np.zeros((*shape, fleet), np.int32),
                slots=np.empty(shape, np.int32),
                nodes=np.empty(shape, np.int32),
                costs=np.empty(shape),
            )
            play_out(self._on(state, lanes), branches)
            costs.append(branches.costs)
        return np.concatenate(costs)

    def _enter(self, state: State) -> None:
        if state.done:
            raise InputError("This state is the end of its episode.")
        write_state(self.problem, state, self._stage.root, 0, self._stage.fleet_paths)

    def _on(self, state: State, futures: Sequence[Day]) -> Stage:
        problem, days = self.problem, self._stage.futures
        for lane, future in enumerate(futures):
            if not isinstance(future, SimulatedDay | ExpectedDay):
                raise InputError("A future is a SimulatedDay or an ExpectedDay.")
            days = install_day(future, problem.network, problem.traffic, days, lane, state.time)
        return self._stage._replace(futures=days)

    def _scripts(self, plans: Sequence[Plan]) -> Array:
        fleet, n_stops = self.problem.fleet.vehicles, self.problem.n_stops
        if not plans or any(len(plan) != fleet for plan in plans):
            raise InputError(f"A plan is a list of actions for each of the {fleet} vehicles.")
        longest = max(len(row) for plan in plans for row in plan)
        scripts = np.full((len(plans), fleet, longest + 1), END_OF_SCRIPT, np.int32)
        for script, plan in zip(scripts, plans, strict=True):
            for number, row in enumerate(plan):
                if len(row):
                    if min(row) < 0 or max(row) >= n_stops:
                        raise InputError(f"A plan's actions run from 0 to {n_stops - 1}: {row}.")
                    script[number, : len(row)] = row
        return scripts
