"""What the marks on a map mean."""

import numpy as np

from locker_gym.drawing.congestion import GRADE_NAMES
from locker_gym.drawing.palette import FAINT, INK, MUTED, PAPER, ROADS, VANS
from locker_gym.drawing.pen import Pen, Shape
from locker_gym.mdp.problem import Problem

TEXT_SIZE = 12
SYMBOL_WIDTH = 26
ROAD_HEADING = "Speed against the limit"

_MARKS: dict[str, tuple[Shape, float, str, str, float]] = {
    "Depot": ("diamond", 14, INK, PAPER, 1),
    "Home, waiting": ("circle", 9, PAPER, INK, 1.6),
    "Home, served": ("circle", 11, VANS[0], PAPER, 1),
    "Locker": ("square", 11, PAPER, INK, 1.6),
    "Locker, used": ("square", 13, VANS[0], PAPER, 1),
    "Locker, closed": ("square", 8, PAPER, FAINT, 1.2),
}
_LINES: dict[str, tuple[str, float, float]] = {
    "Walk to a locker": (INK, 1.3, 1.8),
    "Driven": (VANS[0], 2.8, 0),
    "Path ahead": (VANS[0], 2.2, 4),
    **{name: (colour, 4, 0) for name, colour in zip(GRADE_NAMES, ROADS, strict=True)},
}


def stop_entries(problem: Problem) -> list[str]:
    """The entries for stops and routes that this problem can need."""
    entries = ["Depot", "Home, waiting", "Home, served"]
    if problem.open_lockers:
        entries += ["Locker", "Locker, used", "Walk to a locker"]
    if len(problem.open_lockers) < problem.n_lockers:
        entries.append("Locker, closed")
    return [*entries, "Driven", "Path ahead"]


def paint_entry(pen: Pen, x: float, y: float, entry: str) -> None:
    if entry == ROAD_HEADING:
        pen.text(x, y, entry, TEXT_SIZE, INK)
        return
    if entry in _MARKS:
        pen.marks(np.array([(x + 10, y)]), *_MARKS[entry])
    else:
        pen.lines([np.array([(x + 1, y), (x + 19, y)])], *_LINES[entry])
    pen.text(x + SYMBOL_WIDTH, y, entry, TEXT_SIZE, MUTED)
