"""Where a generated city's streets could run: a bent, uneven lattice that a river parts."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from locker_gym.arrays import Array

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
