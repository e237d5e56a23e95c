"""Same-day dispatch by planning on sampled futures of orders."""

from locker_gym.agents.dispatch.sampling import SamplingDispatcher
from locker_gym.arrays import Array
from locker_gym.limits import checked_number
from locker_gym.mdp.state import State


class Anticipate(SamplingDispatcher):
    """Plans the day on sampled futures of orders, and sends what they agree should leave now.

    A van leaves once the futures cost less on average than if it left a little later. Each future
    then votes for the parcels on its own first trip. The load that most agree on is priced on all
    futures against a few close alternatives, and the cheapest leaves.

    Args:
        samples: how many futures choose a load. Up to half as many choose when to leave.
        loads: how many loads are priced. With 1, the vote alone decides.
    """

    def __init__(self, samples: int = 40, loads: int = 8) -> None:
        self.samples = checked_number("samples", samples, whole=True, least=1, most=1000)
        self.loads: int = checked_number("loads", loads, whole=True, least=1, most=1000)

    def choose_load(self, observation: dict[str, Array], state: State) -> list[int]:
        self.plan()
        if not self.longest_wait_s(state):
            return self.send_most_urgent(state)
        if not self.is_time_near(state) or self.is_waiting_cheaper(state):
            return []
        return self.cheapest_load(state, self.popular_loads(state)[: self.loads])
