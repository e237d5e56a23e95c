"""Driving the routes of a published solution through an environment."""

import itertools
from collections.abc import Sequence
from typing import Any

from locker_gym.errors import InputError
from locker_gym.mdp.state import State
from locker_gym.roads.days import Day


def replay_routes(
    env: Any, routes: Sequence[Sequence[int]], day: Day | None = None
) -> dict[str, Any]:
    """Play one episode along ``routes``, on ``day`` if it is given, and return its last ``info``.

    The routes are as ``read_vrplib_solution`` gives them, and must visit each customer once, or
    with order slots each of the day's orders. Each trip leaves as soon as its route's previous trip
    is back and its parcels are on the shelf.
    """
    observed = env.unwrapped
    env.reset(seed=0, options=None if day is None else {"day": day})
    visits = sorted(stop for route in routes for stop in route if stop)
    customers = observed.problem.stops.customers
    if observed.problem.order_model:
        customers = customers[: len(observed.day.orders)]
    if visits != list(customers):
        raise InputError(
            f"The routes must visit each of the customers 1 to {len(customers)} once. "
            "Check that the solution belongs to this instance and day."
        )
    dispatcher, over = _Dispatcher(routes, same_day=observed.problem.orders is not None), False
    while not over:
        state = observed.state
        action = dispatcher.next_action(state)
        if action not in state.legal_actions:
            raise InputError(
                f"The routes cannot be driven: vehicle {state.vehicle} may not choose stop "
                f"{action} at stop {state.stop}. Check that each trip fits into a vehicle."
            )
        _, _, terminated, truncated, info = env.step(action)
        over = terminated or truncated
    return dict(info)


class _Dispatcher:
    """Hands out the trips. Any vehicle may continue a route whose last trip is back.

    When one vehicle waits at the depot, all that are free there wait too. So a vehicle that kept to
    a route of its own could hold up another that is ready to leave.
    """

    def __init__(self, routes: Sequence[Sequence[int]], same_day: bool) -> None:
        self._same_day = same_day
        self._waiting = [
            [list(trip) for is_trip, trip in itertools.groupby(route, bool) if is_trip]
            for route in routes
        ]
        self._later_trips: dict[int, list[list[int]]] = {}
        self._actions: dict[int, list[int]] = {}

    def next_action(self, state: State) -> int:
        if not self._actions.get(state.vehicle):
            self._actions[state.vehicle] = self._next_trip(state)
        return self._actions[state.vehicle].pop(0)

    def _next_trip(self, state: State) -> list[int]:
        """The actions of a trip that can leave now, or else the one that waits or retires."""
        for number in list(self._later_trips):
            if not self._actions[number] and not state.fleet[number].driving:
                self._waiting.append(self._later_trips.pop(number))
        shelf = set(state.remaining)
        for at, trips in enumerate(self._waiting):
            if trips and shelf.issuperset(trips[0]):
                trip, *later = self._waiting.pop(at)
                if later:
                    self._later_trips[state.vehicle] = later
                loading = trip if self._same_day else []
                return [*loading, *trip, 0]
        return [0]
