"""Playing many continuations of one state to their end, on several futures at once.

Each lane of a search carries one future, and each future has one branch for every script. All
branches advance a slot at a time, so a slot's roads are weighed once, and the branches that stand
at the same node share one search.
"""

from typing import NamedTuple

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import entry, inline, kernel, macro
from locker_gym.mdp import rules, transition
from locker_gym.mdp.records import DEPOT, Episode, episode_at
from locker_gym.roads import paths
from locker_gym.roads.dynamics import Days, Roads, advance, present_seconds, slot_of
from locker_gym.roads.router import Router
from locker_gym.roads.workspace import NO_NODE, OUT, Search, search_at

END_OF_SCRIPT = -1
_FINISHED = np.iinfo(np.int32).max


class Stage(NamedTuple):
    """The state to play from, and room for the searches."""

    roads: Roads
    router: Router
    root: Episode  # a batch of one
    fleet_paths: Array  # (vehicles, vertices)
    futures: Days  # one for each lane
    searches: Search  # one group
    nearness: Array  # (stops,)
    path: Array  # (vertices,)


class Branches(NamedTuple):
    """Arrays of shape (futures, scripts, ...)."""

    scripts: Array  # (scripts, vehicles, steps) the stops to take first; END_OF_SCRIPT ends a row
    tally: Array
    vehicles: Array
    served_by: Array
    cursors: Array  # (futures, scripts, vehicles) how far each row has been followed
    slots: Array  # of the next decision
    nodes: Array  # of the next decision
    costs: Array  # the result


@macro
def _branch(root: Episode, branches: Branches, lane: int, script: int) -> Episode:
    return Episode(
        root.terms,
        root.stops,
        root.walkers,
        branches.tally[lane, script],
        branches.vehicles[lane, script],
        branches.served_by[lane, script],
    )


@inline
def _choose(episode: Episode, rows: Array, cursors: Array, nearness: Array) -> int:
    """The next legal stop of the vehicle's script, and after that Nearest Neighbour's."""
    number = episode.tally.vehicle
    if not episode.tally.customers_left:
        return DEPOT
    while rows[number, cursors[number]] != END_OF_SCRIPT:
        action = rows[number, cursors[number]] + 0
        cursors[number] += 1
        if rules.is_legal(episode, action):
            return int(action)
    return rules.nearest_action(episode, nearness)


@kernel
def _serve(stage: Stage, search: Search, branches: Branches, lane: int, slot: int) -> int:
    """Move every branch that waits at the lane's source. Returns the next such node in the slot."""
    root, source = episode_at(stage.root, 0), search.ends[OUT, lane]
    transition.fill_nearness(stage.router, search, lane, root.stops, stage.nearness)
    slots, nodes = branches.slots[lane], branches.nodes[lane]
    traced, leg, waiting = NO_NODE + 0, transition.Leg(0, 0.0), NO_NODE + 0
    for script in range(len(slots)):
        while slots[script] == slot and nodes[script] == source:
            episode = _branch(root, branches, lane, script)
            cursors = branches.cursors[lane, script]
            action = _choose(episode, branches.scripts[script], cursors, stage.nearness)
            if rules.claim(episode, action):
                if root.stops[action].node != traced:
                    traced = root.stops[action].node + 0
                    leg = transition.find_leg(
                        stage.roads, stage.router, search, lane, traced, stage.path
                    )
                transition.start_leg(episode, leg, 0.0)  # estimates cancel out of a whole cost
                number = episode.tally.vehicle + 0
                transition.finish_leg(
                    stage.roads, stage.futures, lane, episode, number, stage.path, None
                )
            rules.next_decision(episode)
            nodes[script] = transition.deciding_node(episode)
            slots[script] = slot_of(episode.tally.time) if episode.tally.working else _FINISHED
        if slots[script] == slot:
            waiting = nodes[script]
    return waiting


@inline
def _open_branches(stage: Stage, branches: Branches) -> None:
    root = episode_at(stage.root, 0)
    for lane in range(len(branches.slots)):
        transition.finish_legs(stage.roads, stage.futures, lane, root, stage.fleet_paths)
        for script in range(len(branches.scripts)):
            rules.copy_progress(_branch(root, branches, lane, script), root)
            branches.slots[lane, script] = slot_of(root.tally.time)
            branches.nodes[lane, script] = transition.deciding_node(root)


@inline
def _want_stops(stage: Stage, search: Search) -> None:
    """Narrow searches to the stops that still matter."""
    root = episode_at(stage.root, 0)
    paths.want_nothing(search)
    for stop in range(len(root.stops)):
        if stop == DEPOT or rules.is_open(root, stop):
            paths.want(stage.router, search, root.stops[stop].node)
    for number in range(len(root.vehicles)):
        paths.want(stage.router, search, root.stops[root.vehicles[number].stop].node)
    paths.close_scope(stage.router, search)


@entry
def play_out(stage: Stage, branches: Branches) -> None:
    """Fill ``branches.costs`` with each episode's whole cost."""
    search, lanes = search_at(stage.searches, 0, 0), len(branches.slots)
    _want_stops(stage, search)
    _open_branches(stage, branches)
    slot = branches.slots[0, 0] + 0
    while slot != _FINISHED:
        for lane in range(search.ends.shape[1]):
            search.ends[OUT, lane] = NO_NODE
        for lane in range(lanes):
            for script in range(len(branches.scripts)):
                if branches.slots[lane, script] == slot:
                    search.ends[OUT, lane] = branches.nodes[lane, script]
            if search.ends[OUT, lane] != NO_NODE:
                advance(stage.roads, stage.futures, lane, slot)
                present_seconds(stage.roads, stage.futures, lane, search.seconds[lane])
        paths.reweigh(stage.router, search)
        busy = True
        while busy:
            paths.run(stage.router, search)
            busy = False
            for lane in range(lanes):
                if search.ends[OUT, lane] != NO_NODE:
                    search.ends[OUT, lane] = _serve(stage, search, branches, lane, slot)
                    busy |= search.ends[OUT, lane] != NO_NODE
        slot = _FINISHED
        for due in branches.slots.flat:
            slot = min(slot, due)
    root = episode_at(stage.root, 0)
    for lane in range(lanes):
        for script in range(len(branches.scripts)):
            branches.costs[lane, script] = rules.cost_so_far(_branch(root, branches, lane, script))


@entry
def nearest_stop(stage: Stage) -> int:
    """Nearest Neighbour's action in the root state, whose traffic is that of the first future."""
    search, root = search_at(stage.searches, 0, 0), episode_at(stage.root, 0)
    _want_stops(stage, search)
    for lane in range(search.ends.shape[1]):
        search.ends[OUT, lane] = NO_NODE
    search.ends[OUT, 0] = transition.deciding_node(root)
    present_seconds(stage.roads, stage.futures, 0, search.seconds[0])
    paths.reweigh(stage.router, search)
    paths.run(stage.router, search)
    transition.fill_nearness(stage.router, search, 0, root.stops, stage.nearness)
    return rules.nearest_action(root, stage.nearness)
