"""A generated city, with the size and the statistics of central Daejeon's main roads."""

import bisect
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from locker_gym.arrays import Array
from locker_gym.limits import check_size, checked_number
from locker_gym.roads.network import Network
from locker_gym.scenarios.geography import components

_SIZE_M = (10_700, 9_400)  # of 1,000 nodes
_ROADS_PER_NODE = 2.384
_LOOPS_PER_NODE = 0.24
_LIMIT_KMH = (60, 50, 40, 30)
_LIMIT_SHARES = (0.12, 0.60, 0.07, 0.21)
_FEWEST_NODES = 100
_COLUMNS, _ROWS = 35, 31  # lattice lines of a city of scale 1
_ARTERIAL_EVERY = 5
_SLANT_EVERY = 36
_RIVER_WIDTH = 2.0  # in average blocks, as are the other lengths here


class StreetPlan(NamedTuple):
    """Corners, and the blocks of street that could join them. No two blocks cross.

    Attributes:
        position: (corners, 2) in average blocks.
        ends: (blocks, 2) corner numbers; along a street, each block starts where the last ended.
        street: (blocks,) the number of the street.
        arterial: (blocks,) true on main roads.
        priority: (blocks,) the higher, the sooner a block is built.
    """

    position: Array
    ends: Array
    street: Array
    arterial: Array
    priority: Array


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


def _built_blocks(plan: StreetPlan, loops: int) -> Array:
    """The fewest blocks, by priority, that make one connected city with this many loops."""
    order = np.argsort(-plan.priority, kind="stable")

    def connected(count: int) -> Array:
        ends = plan.ends[order[:count]]
        part = components(ends[:, 0], ends[:, 1], len(plan.position), "weak")[ends[:, 0]]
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
        part = components(tail, head, ends.max() + 1, "strong")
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


def street_plan(scale: float, rng: np.random.Generator) -> StreetPlan:
    """A plan ``scale`` times as wide as that of a city of 1,000 nodes."""
    shape = (round(_COLUMNS * scale), round(_ROWS * scale))
    corner = np.arange(shape[0] * shape[1]).reshape(shape)
    west_bank = round(0.56 * shape[0])
    position = _corners(shape, west_bank, rng)
    built_up = _built_up(shape, rng).ravel()

    main_columns, main_rows = (_main_lines(count, rng) for count in shape)
    lines = [(corner[i], i in main_columns) for i in range(shape[0])]
    bridges = main_rows[len(main_rows) > 2 :: 2]
    for j in range(shape[1]):
        banks = [corner[:, j]] if j in bridges else np.split(corner[:, j], [west_bank + 1])
        lines += [(line, j in main_rows) for line in banks]
    # On each bank the slanting avenues are parallel, so that no two meet inside a block.
    for bank, slant in ((corner[: west_bank + 1], 1), (corner[west_bank + 1 :], -1)):
        for offset in range(6 - len(bank) // _SLANT_EVERY * _SLANT_EVERY, shape[1], _SLANT_EVERY):
            lines.append((bank[::slant].diagonal(offset), True))

    ends, street, arterial, priority = [], [], [], []
    streets = 0
    for line, main in lines:
        blocks = np.column_stack([line[:-1], line[1:]])
        if not len(blocks):
            continue
        piece = np.cumsum(rng.random(len(blocks)) < (0.04 if main else 0.3))
        whim = rng.normal(size=piece[-1] + 1)[piece]
        ends.append(blocks)
        street.append(streets + piece)
        arterial.append(np.full(len(blocks), main))
        priority.append(built_up[blocks].mean(axis=1) + (2.2 if main else 0.7 * whim))
        streets += piece[-1] + 1
    return StreetPlan(position, *map(np.concatenate, (ends, street, arterial, priority)))


def _corners(shape: tuple[int, int], west_bank: int, rng: np.random.Generator) -> Array:
    gaps = [rng.permutation(0.5 + 1.4 * np.linspace(0, 1, count) ** 1.8) for count in shape]
    gaps[0][west_bank + 1] = _RIVER_WIDTH
    x, y = np.meshgrid(*map(np.cumsum, gaps), indexing="ij")
    from_river = x - x[west_bank]
    x = x + 1.3 * np.sin(y / 3.2 + rng.uniform(0, 6)) * np.exp(-((from_river / 6) ** 2))
    # Shearing one axis at a time bends the streets and never folds the map.
    for wavelength, reach in ((43, 1.3), (17, 0.35)):
        x = x + reach * np.sin(2 * np.pi * (y / wavelength + rng.random()))
        y = y + reach * np.sin(2 * np.pi * (x / wavelength + rng.random()))
    jitter = rng.uniform(-0.08, 0.08, (x.size, 2))
    return np.asarray(np.column_stack([x.ravel(), y.ravel()]) + jitter)


def _built_up(shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """High in districts, and low on hills and at the city's edge."""
    districts = gaussian_filter(rng.normal(size=shape), 2.2, mode="wrap")
    east, north = np.meshgrid(*(np.linspace(-1, 1, count) for count in shape), indexing="ij")
    return np.asarray(0.8 * districts / districts.std() - 1.6 * (east**2 + north**2) ** 2)


def _main_lines(count: int, rng: np.random.Generator) -> list[int]:
    regular = np.arange(2, count - 1, _ARTERIAL_EVERY)
    return [int(line) for line in regular + rng.integers(-1, 2, len(regular))]
