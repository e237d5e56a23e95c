"""What the policy adds to learned-search: python baselines/ablation.py [City30 | SameDay] [DAYS]

The same search runs without the policy. In the paper's problem, it is given equal odds for every
action. In same-day delivery, it is given no opinion on waiting, and no draft of a load.
"""

import sys

from locker_gym import Problem, State
from locker_gym.agents import LearnedSearch
from locker_gym.agents.dispatch.guided import GuidedDispatcher
from locker_gym.arrays import Array
from locker_gym.evaluation import benchmark, summarize


class UnguidedDispatcher(GuidedDispatcher):
    def wait_score(self, observation: dict[str, Array], state: State) -> float:
        return 0.0

    def draft(self, state: State) -> frozenset[int]:
        return frozenset()


class Unguided(LearnedSearch):
    def reset(self, problem: Problem, seed: int | None = None) -> None:
        for layer in (self.network.score, self.network.shortcut):
            layer.weight.data.zero_()
        super().reset(problem, seed)
        if guided := self._dispatcher:
            self._dispatcher = UnguidedDispatcher(guided.network, guided.drafts, guided.samples)
            self._dispatcher.reset(problem, seed)


if __name__ == "__main__":
    name = sys.argv[1] if len(sys.argv) > 1 else "SameDay"
    days = int(sys.argv[2]) if len(sys.argv) > 2 else 200
    agents = {"learned-search": "learned-search", "without the policy": Unguided}
    summary = summarize(benchmark(f"LockerGym/{name}-v0", agents, days, jobs=-1), "learned-search")
    print(summary[["cost", "share", "share_low", "share_high", "decision_ms"]].round(4))
