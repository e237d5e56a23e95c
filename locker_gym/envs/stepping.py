"""The kernel that steps environments, one or many. Groups of them share the lanes of a search."""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.envs.observation import View, observe_places, observe_progress, observe_travel
from locker_gym.jit import entry, inline, kernel
from locker_gym.mdp import rules, transition
from locker_gym.mdp.problem import Units
from locker_gym.mdp.records import DEPOT, Episode, episode_at, record_dtype
from locker_gym.roads import paths
from locker_gym.roads.draws import draw_below, subkey
from locker_gym.roads.dynamics import (
    SIMULATED,
    Days,
    Roads,
    advance,
    draw_states,
    present_seconds,
    slot_of,
)
from locker_gym.roads.router import Router
from locker_gym.roads.workspace import BACK, OUT, Search, search_at
from locker_gym.scenarios.random_stops import StopDraw, draw_stops

# Commands other than an action. RESUME takes up a state or a day that was written from outside;
# REFRESH only searches and observes again.
RESET, RESUME, REFRESH, REST = -1, -2, -3, -4
# Bits of an outcome.
ENDED, INVALID = 1, 2
_STOPS_KEY, _START_KEY, _DAY_KEY = range(3)
_STALE = -1

STREAM = record_dtype(
    key=np.uint64,
    episodes=np.int64,  # begun from this key
    charged=np.float64,
    weighed_slot=np.int32,  # that of the lane's road times
    n_visits=np.int32,
)
VISIT = record_dtype(decided=np.float64, departure=np.float64, vehicle=np.int32, stop=np.int32)


class Dealer(NamedTuple):
    """What each reset draws."""

    stops: StopDraw
    earliest_start: float
    start_minutes: int  # how many there are to choose from


class Exchange(NamedTuple):
    """What passes in and out, with a row for each environment."""

    commands: Array
    rewards: Array
    outcomes: Array
    features: Array
    masks: Array
    arrivals: Array


class Endings(NamedTuple):
    """The last of each episode, kept if its environment resets in the same step."""

    keep: bool
    features: Array
    masks: Array
    states: Array
    tally: Array
    visits: Array
    n_visits: Array


class World(NamedTuple):
    """A batch of environments."""

    roads: Roads
    router: Router
    units: Units
    dealer: Dealer
    episodes: Episode
    days: Days
    streams: Array  # (envs,) STREAM
    fleet_paths: Array  # (envs, vehicles, vertices)
    visits: Array  # (envs, most visits) VISIT
    searches: Search
    homeward: Search  # one lane for each group, for the drives home that end an episode
    scratch: Array  # (groups, 2, max(vertices, places)) int32
    nearness: Array  # (groups, stops)
    exchange: Exchange
    endings: Endings


@inline
def _deal(world: World, env: int, group: int) -> None:
    """Start the next episode of an environment's stream."""
    stream, episode, dealer = world.streams[env], episode_at(world.episodes, env), world.dealer
    key = subkey(stream.key, stream.episodes)
    stream.episodes += 1
    stream.n_visits = 0
    if dealer.stops.active:
        scratch = world.scratch[group]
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
def _take_up(world: World, env: int) -> None:
    episode = episode_at(world.episodes, env)
    world.streams[env].weighed_slot = _STALE
    world.streams[env].charged = rules.cost_so_far(episode)
    observe_places(episode, world.units, world.exchange.features[env])


@inline
def _act(world: World, search: Search, env: int, lane: int, action: int) -> None:
    """Take a legal action from the decision that the lane's search is about."""
    episode, stream = episode_at(world.episodes, env), world.streams[env]
    number, fleet_paths = episode.tally.vehicle, world.fleet_paths[env]
    if rules.claim(episode, action):
        node, path = episode.stops[action].node + 0, fleet_paths[number]
        leg = transition.find_leg(world.roads, world.router, search, lane, node, path)
        transition.take_leg(world.roads, world.days, env, episode, leg, path)
        visit = world.visits[env, stream.n_visits]
        visit.vehicle, visit.stop = number, action
        visit.decided, visit.departure = episode.tally.time, episode.vehicles[number].departure
        stream.n_visits += 1
    rules.next_decision(episode)
    transition.track_fleet(world.roads, world.days, env, episode, fleet_paths)
    advance(world.roads, world.days, env, slot_of(episode.tally.time))
    charged = rules.cost_so_far(episode)
    world.exchange.rewards[env] -= (charged - stream.charged) / world.units.cost
    stream.charged = charged


