"""The policy, guiding a search over futures drawn from the model."""

import numpy as np

from locker_gym.agents.base import Agent
from locker_gym.agents.guided_dispatch import GuidedDepartures, GuidedWaves
from locker_gym.agents.learned import Learned
from locker_gym.agents.learned_dispatch import LearnedDispatch
from locker_gym.agents.legacy.guided import GuidedWaiting
from locker_gym.agents.policy.dispatch_network import DispatchNetwork
from locker_gym.agents.policy.inference import action_probabilities, sample_actions
from locker_gym.agents.pooled import PooledAgent
from locker_gym.arrays import Array
from locker_gym.envs.learned_views import VIEWS
from locker_gym.envs.vector import LockerVectorEnv
from locker_gym.errors import UnsupportedError
from locker_gym.files import PathLike
from locker_gym.limits import checked_number
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.planning.routes import ROW

_ITERATIONS = 25


class LearnedSearch(Learned):
    """The policy proposes, and futures that are drawn from the model choose.

    In the paper's problem, the policy drafts plans for the day, and at each decision it says which
    actions deserve a plan of their own. A local search polishes the plans, and the environment's
    rules price them. In same-day delivery, sampled orders help to say when to leave where the
    network is unsure, and choose the load of a van that leaves alone. With waves, samples of the
    next wave correct its prices and judge the choices that these give.

    Args:
        weights, effort: as for ``Learned``.
        drafts: how many plans the policy drafts at the start, or how many loads are priced.
        samples: how many futures there are. With 0, the paper's plans are priced at the expected
            speeds, and in same-day delivery the network alone decides. Waves get half as many
            drafts and samples.
    """

    def __init__(
        self, weights: PathLike | None = None, drafts: int = 8, samples: int = 32, effort: float = 1
    ) -> None:
        super().__init__(weights, effort)
        self.drafts: int = checked_number("drafts", drafts, whole=True, least=1, most=4096)
        self.samples: int = checked_number("samples", samples, whole=True, most=100_000)

    def planning_agent(self) -> Agent:
        if isinstance(self.network, DispatchNetwork):
            if self.network.decides not in VIEWS:
                raise UnsupportedError("Weights from Dispatch-v0 cannot guide a search.")
            if not self.samples:
                return LearnedDispatch(self.network, self.effort)
            drafts, samples = self.drafts, min(self.samples, 1000)
            if self.network.decides == "prices":
                return GuidedWaves(self.network, -(-drafts // 2), -(-samples // 2), self.effort)
            return GuidedDepartures(self.network, drafts, samples, self.effort)
        if self.problem.orders:
            return GuidedWaiting(self, self.drafts, self.samples)
        return _GuidedRouting(self)


class _GuidedRouting(PooledAgent):
    def __init__(self, policy: LearnedSearch) -> None:
        super().__init__(_ITERATIONS, policy.samples)
        self.policy = policy

    def favour(self, observation: dict[str, Array], state: State) -> Array:
        observation = self.policy.with_stop_times(observation, state)
        return np.log(action_probabilities(self.policy.network, observation)[0] + 1e-3)

    def starts(self, state: State) -> list[Array]:
        """The routes that the policy drives on simulated days; on the first, by its top choices."""
        drafts = self.policy.drafts
        envs = LockerVectorEnv(drafts, self.problem, observe_stop_times=True, threads=1)
        observation, _ = envs.reset(seed=self.rng.integers(2**63, size=drafts).tolist())
        found: dict[int, Array] = {}
        while len(found) < drafts:
            running = [env for env in range(drafts) if env not in found]
            seen = {key: rows[running] for key, rows in observation.items()}
            probabilities = action_probabilities(self.policy.network, seen)
            actions = observation["action_mask"].argmax(axis=1)
            actions[running] = sample_actions(probabilities, self.rng)
            if running[0] == 0:
                actions[0] = probabilities[0].argmax()
            observation, _, ended, _, info = envs.step(actions)
            for env in set(np.flatnonzero(ended).tolist()) & set(running):
                found[env] = _rows(info["routes"][env], envs.state(env).served_by)
        return list(found.values())


def _rows(routes: list[list[int]], served_by: tuple[int, ...]) -> Array:
    parcels: dict[int, list[int]] = {DEPOT: [DEPOT]}
    for parcel, stop in enumerate(served_by):
        if parcel != stop or stop not in parcels:  # a used locker is listed under itself too
            parcels.setdefault(stop, []).append(parcel)
    rows = [
        (van, one, stop) for van, own in enumerate(routes) for stop in own for one in parcels[stop]
    ]
    return np.array(rows, ROW)
