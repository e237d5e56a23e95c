"""What the policy adds to learned-search: python baselines/ablation.py [City30 | SameDay] [DAYS]

In the paper's problem, the same search runs with a policy that favours no action. In same-day
delivery such a policy would wait all day, so replan's timing and loads stand in for it.
"""

import sys

from locker_gym import Problem, State
from locker_gym.agents import LearnedSearch
from locker_gym.agents.dispatch.dispatcher import MAIN
from locker_gym.agents.dispatch.guided import GuidedDispatcher
from locker_gym.agents.replan.agent import DEFAULT_MARGIN_MIN
from locker_gym.arrays import Array
from locker_gym.evaluation import benchmark, summarize


class UnguidedDispatcher(GuidedDispatcher):
    def should_wait(self, observation: dict[str, Array], state: State) -> bool:
        cost, seconds = self.plan(), self.longest_wait_s(state)
        allowed = self.allowed_cost(DEFAULT_MARGIN_MIN, seconds)
        is_cheap = self.cost_of_waiting(MAIN, cost, seconds, self.effort) <= allowed
        return is_cheap or not self.ready_trips()

    def draft(self, state: State) -> tuple[list[int], dict[int, float]]:
        """Replan's load. The parcels that are due last are the first to be doubted."""
        load = self.send_most_urgent(state)
        by_due = sorted(state.remaining, key=lambda one: state.orders[one].due)
        shares = {one: (place + 1) / len(by_due) for place, one in enumerate(by_due)}
        return load, {one: (1.01 * (one in load) - share) / 10 for one, share in shares.items()}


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
    summary = summarize(benchmark(f"LockerGym/{name}-v0", agents, days, jobs=-1))
    print(summary[["cost", "share", "share_low", "share_high", "decision_ms"]].round(4))
