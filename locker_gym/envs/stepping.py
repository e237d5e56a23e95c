"""The kernel that steps environments, one or many. Groups of them share the lanes of a search."""

from locker_gym.envs import episodes
from locker_gym.envs.observation import View, observe_places, observe_progress, observe_travel
from locker_gym.envs.world import ENDED, INVALID, RESET, REST, RESUME, World
from locker_gym.jit import entry, inline, kernel
from locker_gym.mdp import rules, transition
from locker_gym.mdp.records import DEPOT, episode_at
from locker_gym.roads import paths
from locker_gym.roads.dynamics import present_seconds
from locker_gym.roads.lanes import prefetch
from locker_gym.roads.workspace import BACK, OUT, Search, search_at


@inline
def _search(
    world: World, search: Search, first: int, used: int, desk: int, new_stops: bool
) -> None:
    """Search from every lane's deciding vehicle, and to its depot, under the present states."""
    if new_stops:
        paths.want_nothing(search)
        for env in range(first, first + used):
            for stop in range(world.episodes.stops.shape[1]):
                paths.want(world.router, search, world.episodes.stops[env, stop].node)
        paths.close_scope(world.router, search)
    changed, held = False, world.weighed_slots[desk]
    for lane in range(used):
        env = first + lane
        episode, slot = episode_at(world.episodes, env), world.days.day[env].slot
        search.ends[OUT, lane] = transition.deciding_node(episode)
        search.ends[BACK, lane] = episode.stops[DEPOT].node
        # With several groups the desk has served others since, or another desk this one.
        if new_stops or len(world.searches.ends) > 1 or held[lane] != slot:
            held[lane], changed = slot, True
            present_seconds(world.roads, world.days, env, search.seconds[lane])
    if changed:
        paths.reweigh(world.router, search)
    paths.run(world.router, search)


@kernel
def _observe(world: World, search: Search, env: int, lane: int, desk: int) -> None:
    episode, out = episode_at(world.episodes, env), world.exchange
    for number in range(len(episode.vehicles)):
        out.arrivals[env, number] = transition.expected_arrival(
            world.roads, search.seconds[lane], episode, number, world.fleet_paths[env, number]
        )
    view = View(out.features[env], out.masks[env], out.arrivals[env], world.travel_s[env])
    transition.fill_nearness(world.router, search, lane, episode.stops, world.nearness[env])
    observe_travel(world.router, search, lane, episode, world.units, view, world.scratch[desk, 0])
    observe_progress(episode, world.units, view)


@inline
def _obey(world: World, search: Search, env: int, lane: int, desk: int) -> bool:
    """Carry out a command other than REST. Returns whether the stops may be new."""
    episode, out = episode_at(world.episodes, env), world.exchange
    command = out.commands[env]
    if command >= 0:
        charged = rules.cost_so_far(episode)
        if not rules.is_legal(episode, command):
            out.outcomes[env] |= INVALID
            rules.penalize(episode)
            command = rules.nearest_action(episode, world.nearness[env])
        episodes.act(world, search, env, lane, command, world.travel_s[env, command])
        if not episode.tally.customers_left:
            episodes.drive_home(world, env, desk)
            out.outcomes[env] |= ENDED
        out.rewards[env] = (charged - rules.cost_so_far(episode)) / world.units.cost
        if world.endings.keep and not episode.tally.working:
            _observe(world, search, env, lane, desk)
            episodes.keep_ending(world, env)
            command = RESET
    if command == RESET:
        episodes.deal(world, env, desk)
    elif command == RESUME:
        episodes.resume(world, env)
    if command < 0:
        observe_places(episode, world.units, out.features[env])
    return bool(command < 0)


@entry
def step_groups(world: World, first_group: int, end_group: int, desk: int) -> int:
    """Carry out each environment's command, and observe. Returns all outcomes' bits together."""
    out, lanes, bits = world.exchange, world.searches.seconds.shape[1], 0
    for group in range(first_group, end_group):
        search, first = search_at(world.searches, group, desk), group * lanes
        used = min(lanes, len(out.commands) - first)
        if lanes > 1:
            prefetch(search.via)
            prefetch(search.choices)
        new_stops = moved = False
        for lane in range(used):
            env = first + lane
            out.rewards[env], out.outcomes[env] = 0.0, 0
            if out.commands[env] != REST:
                new_stops |= _obey(world, search, env, lane, desk)
                moved = True
            bits |= out.outcomes[env]
        if moved:
            _search(world, search, first, used, desk, new_stops)
            for lane in range(used):
                _observe(world, search, first + lane, lane, desk)
    return bits
