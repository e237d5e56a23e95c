"""The figures of ``LockerEnv.summary``, with a column for each environment."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.jit import entry
from locker_gym.mdp import costs


def summaries_of(tallies: Array, present: Array, parts: int, counts: int) -> list[Array]:
    """The cost, the metres, each part of the cost and each count; 0 where not ``present``."""
    amounts, counted = np.zeros((2 + parts, len(present))), np.zeros((counts, len(present)), int)
    _write_columns(tallies, present, amounts, counted)
    return [table[row] for table in (amounts, counted) for row in range(len(table))]


@entry
def _write_columns(tallies: Array, present: Array, amounts: Array, counted: Array) -> None:
    for env in range(len(present)):
        if not present[env]:
            continue
        own = tallies[env]
        amounts[0, env], amounts[1, env] = costs.total(own.costs), own.metres
        for part in range(len(amounts) - 2):
            amounts[2 + part, env] = own.costs[part]
        same_day = own.orders, own.late_parcels, own.missed_attempts, own.brought_back, own.trips
        for row in range(len(counted)):
            counted[row, env] = same_day[row - 1] if row else own.lockers_used
