"""The attention policy as an agent."""

from locker_gym.agents.base import Agent
from locker_gym.agents.policy.inference import action_probabilities
from locker_gym.agents.policy.weights import load_weights
from locker_gym.arrays import Array
from locker_gym.envs.observation import with_keys
from locker_gym.files import PathLike
from locker_gym.mdp.state import State


class Learned(Agent):
    """Takes the policy's most likely action: one forward pass a decision.

    Args:
        weights: a training run's folder or a ``.safetensors`` file; by default the shipped ones.
    """

    plays_same_day = False

    def __init__(self, weights: PathLike | None = None) -> None:
        self.network = load_weights(weights)

    def act(self, observation: dict[str, Array], state: State) -> int:
        if len(state.legal_actions) == 1:
            return state.legal_actions[0]
        observation = with_keys(observation, ["stop_times"], self.problem, state)
        return int(action_probabilities(self.network, observation)[0].argmax())
