"""The attention policy as an agent."""

from locker_gym.agents.base import Agent
from locker_gym.agents.policy.inference import action_logits
from locker_gym.agents.policy.network import AttentionNetwork
from locker_gym.agents.policy.weights import load_weights
from locker_gym.arrays import Array
from locker_gym.envs.observation import check_size_of, scaled_stop_times
from locker_gym.files import PathLike
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State


class Learned(Agent):
    """Takes the policy's most likely action: one forward pass a decision.

    Args:
        weights: a training run's folder, a ``.safetensors`` file, or the name of shipped weights,
            such as ``"learned-0.1"``. By default it takes the shipped ones that suit the scenario.
    """

    def __init__(self, weights: PathLike | AttentionNetwork | None = None) -> None:
        self._picks_weights = weights is None
        self.network = weights if isinstance(weights, AttentionNetwork) else load_weights(weights)

    def check_supported(self, problem: Problem) -> None:
        if not self._picks_weights:
            self.network.check_plays(problem.orders is not None)

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        self.check_supported(problem)
        super().reset(problem, seed)
        if self.network.same_day != (problem.orders is not None):
            self.network = load_weights(same_day=problem.orders is not None)
        self._stop_times: tuple[object, Array] | None = None

    def with_stop_times(self, observation: dict[str, Array], state: State) -> dict[str, Array]:
        """They change only with the traffic model's row or a filled slot, so they are kept."""
        if "stop_times" in observation:
            return observation
        problem = self.problem
        row = problem.traffic.row(state.time), len(state.orders) if problem.order_model else 0
        if self._stop_times is None or self._stop_times[0] != row:
            seconds = problem.as_seen_in(state).travel_table(state.time).seconds
            self._stop_times = row, scaled_stop_times(seconds, problem.units)
        return observation | {"stop_times": self._stop_times[1]}

    def act(self, observation: dict[str, Array], state: State) -> int:
        if len(state.legal_actions) == 1:
            return state.legal_actions[0]
        check_size_of(observation, self.problem)
        observation = self.with_stop_times(observation, state)
        return int(action_logits(self.network, observation)[0].argmax())
