"""The teacher: what the planner thinks of each action in the learner's own states.

It is given states and samples its own futures, so it never sees the real one.
"""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.observation import travel_seconds
from locker_gym.envs.single import Observation
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.planning.dispatcher import Dispatcher, first_trip
from locker_gym.planning.futures import Futures
from locker_gym.planning.planner import Planner
from locker_gym.planning.priced_trips import pose_one_trip
from locker_gym.planning.routes import NO_ROUTES
from locker_gym.planning.routing import OWN_TRIP
from locker_gym.planning.scarce_vans import savings_from_waiting

_FIRST_EFFORT, _EFFORT, _SHORTLIST, _STOP_EFFORT = 30, 3, 5, 1
# Neighbouring decisions are much alike, so only a share of the dear ones is judged.
_WAITS_JUDGED, _LOADS_JUDGED = 0.5, 0.2
_FEW_PARCELS = 4  # these are cheap to judge
# These are in typical legs.
_PLAIN_SAVING = 0.5  # of a wait that needs no futures to judge it
_BLUNDER = 2.0  # an untrained learner's would fill the shelf, and slow all planning
_MOST_SAVING = 5


class Teacher:
    """Follows one episode in each environment, carrying a plan from each step to the next."""

    def __init__(self, envs: LockerVectorEnv, seed: int) -> None:
        self._envs, problems = envs, [envs.problem(env) for env in range(envs.num_envs)]
        kind = _DispatchAdviser if problems[0].orders else _RouteAdviser
        self._advisers = [kind(problem, seed, env) for env, problem in enumerate(problems)]

    def advise(
        self, envs: Array, observation: Observation, probabilities: Array, actions: Array
    ) -> tuple[Array, Array]:
        """(envs, stops) labels, and the actions to take. Only a same-day blunder is overruled.

        Every argument has a row for each of ``envs``. Labels are in typical legs, and NaN where the
        teacher has not looked. For a stop to drive to, the label is the regret. For loading a
        parcel, it is what that saves against leaving the parcel behind, and for waiting, what that
        saves against leaving now. The learner's likely stops get the closest look.
        """
        labels, actions = np.full(probabilities.shape, np.nan, np.float32), actions.copy()
        for row in np.flatnonzero(observation["action_mask"].sum(1) > 1).tolist():
            adviser, state = self._advisers[envs[row]], self._envs.state(envs[row])
            travel_s = travel_seconds(
                {"travel_time": observation["travel_time"][row]}, adviser.problem
            )
            favour = np.log(probabilities[row] + 1e-3)
            actions[row] = adviser.advise(state, travel_s, favour, int(actions[row]), labels[row])
        return labels, actions


def _label_stops(
    planner: Planner, stops: list[int], favour: Array, action: int, labels: Array
) -> dict[int, Array]:
    """Write the stops' regrets. Returns the routes after each that was looked at closely."""
    costs = (
        np.array([one.cost for one in planner.first_stops(stops, 0)]) / planner.problem.units.cost
    )
    scores = np.where(np.equal(stops, action), -np.inf, costs - favour[stops])
    ranks = scores.argsort(kind="stable")[:_SHORTLIST]
    closer = planner.first_stops([stops[rank] for rank in ranks], _STOP_EFFORT)
    costs[ranks] = np.minimum(
        costs[ranks], [one.cost / planner.problem.units.cost for one in closer]
    )
    labels[stops] = costs - costs.min()
    return {stops[rank]: one.routes for rank, one in zip(ranks, closer, strict=True)}


class _RouteAdviser:
    def __init__(self, problem: Problem, seed: int, number: int) -> None:
        self.problem, self._planner, self._routes = (
            problem,
            Planner(problem, seed + number),
            NO_ROUTES,
        )

    def advise(
        self, state: State, travel_s: Array | None, favour: Array, action: int, labels: Array
    ) -> int:
        planner = self._planner
        planner.look(state, travel_s)
        planner.pose()
        routes = planner.improve(
            self._routes, _EFFORT if len(self._routes) else _FIRST_EFFORT
        ).routes
        after = _label_stops(planner, list(state.legal_actions), favour, action, labels)
        self._routes = after.get(action, routes)
        return action


