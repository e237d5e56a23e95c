"""A trained network as an agent."""

from typing import Any

from locker_gym.agents.base import Agent
from locker_gym.agents.learned.departures import DepartureView, LearnedDepartures
from locker_gym.agents.learned.dispatch import LearnedDispatch
from locker_gym.agents.learned.waves import LearnedWaves, PriceView
from locker_gym.agents.policy.dispatch_network import DispatchNetwork
from locker_gym.agents.policy.inference import action_logits
from locker_gym.agents.policy.offer_network import OfferNetwork
from locker_gym.agents.policy.weights import (
    STOP_BY_STOP,
    AnyNetwork,
    load_network,
    means_shipped,
    shipped_for,
)
from locker_gym.arrays import Array
from locker_gym.envs.dispatch_view import ITERATIONS
from locker_gym.envs.observation import check_size_of, scaled_stop_times
from locker_gym.envs.offers.problem import OffersProblem
from locker_gym.errors import UnsupportedError
from locker_gym.files import PathLike
from locker_gym.limits import checked_number
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

# By what a network decides.
VIEWS: dict[str, type[DepartureView | PriceView]] = {
    "departures": DepartureView,
    "prices": PriceView,
}
_AGENTS = {"departures": LearnedDepartures, "prices": LearnedWaves}


class Learned(Agent):
    """A trained network, with one forward pass a decision.

    In the paper's problem it chooses each stop. In same-day delivery it says when vans leave and
    whether together, or with waves what each parcel's wait costs. The planner loads and routes.
    In ``Offers-v0`` it prices the lockers, and makes the offer that then saves most.

    Args:
        weights: a training run's folder, a ``.safetensors`` file, or the name of shipped weights,
            such as ``"learned-0.1"``. By default it takes the shipped ones that suit the scenario.
        effort: a factor on the planner's iterations, where it routes.
    """

    dispatch_iterations = ITERATIONS  # for weights from Dispatch-v0; a benchmark there sets it
    plays_offers = True

    def __init__(self, weights: PathLike | AnyNetwork | None = None, effort: float = 1) -> None:
        self.effort: float = checked_number("effort", effort, least=0.01, most=1000)
        self._picks_weights = means_shipped(weights)
        self._shipped = STOP_BY_STOP[0]
        if not isinstance(weights, AnyNetwork):
            weights = load_network(
                self._shipped if weights is None or self._picks_weights else weights
            )
        self.network: Any = weights
        self._agent: Agent | None = None

    def check_supported(self, problem: Problem) -> None:
        Agent.check_supported(self, problem)
        if self._picks_weights:
            return
        if not isinstance(problem, OffersProblem):
            self.network.check_plays(problem.rules.later_orders)
        elif not isinstance(self.network, OfferNetwork):
            raise UnsupportedError("These weights were not trained on Offers-v0.")

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        self.check_supported(problem)
        super().reset(problem, seed)
        if self._picks_weights and self._shipped != shipped_for(problem):
            self._shipped = shipped_for(problem)
            self.network = load_network(self._shipped)
        self._stop_times: tuple[object, Array] | None = None
        self._agent = self.planning_agent()
        if self._agent:
            self._agent.reset(problem, seed)

    def planning_agent(self) -> Agent | None:
        """The one that plays in its place, if the network does not choose stops by itself."""
        if not isinstance(self.network, DispatchNetwork):
            return None
        agent = _AGENTS.get(self.network.decides, LearnedDispatch)
        return agent(self.network, self.effort, self.dispatch_iterations)

    def with_stop_times(self, observation: dict[str, Array], state: State) -> dict[str, Array]:
        """They change only with the mean speeds, a filled slot or jams, so they are kept."""
        if "stop_times" in observation:
            return observation
        problem = self.problem
        when = state.time if problem.traffic.jams else problem.traffic.row(state.time)
        row = when, len(state.orders) * problem.rules.order_slots, state.jams
        if self._stop_times is None or self._stop_times[0] != row:
            seconds = problem.as_seen_in(state).stop_seconds(state.time, state.traffic)
            self._stop_times = row, scaled_stop_times(seconds, problem.units)
        return observation | {"stop_times": self._stop_times[1]}

    def act(self, observation: dict[str, Array], state: State) -> int:
        if len(state.legal_actions) == 1 and not self._agent:
            return state.legal_actions[0]
        if isinstance(self.problem, OffersProblem):
            [savings] = self.network.savings([observation], self.problem.lockers.discounts)
            return int(max(state.legal_actions, key=lambda action: savings[action]))
        check_size_of(observation, self.problem)
        if self._agent:
            return self._agent.act(observation, state)
        if state.filling and not self.network.reads_rules:
            return self.lookahead.nearest(state)
        observation = self.with_stop_times(observation, state)
        return int(action_logits(self.network, observation)[0].argmax())