@inline
def _search(world: World, search: Search, first: int, used: int, new_stops: bool) -> None:
    """Search from every lane's deciding vehicle, and to its depot, under the present states."""
    if new_stops:
        paths.want_nothing(search)
        for env in range(first, first + used):
            for stop in range(world.episodes.stops.shape[1]):
                paths.want(world.router, search, world.episodes.stops[env, stop].node)
        paths.close_scope(world.router, search)
    changed = False
    for lane in range(used):
        env = first + lane
        episode, stream = episode_at(world.episodes, env), world.streams[env]
        search.ends[OUT, lane] = transition.deciding_node(episode)
        search.ends[BACK, lane] = episode.stops[DEPOT].node
        if stream.weighed_slot != world.days.day[env].slot:
            stream.weighed_slot = world.days.day[env].slot
            present_seconds(world.roads, world.days, env, search.seconds[lane])
            changed = True
    if changed:
        paths.reweigh(world.router, search)
    paths.run(world.router, search)


@kernel
def _observe(world: World, search: Search, env: int, lane: int, group: int) -> None:
    episode, out = episode_at(world.episodes, env), world.exchange
    for number in range(len(episode.vehicles)):
        out.arrivals[env, number] = transition.expected_arrival(
            world.roads, search.seconds[lane], episode, number, world.fleet_paths[env, number]
        )
    features, path = out.features[env], world.scratch[group, 0]
    observe_travel(world.router, search, lane, episode, world.units.seconds, features, path)
    observe_progress(episode, world.units, View(features, out.masks[env], out.arrivals[env]))


@inline
def _copy_row(target: Array, source: Array, row: int) -> None:
    for column in range(target.shape[1]):
        target[row, column] = source[row, column]


@inline
def _keep_ending(world: World, env: int) -> None:
    endings = world.endings
    endings.tally[env], endings.n_visits[env] = (
        world.episodes.tally[env],
        world.streams[env].n_visits,
    )
    _copy_row(endings.features, world.exchange.features, env)
    _copy_row(endings.masks, world.exchange.masks, env)
    _copy_row(endings.states, world.days.states, env)
    _copy_row(endings.visits, world.visits, env)


@kernel
def _drive_home(world: World, env: int, group: int) -> None:
    """End an episode that has no customer left. The group's other lanes do not wait on this."""
    episode, search = episode_at(world.episodes, env), search_at(world.homeward, group)
    paths.want_nothing(search)
    paths.want(world.router, search, episode.stops[DEPOT].node)
    for number in range(len(episode.vehicles)):
        paths.want(world.router, search, episode.stops[episode.vehicles[number].stop].node)
    paths.close_scope(world.router, search)
    weighed_slot = _STALE + 0
    while episode.tally.working:
        if weighed_slot != world.days.day[env].slot:
            weighed_slot = world.days.day[env].slot
            present_seconds(world.roads, world.days, env, search.seconds[0])
            paths.reweigh(world.router, search)
        search.ends[OUT, 0] = transition.deciding_node(episode)
        paths.run(world.router, search)
        _act(world, search, env, 0, DEPOT)


@inline
def _obey(world: World, search: Search, env: int, lane: int, group: int) -> bool:
    """Carry out a command other than REST. Returns whether the stops may be new."""
    episode, out = episode_at(world.episodes, env), world.exchange
    command = out.commands[env]
    if command >= 0:
        if not rules.is_legal(episode, command):
            out.outcomes[env] |= INVALID
            rules.penalize(episode)
            nearness = world.nearness[group]
            transition.fill_nearness(world.router, search, lane, episode.stops, nearness)
            command = rules.nearest_action(episode, nearness)
        _act(world, search, env, lane, command)
        if not episode.tally.customers_left:
            _drive_home(world, env, group)
            out.outcomes[env] |= ENDED
            if world.endings.keep:
                _observe(world, search, env, lane, group)
                _keep_ending(world, env)
                command = RESET
    if command == RESET:
        _deal(world, env, group)
    elif command == RESUME:
        transition.finish_legs(world.roads, world.days, env, episode, world.fleet_paths[env])
    if command < 0:
        _take_up(world, env)
    return bool(command < 0)


@entry
def step_groups(world: World, first_group: int, end_group: int) -> int:
    """Carry out each environment's command, and observe. Returns all outcomes' bits together."""
    out, lanes, bits = world.exchange, world.searches.seconds.shape[1], 0
    for group in range(first_group, end_group):
        search, first = search_at(world.searches, group), group * lanes
        used = min(lanes, len(out.commands) - first)
        new_stops = deciding = False
        for lane in range(used):
            env = first + lane
            out.rewards[env], out.outcomes[env] = 0.0, 0
            if out.commands[env] != REST:
                new_stops |= _obey(world, search, env, lane, group)
                deciding |= world.episodes.tally[env].working > 0
            bits |= out.outcomes[env]
        if deciding or new_stops:
            _search(world, search, first, used, new_stops)
        for lane in range(used):
            _observe(world, search, first + lane, lane, group)
    return bits
