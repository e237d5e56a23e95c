"""Nearest Neighbour."""

from locker_gym.agents.base import Agent
from locker_gym.arrays import Array
from locker_gym.mdp.state import State


class NearestNeighbor(Agent):
    """Takes the legal customer or locker nearest in time, and 0 when there is none.

    With ``routing="shortest"`` it takes the nearest in metres. The lowest number wins a tie.
    """

    def act(self, observation: dict[str, Array], state: State) -> int:
        return self.lookahead.nearest(state)
