"""The teacher for same-day delivery. It plans on sampled futures, and never sees the real one."""

import numpy as np

from locker_gym.agents.dispatch.dispatcher import MAIN, SPARE
from locker_gym.agents.dispatch.sampling import SEARCH_EFFORT, SamplingDispatcher
from locker_gym.arrays import Array
from locker_gym.envs.single import Observation
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State

_PLAIN_SAVING = 0.5  # in typical legs, for a wait that needs no futures to judge it
# Neighbouring decisions are much alike, so only a share of the dear ones is judged.
_WAITS_JUDGED, _LOADS_JUDGED = 0.5, 0.2
_FEW_PARCELS = 4  # these are cheap to judge
_BLUNDER = (
    2.0  # in typical legs. An untrained learner's would fill the shelf, and slow all planning
)
_PARCEL_EFFORT = 2
_MOST_SAVING = 5  # in typical legs; a van that leaves with nothing costs without limit


class SameDayTeacher:
    """Follows one episode in each environment."""

    def __init__(self, envs: LockerVectorEnv, seed: int) -> None:
        self._envs, self._advisers = envs, list[_Adviser]()
        for env in range(envs.num_envs):
            # Routes are far cheaper to judge, so every other episode teaches only those.
            self._advisers.append(_Adviser(judges_dispatch=env % 2 == 0))
            self._advisers[env].reset(envs.problem(env), seed + env)

    def advise(
        self, envs: Array, observation: Observation, probabilities: Array, actions: Array
    ) -> tuple[Array, Array]:
        """(envs, stops) labels, and the actions to take. Only a blunder is overruled.

        Labels are in typical legs, and NaN where the teacher has not looked. For a stop to drive
        to, the label is the regret. For loading a parcel, it is what that saves against leaving
        the parcel behind, and for waiting, what that saves against leaving now.
        """
        labels, actions = np.full(probabilities.shape, np.nan, np.float32), actions.copy()
        for row in np.flatnonzero(observation["action_mask"].sum(1) > 1).tolist():
            adviser, action = self._advisers[envs[row]], int(actions[row])
            drives = observation["on_board"][row].any() and not observation["on_shelf"][row, action]
            if drives or adviser.judges_dispatch:
                labels[row], actions[row] = adviser.advise(self._envs.state(envs[row]), action)
        return labels, actions


class _Adviser(SamplingDispatcher):
    samples, effort = 1, 6
    _savings: Array  # (stops,) of loading each parcel on this trip
    _wanted: frozenset[int] = frozenset()  # the shelf's parcels that every future would load

    def __init__(self, judges_dispatch: bool) -> None:
        self.judges_dispatch = judges_dispatch

    def advise(self, state: State, action: int) -> tuple[Array, int]:
        labels, unit = np.full(self.problem.n_stops, np.nan), self.problem.units.cost
        is_empty = not state.fleet[state.vehicle].parcels
        loadable = [one for one in state.remaining if one in state.legal_actions]
        if is_empty:
            self._wanted = frozenset()
            if (
                action == DEPOT
                and state.time < self.problem.closes
                and self.rng.random() > _WAITS_JUDGED
            ):
                return labels, DEPOT
            saving, is_plain = self._saving_from_zero(state)
            labels[DEPOT] = saving
            is_clear = is_plain or abs(saving) > _BLUNDER
            if (saving > 0 if is_clear else action == DEPOT) and DEPOT in state.legal_actions:
                return labels, DEPOT
        if loadable and self.judges_dispatch:
            # Earlier answers hold while the learner loads what the futures would, and until the
            # last parcels, which compete for the room.
            if len(self._wanted) < 2:
                is_routine = not is_empty and action in loadable and len(loadable) > _FEW_PARCELS
                if is_routine and self.rng.random() > _LOADS_JUDGED:
                    self._wanted = frozenset()
                    return labels, action
                self._price_parcels(state, loadable)
            labels[loadable] = self._savings[loadable] / unit
            best = loadable[labels[loadable].argmax()]
            if action not in loadable:
                action = best if is_empty or labels[best] > _BLUNDER / 2 else action
            elif labels[action] < -_BLUNDER / 2:
                action = best if is_empty or labels[best] > 0 else DEPOT
            self._wanted = self._wanted - {action} if action in self._wanted else frozenset()
        if action not in loadable:
            self.look(state)
            prices = self.planner.price_first_stops(MAIN, SPARE, SEARCH_EFFORT)
            labels = np.where(np.isnan(prices), labels, (prices - np.nanmin(prices)) / unit)
            if not prices[action] < np.nanmin(prices) + _BLUNDER * unit:
                action = int(np.nanargmin(prices))
        return labels, action

    def _saving_from_zero(self, state: State) -> tuple[float, bool]:
        """Of waiting, or once orders have closed, of retiring; and whether it needed no futures."""
        self.look(state)
        self.plan()
        if not self.longest_wait_s(state):
            return -_PLAIN_SAVING if self.ready_trips() else _PLAIN_SAVING, True
        if not self.is_time_near(state):
            return _PLAIN_SAVING, True
        return float(
            np.mean(list(self.savings_from_waiting(state)))
        ) / self.problem.units.cost, False

    def _price_parcels(self, state: State, loadable: list[int]) -> None:
        planner, vehicle = self.planner, state.vehicle
        loaded, wanted = list(state.fleet[vehicle].parcels), set(loadable)
        self._savings = np.zeros(self.problem.n_stops)
        self.look(state)
        planner.assume_loaded(vehicle, loaded, may_add=True)
        for plan in self.futures(state):
            planner.assume_loaded(vehicle, loaded, may_add=True)
            cost = planner.improve(plan, SEARCH_EFFORT)
            added = set(planner.first_trip(plan, vehicle)) - set(loaded)
            wanted &= added
            # Near the end, a parcel is compared with leaving now, and not with the one that would
            # suit this future best.
            is_last = bool(loaded) and len(added) < 2
            if is_last and added:
                planner.assume_loaded(vehicle, loaded, may_add=False)
                cost = planner.improve(SPARE, 2 * _PARCEL_EFFORT, start=plan)
            for customer in loadable:
                if customer in added and not is_last:
                    planner.assume_loaded(vehicle, loaded, may_add=True)
                    with planner.left_behind(customer):
                        saving = planner.improve(SPARE, _PARCEL_EFFORT, start=plan) - cost
                else:
                    planner.assume_loaded(vehicle, [*loaded, customer], may_add=not is_last)
                    saving = cost - planner.improve(SPARE, _PARCEL_EFFORT, start=plan)
                limit = _MOST_SAVING * self.problem.units.cost
                self._savings[customer] += min(max(saving, -limit), limit) / self.samples
        self._wanted = frozenset(wanted)
