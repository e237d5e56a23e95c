"""The path searches that environments need."""

from locker_gym.envs._batch.arrays import BatchArrays, EnvArrays
from locker_gym.jit import kernel
from locker_gym.mdp import legs
from locker_gym.mdp.records import DEPOT
from locker_gym.roads.dynamics import present_seconds
from locker_gym.roads.search import paths
from locker_gym.roads.search.workspace import BACK, OUT, Search


@kernel
def search_from_vehicles(
    batch: BatchArrays, search: Search, first: int, lanes: int, new_stops: bool
) -> None:
    """Search from each lane's deciding vehicle, and to its depot, under the present states."""
    if new_stops:
        paths.want_nothing(search)
        for lane in range(lanes):
            stops = batch.envs[first + lane].episode.stops
            for stop in range(len(stops)):
                paths.want(batch.router, search, stops[stop].node)
        paths.close_scope(batch.router, search)
    changed = False
    for lane in range(lanes):
        env = batch.envs[first + lane]
        search.ends[OUT, lane] = legs.deciding_node(env.episode)
        search.ends[BACK, lane] = env.episode.stops[DEPOT].node
        # With several groups, the lane has held other environments' road times since.
        slot = env.traffic.status.slot
        if new_stops or len(batch.searches) > 1 or batch.weighed_slots[lane] != slot:
            batch.weighed_slots[lane], changed = slot, True
            present_seconds(env.traffic, search.seconds[lane])
    if changed:
        paths.reweigh(batch.router, search)
    paths.run(batch.router, search)


@kernel
def want_way_home(batch: BatchArrays, env: EnvArrays) -> None:
    episode, search = env.episode, batch.homeward
    paths.want_nothing(search)
    paths.want(batch.router, search, episode.stops[DEPOT].node)
    for number in range(len(episode.vehicles)):
        paths.want(batch.router, search, episode.stops[episode.vehicles[number].target].node)
    paths.close_scope(batch.router, search)


@kernel
def search_home(batch: BatchArrays, env: EnvArrays, weighed_slot: int) -> int:
    """Search from the deciding vehicle. Returns the slot whose road times the search holds."""
    search, slot = batch.homeward, env.traffic.status.slot
    if slot != weighed_slot:
        present_seconds(env.traffic, search.seconds[0])
        paths.reweigh(batch.router, search)
    search.ends[OUT, 0] = legs.deciding_node(env.episode)
    paths.run(batch.router, search)
    return int(slot)
