"""What replanning adds in the paper's problem: python baselines/fixed_plan.py [DAYS]"""

import sys

from locker_gym import State
from locker_gym.agents import Replan
from locker_gym.agents.replan.routing import RoutePlan
from locker_gym.evaluation import benchmark, summarize


class MorningPlan(Replan):
    """Makes replan's first plan, and then drives it blindly."""

    def _plan(self, state: State) -> RoutePlan:
        return super()._plan(state) if self._routes is None else self._routes


if __name__ == "__main__":
    days = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    episodes = benchmark("LockerGym/City30-v0", ["replan", MorningPlan], days, jobs=-1)
    print(summarize(episodes)[["cost", "share", "share_low", "share_high"]].round(4))
