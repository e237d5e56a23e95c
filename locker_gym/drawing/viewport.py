"""Which part of the map is shown, and where on the canvas."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from locker_gym.arrays import Array
from locker_gym.drawing.canvas import Rect
from locker_gym.drawing.scene import node_points, stop_points
from locker_gym.mdp.history import History

_SURROUNDINGS = 0.08  # how far past the stops a view reaches, as a share of their spread


@dataclass(frozen=True)
class Viewport:
    """The map point ``east``, ``north`` is at the middle of ``box``."""

    box: Rect
    east: float
    north: float
    pixels_per_metre: float

    @classmethod
    def of(
        cls, histories: Sequence[History], box: Rect, margin: float, *, steady: bool = False
    ) -> "Viewport":
        """The closest view that holds these episodes, and if ``steady`` any later orders."""
        low, high = _extent(histories, steady)
        room = np.array([box.width, box.height]) - 2 * margin
        east, north = (low + high) / 2
        return cls(box, float(east), float(north), float((room / (high - low)).min()))

    def pixels(self, points: Array) -> Array:
        """(..., 2) metres as pixels."""
        left, top, width, height = self.box
        shifted = (points - (self.east, self.north)) * self.pixels_per_metre
        return np.asarray(shifted * (1, -1) + (left + width / 2, top + height / 2))


def aspect(histories: Sequence[History]) -> float:
    """A height, as a share of the width, that suits a map of these episodes."""
    low, high = _extent(histories)
    east, north = high - low
    return float(np.clip(north / east, 0.6, 1.2))


def _extent(histories: Sequence[History], steady: bool = False) -> tuple[Array, Array]:
    """The south-west and north-east corners of the stops, the roads near them, and every path."""
    held = []
    for history in histories:
        problem = history.problem
        stops = np.vstack([stop_points(problem), node_points(problem, problem.stops.node)])
        if steady and (model := problem.order_model):
            stops = np.vstack([stops, np.column_stack([model.orders.x, model.orders.y])])
        nodes = node_points(problem, np.arange(problem.network.n_nodes))
        reach = _SURROUNDINGS * np.ptp(stops, axis=0).max()
        near = np.array([stops.min(axis=0) - reach, stops.max(axis=0) + reach])
        held += [stops, near.clip(nodes.min(axis=0), nodes.max(axis=0))]
        roads = np.concatenate([np.empty(0, int), *(leg.roads for leg in history.legs)])
        held += [nodes[problem.network.tail[roads]], nodes[problem.network.head[roads]]]
    points = np.vstack(held)
    low, high = points.min(axis=0), points.max(axis=0)
    # Stops in a line, or all at one point, still need an area to be drawn in.
    lacking = np.maximum(((high - low).max() or 1.0) / 100 - (high - low), 0)
    return low - lacking / 2, high + lacking / 2
