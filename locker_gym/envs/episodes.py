"""Kernels that move one environment of a batch: dealing it a day, acting, and ending."""

from locker_gym.arrays import Array
from locker_gym.envs.world import World
from locker_gym.jit import inline, kernel
from locker_gym.mdp import rules, transition
from locker_gym.mdp.records import DEPOT, episode_at
from locker_gym.roads import paths
from locker_gym.roads.draws import draw_below, subkey
from locker_gym.roads.dynamics import SIMULATED, advance, draw_states, present_seconds, slot_of
from locker_gym.roads.workspace import OUT, Search, search_at
from locker_gym.scenarios.random_stops import draw_stops

_STOPS_KEY, _START_KEY, _DAY_KEY = range(3)


@inline
def deal(world: World, env: int, desk: int) -> None:
    """Start the next episode of an environment's stream."""
    stream, episode, dealer = world.streams[env], episode_at(world.episodes, env), world.dealer
    key = subkey(stream.key, stream.episodes)
    stream.episodes += 1
    stream.n_visits = 0
    if dealer.stops.active:
        scratch = world.scratch[desk]
        places = len(dealer.stops.nodes)
        draw_stops(
            dealer.stops,
            subkey(key, _STOPS_KEY),
            episode.terms.n_customers,
            episode.stops,
            (scratch[0, :places], scratch[1, :places]),
        )
    start = dealer.earliest_start + 60.0 * draw_below(key, _START_KEY, dealer.start_minutes)
    rules.begin(episode, start)
    day = world.days.day[env]
    day.key, day.kind = subkey(key, _DAY_KEY), SIMULATED
    day.slot = day.first_slot = slot_of(start)
    draw_states(world.roads, world.days, env)


@inline
def resume(world: World, env: int) -> None:
    """Drive the legs that are under way on the day that the environment now has."""
    episode = episode_at(world.episodes, env)
    for number in range(len(episode.vehicles)):
        if episode.vehicles[number].driving:
            _finish_leg(world, env, number)


@kernel
def _finish_leg(world: World, env: int, number: int) -> None:
    path, left = world.fleet_paths[env, number], world.left_at[env, number]
    episode = episode_at(world.episodes, env)
    transition.finish_leg(world.roads, world.days, env, episode, number, path, left)


@inline
def act(world: World, search: Search, env: int, lane: int, action: int, expected_s: float) -> None:
    """Take a legal action from the decision that the lane's search is about."""
    episode, stream = episode_at(world.episodes, env), world.streams[env]
    deciding, fleet_paths = episode.tally.vehicle + 0, world.fleet_paths[env]
    if rules.claim(episode, action):
        node, path = episode.stops[action].node + 0, fleet_paths[deciding]
        leg = transition.find_leg(world.roads, world.router, search, lane, node, path)
        transition.start_leg(episode, leg, expected_s)
        _finish_leg(world, env, deciding)
        visit = world.visits[env, stream.n_visits]
        visit.vehicle, visit.stop = deciding, action
        visit.decided, visit.departure = episode.tally.time, episode.vehicles[deciding].departure
        stream.n_visits += 1
    rules.next_decision(episode)
    for number in range(len(episode.vehicles)):
        vehicle, left = episode.vehicles[number], world.left_at[env, number]
        if vehicle.driving:
            path = fleet_paths[number]
            transition.track(world.roads, world.days, env, vehicle, path, left, episode.tally.time)
    advance(world.roads, world.days, env, slot_of(episode.tally.time))


@kernel
def drive_home(world: World, env: int, desk: int) -> None:
    """End an episode that has no customer left. The group's other lanes do not wait on this."""
    episode, search = episode_at(world.episodes, env), search_at(world.homeward, desk, desk)
    paths.want_nothing(search)
    paths.want(world.router, search, episode.stops[DEPOT].node)
    for number in range(len(episode.vehicles)):
        paths.want(world.router, search, episode.stops[episode.vehicles[number].stop].node)
    paths.close_scope(world.router, search)
    weighed_slot = -1
    while episode.tally.working:
        if weighed_slot != world.days.day[env].slot:
            weighed_slot = world.days.day[env].slot
            present_seconds(world.roads, world.days, env, search.seconds[0])
            paths.reweigh(world.router, search)
        search.ends[OUT, 0] = transition.deciding_node(episode)
        paths.run(world.router, search)
        act(
            world, search, env, 0, DEPOT, 0.0
        )  # the leg ends within this step, so needs no estimate


@inline
def _copy_row(target: Array, source: Array, row: int) -> None:
    for column in range(target.shape[1]):
        target[row, column] = source[row, column]


@inline
def keep_ending(world: World, env: int) -> None:
    endings = world.endings
    endings.tally[env] = world.episodes.tally[env]
    endings.n_visits[env] = world.streams[env].n_visits
    _copy_row(endings.features, world.exchange.features, env)
    _copy_row(endings.masks, world.exchange.masks, env)
    _copy_row(endings.states, world.days.states, env)
    _copy_row(endings.visits, world.visits, env)
