"""The figures beside a map, in words."""

from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State


def format_cost(cost: float) -> str:
    """Whole numbers, unless the currency is so large that its fractions matter."""
    return f"{cost:,.0f}" if abs(cost) >= 1000 or cost == round(cost) else f"{cost:,.2f}"


def van_status(state: State, number: int) -> str:
    vehicle = state.fleet[number]
    if vehicle.retired:
        return "done"
    place = "depot" if vehicle.target == DEPOT else f"stop {vehicle.target}"
    return f"{'to' if vehicle.driving else 'at'} {place}, load {vehicle.load:,}"
