"""Write your own agent, and benchmark it against Rollout.

    python train/own_agent.py [DAYS]

From this folder, the command line finds it too: locker-gym bench --agents rollout,own_agent:Thrifty
"""

import sys

import numpy as np

from locker_gym import State
from locker_gym.agents import Agent
from locker_gym.evaluation import benchmark, summarize


class Thrifty(Agent):
    """Goes where a customer costs least, and leaves the stops near the depot for the way home."""

    def act(self, observation: dict[str, np.ndarray], state: State) -> int:
        stops = [stop for stop in state.legal_actions if stop != 0]
        if not stops:
            return 0
        # Times and costs share one unit, the typical leg, so they can be added.
        cost = observation["travel_time"][stops] + observation["stop_cost"][stops]
        score = (
            cost / (4 * observation["customers"][stops]) - 0.2 * observation["depot_time"][stops]
        )
        return stops[int(score.argmin())]


if __name__ == "__main__":
    days = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    episodes = benchmark("LockerGym/City30-v0", ["rollout", "nearest", Thrifty], episodes=days)
    print(summarize(episodes).T.to_string())
