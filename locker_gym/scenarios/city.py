"""A generated city, with the size and the statistics of central Daejeon's main roads."""

import bisect

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from locker_gym.arrays import Array
from locker_gym.limits import check_size
from locker_gym.mdp.settings import checked_number
from locker_gym.roads.network import Network
from locker_gym.scenarios.street_plan import StreetPlan, street_plan

_SIZE_M = (10_700, 9_400)  # of 1,000 nodes
_ROADS_PER_NODE = 2.384
_LOOPS_PER_NODE = 0.24
_LIMIT_KMH = (60, 50, 40, 30)
_LIMIT_SHARES = (0.12, 0.60, 0.07, 0.21)
_FEWEST_NODES = 100


def generate_city(nodes: int = 1000, seed: int = 0) -> Network:
    """A strongly connected street network with arterials, one-way streets and a river.

    It has exactly ``nodes`` nodes, from 100 up, and its area grows in step with them.
    """
    nodes = checked_number("nodes", nodes, whole=True, least=_FEWEST_NODES)
    check_size("nodes", nodes)
    rng = np.random.default_rng(checked_number("seed", seed, whole=True))
    scale = np.sqrt(nodes / 1000)
    plan = street_plan(scale, rng)
    built = _built_blocks(plan, round(_LOOPS_PER_NODE * nodes))
    corners, ends = np.unique(plan.ends[built], return_inverse=True)
    position = plan.position[corners] - plan.position[corners].min(axis=0)
    position *= np.multiply(_SIZE_M, scale) / position.max(axis=0)
    position, ends, block = _subdivided(position, ends.reshape(-1, 2), nodes, rng)
    street = np.unique(plan.street[built][block], return_inverse=True)[1]
    arterial = plan.arterial[built][block]

    one_way = _one_way(ends, street, arterial, 2 * len(ends) - round(_ROADS_PER_NODE * nodes), rng)
    tail, head, piece = _roads(ends, street, one_way)
    street, arterial = street[piece], arterial[piece]
    x, y = position.round().T
    return Network(
        x=x,
        y=y,
        tail=tail,
        head=head,
        length_m=np.ceil(np.sqrt((x[head] - x[tail]) ** 2 + (y[head] - y[tail]) ** 2)),
        speed_kmh=_limits(street, arterial, rng),
        streets=tuple(
            f"{'Avenue' if main else 'Street'} {number + 1}"
            for number, main in zip(street, arterial, strict=True)
        ),
    )


def _components(tail: Array, head: Array, size: int, connection: str) -> Array:
    graph = coo_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    return np.asarray(connected_components(graph, connection=connection)[1])


def _built_blocks(plan: StreetPlan, loops: int) -> Array:
    """The fewest blocks, by priority, that make one connected city with this many loops."""
    order = np.argsort(-plan.priority, kind="stable")

    def connected(count: int) -> Array:
        ends = plan.ends[order[:count]]
        part = _components(ends[:, 0], ends[:, 1], len(plan.position), "weak")[ends[:, 0]]
        return np.sort(order[:count][part == np.bincount(part).argmax()])

    def count_loops(count: int) -> int:
        blocks = connected(count)
        return len(blocks) - len(np.unique(plan.ends[blocks])) + 1

    return connected(bisect.bisect_left(range(len(order)), loops, lo=1, key=count_loops))


def _subdivided(
    position: Array, ends: Array, nodes: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Add nodes along blocks, as side entrances and crossings do, until there are ``nodes``.

    Returns the positions, each piece's ends, and the block that each piece is part of.
    """
    weight = rng.gamma(1.2, size=len(ends))
    cuts = rng.multinomial(nodes - len(position), weight / weight.sum())
    cut_block = np.repeat(np.arange(len(ends)), cuts)
    block = np.repeat(np.arange(len(ends)), cuts + 1)
    share = 0.5 + rng.exponential(size=len(block))
    share /= np.bincount(block, share)[block]
    is_last = np.diff(block, append=len(ends)) > 0
    along = (np.cumsum(share) - block)[~is_last, None]
    start, end = position[ends[cut_block, 0]], position[ends[cut_block, 1]]
    pieces = ends[block]
    pieces[~is_last, 1] = pieces[~np.roll(is_last, 1), 0] = np.arange(len(position), nodes)
    return np.vstack([position, start + along * (end - start)]), pieces, block


def _roads(ends: Array, street: Array, one_way: Array) -> tuple[Array, Array, Array]:
    """Each road's tail, head and piece. One-way streets alternate in direction."""
    piece = np.repeat(np.arange(len(ends)), 2 - one_way)
    is_second = np.diff(piece, prepend=-1) == 0
    side = (street[piece] + is_second) % 2
    return ends[piece, side], ends[piece, 1 - side], piece


def _one_way(
    ends: Array, street: Array, arterial: Array, wanted: int, rng: np.random.Generator
) -> Array:
    """(pieces,) true on about ``wanted`` pieces of side streets, none of which cuts a node off."""
    turn = rng.permutation(street.max() + 1)[street]
    candidates = np.flatnonzero(~arterial)
    candidates = candidates[np.argsort(turn[candidates], kind="stable")]
    one_way = np.zeros(len(ends), bool)
    while len(candidates) and (missing := wanted - one_way.sum()) > 0:
        one_way[candidates[:missing]] = True
        candidates = candidates[missing:]
        tail, head, _ = _roads(ends, street, one_way)
        part = _components(tail, head, ends.max() + 1, "strong")
        one_way &= part[ends[:, 0]] == part[ends[:, 1]]
    return one_way


def _limits(street: Array, arterial: Array, rng: np.random.Generator) -> Array:
    """(roads,) one limit for each street, the highest on arterials."""
    roads = np.bincount(street)
    is_side_street = np.bincount(street, arterial) == 0
    order = np.argsort(is_side_street + rng.random(len(roads)))
    share_before = np.empty(len(roads))
    share_before[order] = (np.cumsum(roads[order]) - roads[order] / 2) / len(street)
    return np.take(_LIMIT_KMH, np.searchsorted(np.cumsum(_LIMIT_SHARES), share_before))[street]
