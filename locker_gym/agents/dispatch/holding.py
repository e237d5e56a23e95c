"""``replan`` on a same-day scenario."""

from locker_gym.agents.dispatch.dispatcher import MAIN, Dispatcher
from locker_gym.arrays import Array
from locker_gym.mdp.state import State


class HoldingDispatcher(Dispatcher):
    """Plans the orders that it knows, and holds its trips for as long as waiting costs little."""

    def __init__(self, effort: float, wait: bool, margin_min: float) -> None:
        self.effort, self.wait, self.margin_min = effort, wait, margin_min

    def choose_load(self, observation: dict[str, Array], state: State) -> list[int]:
        cost = self.plan()
        if self.wait and (seconds := self.longest_wait_s(state)):
            allowed = self.allowed_cost(self.margin_min, seconds)
            if self.cost_of_waiting(MAIN, cost, seconds, self.effort) <= allowed:
                return []
        return self.send_most_urgent(state)