class _DispatchAdviser:
    def __init__(self, problem: Problem, seed: int, number: int) -> None:
        self.problem, self._rng = problem, np.random.default_rng([seed, number])
        self._dispatcher = Dispatcher(problem, seed + number, 4 * _EFFORT)
        self._futures = Futures(self._dispatcher, 1, self._rng)
        # Routes are far cheaper to judge, so every other episode teaches only those.
        self._judges_dispatch = number % 2 == 0

    def advise(
        self, state: State, travel_s: Array | None, favour: Array, action: int, labels: Array
    ) -> int:
        loadable = sorted(set(state.remaining) & set(state.legal_actions))
        if loadable and self._judges_dispatch:
            action = self._advise_at_depot(state, loadable, action, labels)
        if action in loadable or not state.van.parcels:
            return action
        planner = self._dispatcher.planner
        planner.look(state, travel_s)
        planner.pose(0, OWN_TRIP)
        planner.improve(self._dispatcher.routes, 4 * _EFFORT)
        stops = sorted(set(state.legal_actions) - set(loadable))
        _label_stops(planner, stops, favour, action, labels)
        return (
            action
            if action in stops and labels[action] < _BLUNDER
            else stops[labels[stops].argmin()]
        )

    def _advise_at_depot(
        self, state: State, loadable: list[int], action: int, labels: Array
    ) -> int:
        dispatcher, futures, unit = self._dispatcher, self._futures, self.problem.units.cost
        is_empty = not state.van.parcels
        if is_empty:
            is_routine, judged = action == DEPOT and state.time < self.problem.closes, _WAITS_JUDGED
        else:
            is_routine, judged = action in loadable and len(loadable) > _FEW_PARCELS, _LOADS_JUDGED
        if is_routine and self._rng.random() > judged:
            return action
        trips, wait_s = dispatcher.plan(state), dispatcher.forecast.wait_s(state)
        if is_empty:
            is_plain = not (wait_s and dispatcher.is_time_near(trips, wait_s))
            if is_plain:
                saving = _PLAIN_SAVING if wait_s or not trips else -_PLAIN_SAVING
            else:
                saving = next(savings_from_waiting(futures, wait_s, 2)) / unit
            labels[DEPOT] = saving
            waits = saving > 0 if is_plain or abs(saving) > _BLUNDER else action == DEPOT
            if waits and DEPOT in state.legal_actions:
                return DEPOT
        first = (
            trips[0].rows if is_empty and trips else first_trip(dispatcher.routes, state.vehicle)
        )
        self._plan_jointly(first)
        savings = dispatcher.planner.price_leaving(1)[loadable] / unit
        labels[loadable] = savings.clip(-_MOST_SAVING, _MOST_SAVING)
        best = loadable[savings.argmax()]
        if action not in loadable:
            return best if is_empty or labels[best] > _BLUNDER / 2 else action
        if labels[action] < -_BLUNDER / 2:
            return best if is_empty or labels[best] > 0 else DEPOT
        return action

    def _plan_jointly(self, first: Array) -> None:
        """Improve the deciding van's trip, on which it has to leave, together with one future."""
        planner = self._dispatcher.planner
        van, later = planner.state.vehicle, self._futures.pose(1)
        planner.vans[["has_left", "room"]][1, van] = False, self.problem.fleet.capacity
        planner.parcels["is_planned"][1] &= planner.parcels["van"][1] != van
        start = pose_one_trip(self._dispatcher, np.zeros(self.problem.n_customers + 1), first)
        planner.improve_jointly([start, later], 4 * _EFFORT, 2 * _EFFORT)
