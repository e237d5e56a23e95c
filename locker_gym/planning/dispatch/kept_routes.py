"""Kernels that read and edit the routes that a dispatcher keeps."""

from locker_gym.arrays import Array
from locker_gym.jit import kernel
from locker_gym.jit.memory import copy, zero
from locker_gym.mdp.records import DEPOT
from locker_gym.planning.dispatch.arrays import KeptArrays


@kernel
def read_first_trip(kept: KeptArrays, van: int) -> int:
    """Copy a van's first trip to ``kept.trip``. Returns its rows, without the way back."""
    count = 0
    for index in range(kept.status.n_routes):
        if kept.routes[index].van == van:
            if kept.routes[index].parcel == DEPOT:
                return count
            copy(kept.trip[count], kept.routes[index])
            count += 1
    return 0


@kernel
def put_first(kept: KeptArrays, van: int, trip: Array) -> None:
    """Have a van begin with a trip, in place of the trips that held its parcels."""
    rows, is_taken, is_back = kept.spare_rows, kept.marks, kept.by_van
    zero(is_taken)
    zero(is_back)
    for index in range(len(trip)):
        rows[index].van, rows[index].parcel = van, trip[index].parcel
        rows[index].stop, is_taken[trip[index].parcel] = trip[index].stop, True
    back, count = rows[len(trip)], len(trip) + 1
    back.van, back.parcel, back.stop, is_back[van] = van, DEPOT, DEPOT, 1
    for index in range(kept.status.n_routes):
        row = kept.routes[index]
        # The way back of a trip that is now empty goes too, or such rows would pile up.
        if not (is_back[row.van] if row.parcel == DEPOT else is_taken[row.parcel]):
            copy(rows[count], row)
            count, is_back[row.van] = count + 1, row.parcel == DEPOT
    copy(kept.routes, rows[:count])
    kept.status.n_routes = count


@kernel
def sort_by_van(kept: KeptArrays, routes: Array) -> None:
    """Copy routes to ``spare_rows``, as a search reads them. Each van's keep their order."""
    places = kept.by_van
    zero(places)
    for index in range(len(routes)):
        places[routes[index].van + 1] += 1
    for van in range(1, len(places)):
        places[van] += places[van - 1]
    for index in range(len(routes)):
        row = routes[index]
        copy(kept.spare_rows[places[row.van]], row)
        places[row.van] += 1
