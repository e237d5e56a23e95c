"""The environment in which the learner decides when vans leave, and the planner drives."""

from typing import Any

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs._driving.jobs import Work
from locker_gym.envs.dispatch_view import ACTIONS, ITERATIONS, DispatchView, dispatch_spaces
from locker_gym.envs.observation import LEGS_PER_UNIT
from locker_gym.envs.planner_driven import PlannerDrivenEnv
from locker_gym.envs.single import LockerEnv
from locker_gym.errors import InputError
from locker_gym.files import PathLike
from locker_gym.limits import check_choice
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import DRIVING
from locker_gym.mdp.state import State
from locker_gym.planning.dispatch.dispatcher import Dispatcher, Trip
from locker_gym.planning.dispatch.features import SUMMARY
from locker_gym.roads.days import Day
from locker_gym.scenarios.scenario import Scenario


class DispatchEnv(PlannerDrivenEnv):
    """Same-day delivery, trip by trip. A step is a moment when an empty van stands at the shelf.

    Action space:
        With ``"timing"``, 0 waits and 1 sends the planner's most urgent trip. With ``"parcels"``,
        a bit for each customer says whether their parcel leaves now. Every action is legal.

    Observation space:
        With ``"timing"``, one short ``Box`` for every scenario. With ``"parcels"``, a flat ``Dict``
        that also has a row for each parcel. docs/envs/dispatch.md describes both.

    Rewards:
        A trip is charged as planned when it leaves, and corrected as it is driven. Times
        ``reward_scale``, an episode's rewards sum to minus its cost.

    Args:
        scenario: any same-day scenario, as for ``LockerEnv``.
        actions: ``"timing"`` or ``"parcels"``.
        iterations: the planner's effort, as for ``Replan``.
        **options: as for ``LockerEnv``.
    """

    own_arguments = ("actions", "iterations")
    observation_names = SUMMARY

    def __init__(
        self,
        scenario: Scenario | Problem | PathLike = "bundled:sameday",
        render_mode: str | None = None,
        actions: str = "timing",
        iterations: int = ITERATIONS,
        **options: Any,
    ) -> None:
        check_choice("actions", actions, ACTIONS)
        super().__init__(LockerEnv(scenario, render_mode, **options), iterations)
        if self.scenario.rules.shared_parcels:
            raise InputError("Dispatch needs a same-day scenario. For this one, set orders=True.")
        self._reads_states = False
        self.single.draw_stops = self.draw_stops  # type: ignore[method-assign]
        self.actions, self.reward_scale = actions, LEGS_PER_UNIT * self.single.reward_scale
        self.observation_space, self.action_space = dispatch_spaces(
            actions, self.scenario.n_customers
        )

    def make_view(self, dispatcher: Dispatcher) -> DispatchView:
        return DispatchView(dispatcher, self.actions)

    @property
    def view(self) -> DispatchView:
        """The planner's view of the present choice."""
        if not self._reads_states:  # they take time, so a view gets them only once someone has it
            self._reads_states = True
            if not self._driving.is_over:
                self._view.note_state(self.state)
        return self._view

    @view.setter
    def view(self, view: DispatchView) -> None:
        self._view, self._reads_states = view, True

    def _begin(self, options: dict[str, Any] | None) -> Work[Any]:
        self.single.np_random = self.np_random
        self.single.reset(options=options)
        self._view = self.make_view(self._start_driving(as_released=True))
        self._reads_states = getattr(self.make_view, "__func__", None) is not DispatchEnv.make_view
        # The first step pays for the time before the first choice, and for any trips under way.
        self._paid_ahead, self._driven_costs = 0.0, self.single.charged_costs()
        return (yield from self._next_choice(has_chosen=False))

    def _checked(self, action: Any) -> Any:
        return self._view.checked(action)

    def _play(self, action: Any) -> Work[tuple[Any, float, bool]]:
        view, driving = self._view, self._driving
        if not driving.is_over:  # a day with no order has one step, which decides nothing
            driving.dispatcher.choose((yield from self._trips_of(action)), view.others_wait)
        observation = yield from self._next_choice(has_chosen=True)
        on_board = 0.0 if driving.is_over else view.cost_on_board
        cost = on_board - self._paid_ahead - driving.take_reward() * self.single.reward_scale
        self._paid_ahead, self._driven_costs = on_board, self.single.charged_costs()
        return observation, cost, driving.is_over

    def _trips_of(self, action: Any) -> Work[list[Trip]]:
        if self._reads_states:
            return self._view.choose(action)
        if work := self._view.ask_about_choice(action):
            yield from self._driving.search(work)
        return self._view.answer_choice()

    def _next_choice(self, *, has_chosen: bool) -> Work[Any]:
        view, driving = self._view, self._driving
        yield from driving.drive(has_chosen=has_chosen)
        if driving.is_over:
            return view.blank()
        if self._reads_states:
            return view.observe(self.state)
        yield from driving.search(view.ask_about_root())
        return view.answer()

    def _charged(self) -> Array:
        """A plan prices a trip as a whole, so what is paid ahead counts as driving meanwhile."""
        charged = self._driven_costs.copy()
        charged[DRIVING] += self._paid_ahead
        return charged

    def _info(self) -> dict[str, Any]:
        return self.single.figures()

    def summary(self) -> dict[str, Any]:
        return self.single.summary()

    def action_masks(self) -> Array:
        """With ``"parcels"``, a pair for each customer: whether their parcel can stay, and leave.

        With ``"timing"``, both actions are always worth choosing.
        """
        if self._running and not self._driving.is_over:
            return self._view.action_masks()
        return np.ones(2 if self.actions == "timing" else 2 * self.scenario.n_customers, bool)

    @property
    def problem(self) -> Problem:
        return self.single.problem

    @property
    def state(self) -> State:
        return self.single.state

    @property
    def day(self) -> Day:
        """This episode's whole day, future included. It is not for agents."""
        return self.single.day
