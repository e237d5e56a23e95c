"""What the policy adds to learned-search: python baselines/ablation.py [City30 | SameDay] [DAYS]

In the paper's problem, the same search runs with equal odds for every action. In same-day delivery
the search without a network is anticipate.
"""

import sys

from locker_gym import Problem
from locker_gym.agents import LearnedSearch
from locker_gym.evaluation import benchmark, summarize


class Unguided(LearnedSearch):
    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        for layer in (self.network.score, self.network.shortcut):
            for values in layer.parameters():
                values.data.zero_()


if __name__ == "__main__":
    name = sys.argv[1] if len(sys.argv) > 1 else "SameDay"
    days = int(sys.argv[2]) if len(sys.argv) > 2 else 200
    agents = {
        "learned-search": "learned-search",
        "without the network": Unguided if name != "SameDay" else "anticipate",
    }
    summary = summarize(benchmark(f"LockerGym/{name}-v0", agents, days, jobs=-1), "learned-search")
    print(summary[["cost", "share", "share_low", "share_high", "decision_ms"]].round(4))
