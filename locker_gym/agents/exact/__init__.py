"""The optimal policy of a small problem. Only ``Exact`` is public."""

from locker_gym.agents.exact.agent import Exact

__all__ = ["Exact"]
