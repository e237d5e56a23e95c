"""How slow each road is, in the few grades that a map can show."""

import numpy as np

from locker_gym.arrays import Array
from locker_gym.mdp.history import History
from locker_gym.mdp.problem import Problem
from locker_gym.roads.days import slot_at

# A road's state only ranks it against its own usual speed at that hour, which would hide the
# rush. So the grades go by speed, as a share of the limit.
GRADE_EDGES = (0.5, 0.4, 0.3)
GRADE_NAMES = ("50% or more", "40 to 50%", "30 to 40%", "under 30%")
_MOST_ROADS_PER_NODE = 12


def road_grades(history: History, time: float) -> Array:
    """(roads,) from 0, flowing, to 3, jammed."""
    problem = history.problem
    row = np.clip(slot_at(time) - history.first_slot, 0, len(history.traffic) - 1)
    share = problem.traffic.speeds(time, history.traffic[row]) / problem.network.speed_kmh
    return np.asarray((share[:, None] < GRADE_EDGES).sum(axis=1), np.int8)


def has_streets(problem: Problem) -> bool:
    """False for a table of distances, whose roads from everywhere to everywhere are not drawn."""
    nodes, roads = problem.network.n_nodes, problem.network.n_roads
    is_table = roads >= nodes * (nodes - 1) and not problem.network.through.any()
    return not is_table and roads <= _MOST_ROADS_PER_NODE * nodes
