"""Planning the rest of the day, and again at every decision. Only ``Replan`` is public."""

from locker_gym.agents.replan.agent import Replan

__all__ = ["Replan"]
