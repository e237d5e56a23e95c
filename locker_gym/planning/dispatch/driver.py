"""Turning chosen trips into the actions of the stop-by-stop environment.

Agents and the environments in which the planner drives both use these kernels.
"""

from collections.abc import Callable

from locker_gym.arrays import Array
from locker_gym.jit import entry, inline, kernel
from locker_gym.jit.memory import copy
from locker_gym.mdp import actions
from locker_gym.mdp.records import DEPOT, EpisodeArrays
from locker_gym.mdp.state import State
from locker_gym.planning.dispatch.arrays import DispatchArrays
from locker_gym.planning.dispatch.dispatcher import Dispatcher, Trip
from locker_gym.planning.dispatch.kept_routes import put_first, read_first_trip
from locker_gym.planning.dispatch.searches import PLAN_TRIP, search

OFF_COURSE = -1  # in place of an action: the van's trip has to be planned again


class Driver:
    """Loads the trips that it is given into the vans that decide, and drives the vans away."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def needs_trips(self, state: State) -> bool:
        self._dispatcher.planner.write_root(state)
        return needs_trips(self._dispatcher.arrays)

    def follow(self, trips: list[Trip], *, others_wait: bool = False) -> None:
        """Send these trips now. With none, the van waits or retires."""
        self._dispatcher.choose(trips, others_wait)

    def next_action(self, state: State, travel_s: Callable[[], Array | None]) -> int:
        """It may be illegal if another agent has loaded this van.

        ``travel_s`` gives the present times to the stops, if they are known and needed.
        """
        planner, arrays = self._dispatcher.planner, self._dispatcher.arrays
        planner.write_root(state)
        if (action := next_action(arrays)) != OFF_COURSE:
            return action
        planner.set_state(state, travel_s())
        return search(arrays, PLAN_TRIP)


@entry
def needs_trips(arrays: DispatchArrays) -> bool:
    """Whether an empty van stands at a shelf with parcels, with nothing chosen for it."""
    root, status, chosen = arrays.root, arrays.kept.status, arrays.kept.chosen
    van = root.vehicles[root.tally.vehicle]
    if van.target != DEPOT or van.n_parcels or not root.tally.on_shelf:
        return False
    if status.chosen_at != root.tally.time:
        return True
    if status.next_trip == status.n_chosen:
        return not status.others_wait
    row = status.next_trip
    while actions.is_on_shelf(root, chosen[row].parcel):  # another agent may have had a turn since
        row += 1
    return bool(chosen[row].parcel != DEPOT)


@entry
def next_action(arrays: DispatchArrays) -> int:
    """That of the deciding van, or OFF_COURSE."""
    root, status = arrays.root, arrays.kept.status
    van = root.vehicles[root.tally.vehicle]
    if van.target != DEPOT:
        first = _first_legal(root, 0)
        if _first_legal(root, first + 1) == len(root.stops):
            return first
    if root.tally.filling:
        return _next_parcel(arrays)
    if not van.n_parcels:
        status.n_to_load, has_trips = 0, status.next_trip < status.n_chosen
        if van.target == DEPOT and has_trips and status.chosen_at == root.tally.time:
            _send(arrays, root.tally.vehicle)
    if status.n_to_load and van.target == DEPOT:
        status.n_to_load -= 1
        return int(arrays.kept.chosen[status.first_to_load + status.n_to_load].parcel)
    return _next_stop(arrays) if van.n_parcels else DEPOT


@kernel
def choose_ready_trips(arrays: DispatchArrays) -> None:
    """Choose all the trips of the latest plan that could leave, the most urgent first."""
    kept, status, ready = arrays.kept, arrays.kept.status, arrays.kept.ready
    status.chosen_at, status.others_wait = arrays.root.tally.time, False
    status.n_chosen = status.next_trip = status.n_to_load = 0
    for index in range(status.n_ready):
        rows = kept.routes[ready[index].first_row : ready[index].end_row]
        copy(kept.chosen[status.n_chosen :], rows)
        status.n_chosen += len(rows) + 1
        kept.chosen[status.n_chosen - 1].parcel = DEPOT


@kernel
def _first_legal(root: EpisodeArrays, least: int) -> int:
    """The lowest legal action from ``least`` on, or else the number of stops."""
    for action in range(least, len(root.stops)):
        if actions.is_legal(root, action):
            return action
    return len(root.stops)


@inline
def _send(arrays: DispatchArrays, van: int) -> None:
    """A van takes the next chosen trip, and any later ones that were planned after it."""
    kept, status, vans = arrays.kept, arrays.kept.status, arrays.plans[0].problem.vans
    first, end, planned = status.next_trip, status.next_trip, van
    while kept.chosen[end].parcel != DEPOT:
        end += 1
    status.first_to_load, status.n_to_load, status.next_trip = first, end - first, end + 1
    for index in range(status.n_routes):
        row = kept.routes[index]
        if row.parcel == kept.chosen[first].parcel and not vans[row.van].has_left:
            planned = row.van
    for index in range(status.n_routes):  # the two vans swap their routes
        row = kept.routes[index]
        row.van = planned if row.van == van else van if row.van == planned else row.van
    put_first(kept, van, kept.chosen[first:end])
    vans[van].has_left, vans[van].empty_cost = True, 0.0


@inline
def _next_stop(arrays: DispatchArrays) -> int:
    """For a loaded van. Its trip is planned again, unless nothing can have changed."""
    root, trip, van = arrays.root, arrays.kept.trip, arrays.root.vehicles[arrays.root.tally.vehicle]
    has_missed = van.target < len(root.orders) and actions.is_on_board(root, van.target)
    keeps_to_trip = arrays.kept.keeps_to_trips and not has_missed
    first, n_planned = DEPOT, 0
    for index in range(read_first_trip(arrays.kept, root.tally.vehicle)):
        if actions.is_on_board(root, trip[index].parcel):
            if keeps_to_trip and actions.is_legal(root, trip[index].stop):
                return int(trip[index].stop)
            first, n_planned = first if n_planned else trip[index].stop, n_planned + 1
    is_on_course = arrays.has_fixed_speeds and n_planned == van.n_parcels == van.n_untried
    return first if is_on_course else OFF_COURSE


@inline
def _next_parcel(arrays: DispatchArrays) -> int:
    """For a van that is filling a locker: a parcel planned for it, or the locker to set out."""
    root, trip, locker = arrays.root, arrays.kept.trip, arrays.root.tally.filling
    for index in range(read_first_trip(arrays.kept, root.tally.vehicle)):
        if trip[index].stop == locker and actions.is_legal(root, trip[index].parcel):
            return int(trip[index].parcel)
    return int(locker) if actions.is_legal(root, locker) else _first_legal(root, 0)
