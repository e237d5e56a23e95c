"""The ``ansi`` mode: a map in plain characters, which reads the same in a terminal and a log."""

import itertools

import numpy as np

from locker_gym.arrays import Array
from locker_gym.clock import format_clock
from locker_gym.drawing.canvas import Rect
from locker_gym.drawing.captions import format_cost, van_status
from locker_gym.drawing.congestion import grade_edges, has_streets, road_grades
from locker_gym.drawing.layers import road_segments
from locker_gym.drawing.scene import Scene, scene_at, stop_points
from locker_gym.drawing.viewport import Viewport
from locker_gym.mdp.history import History
from locker_gym.mdp.records import DEPOT

_COLUMNS, _ROWS = 72, 26
_TALL = 2  # a character is about twice as high as it is wide
_SLOW_GRADE = 2
_LEGEND = (
    "D depot  o waiting  x served at home  w walks  L locker  U locker used",
    "0-9 vans  * driven  + path ahead  . road  ~ under {slow}% of the limit",
)


class TextViewer:
    def render(self, history: History) -> str:
        scene, state = scene_at(history), history.state
        rule = f"+{'-' * _COLUMNS}+"
        lines = [
            f"{format_clock(state.time)}  cost {format_cost(sum(state.costs))}  "
            f"served {scene.n_delivered}/{history.problem.n_customers}",
            rule,
            *(f"|{''.join(row)}|" for row in _map(history, scene)),
            rule,
            *(line.format(slow=grade_edges(history.problem)[_SLOW_GRADE - 1]) for line in _LEGEND),
        ]
        for number in range(len(state.fleet)):
            decides = ", decides" if number == state.vehicle and not state.done else ""
            lines.append(f"van {number}: {van_status(state, number)}{decides}")
        for locker in np.unique(scene.served_by[scene.walkers]):
            walkers = scene.walkers[scene.served_by[scene.walkers] == locker]
            lines.append(f"locker {locker} serves {', '.join(map(str, walkers))}")
        return "\n".join(lines) + "\n"

    def close(self) -> None:
        """There is nothing to release."""


def _map(history: History, scene: Scene) -> Array:
    problem, grid = scene.problem, np.full((_ROWS, _COLUMNS), " ")
    view = Viewport.of([history], Rect(0, 0, _COLUMNS, _ROWS * _TALL), margin=1)
    if has_streets(problem):
        segments = road_segments(view, problem)
        slow = road_grades(history, scene.time) >= _SLOW_GRADE
        # Many roads may share a character, which shows what most of them are like.
        slow_count, other_count = _coverage(segments[slow]), _coverage(segments[~slow])
        grid[other_count > 0] = "."
        grid[(slow_count > 0) & (slow_count >= other_count)] = "~"
    for van in scene.vans:
        for line, sign in ((van.driven, "*"), (van.ahead, "+")):
            pieces = np.array(list(itertools.pairwise(view.pixels(line)))).reshape(-1, 2, 2)
            grid[_coverage(pieces) > 0] = sign
    for stop, cell in reversed(list(enumerate(_cells(view.pixels(stop_points(problem)))))):
        if stop <= problem.n_customers or stop in problem.open_lockers:
            grid[tuple(cell)] = _stop_sign(scene, stop)
    for number, van in reversed(list(enumerate(scene.vans))):
        if not van.parked:
            grid[tuple(_cells(view.pixels(van.position)))] = str(number % 10)
    return grid


def _stop_sign(scene: Scene, stop: int) -> str:
    if stop == DEPOT:
        return "D"
    if stop > scene.problem.n_customers:
        return "U" if scene.served_by[stop] == stop else "L"
    if scene.served_by[stop] > scene.problem.n_customers:
        return "w"
    return "x" if scene.delivered[stop] else "o"


def _cells(pixels: Array) -> Array:
    """(..., 2) rows and columns."""
    return np.asarray(np.floor(pixels[..., ::-1] / (_TALL, 1)), int)


def _coverage(segments: Array) -> Array:
    """(rows, columns) how much of these (segments, 2, 2) lies in each character."""
    along = segments[:, 1] - segments[:, 0]
    samples = np.minimum(np.hypot(*along.T).astype(int) + 2, 4 * _COLUMNS)
    owner = np.repeat(np.arange(len(segments)), samples)
    share = (np.arange(len(owner)) - (samples.cumsum() - samples)[owner]) / (samples[owner] - 1)
    cells = _cells(segments[owner, 0] + along[owner] * share[:, None])
    cells = cells[((cells >= 0) & (cells < (_ROWS, _COLUMNS))).all(axis=1)]
    counts = np.zeros((_ROWS, _COLUMNS), int)
    np.add.at(counts, tuple(cells.T), 1)
    return counts
