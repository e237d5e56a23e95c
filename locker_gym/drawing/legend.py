"""What the marks on a map mean."""

from typing import NamedTuple

import numpy as np

from locker_gym.drawing.congestion import grade_names, has_streets
from locker_gym.drawing.palette import FAINT, INK, MUTED, PAPER, ROADS, VANS
from locker_gym.drawing.pen import Pen, Shape
from locker_gym.mdp.problem import Problem

TEXT_SIZE = 12
SYMBOL_WIDTH = 26


class Entry(NamedTuple):
    """Words with the arguments of ``Pen.marks`` or of ``Pen.lines``; with neither, a heading."""

    words: str
    mark: tuple[Shape, float, str, str, float] | None = None
    line: tuple[str, float, float] | None = None

    @property
    def is_heading(self) -> bool:
        return self.mark is None and self.line is None


def stop_entries(*problems: Problem, finished: bool = False) -> list[Entry]:
    """The entries for stops and routes that maps of these problems can need."""
    lockers = any(problem.open_lockers for problem in problems)
    closed = any(len(problem.open_lockers) < problem.n_lockers for problem in problems)
    entries = (
        (True, Entry("Depot", ("diamond", 14, INK, PAPER, 1))),
        (not finished, Entry("Home, waiting", ("circle", 9, PAPER, INK, 1.6))),
        (True, Entry("Home, served", ("circle", 11, VANS[0], PAPER, 1))),
        (lockers, Entry("Locker", ("square", 11, PAPER, INK, 1.6))),
        (lockers, Entry("Locker, used", ("square", 13, VANS[0], PAPER, 1))),
        (closed, Entry("Locker, closed", ("square", 8, PAPER, FAINT, 1.2))),
        (lockers, Entry("Walk", line=(INK, 1.3, 1.8))),
        (not finished, Entry("Driven", line=(VANS[0], 2.8, 0))),
        (not finished, Entry("Path ahead", line=(VANS[0], 2.2, 4))),
    )
    return [entry for needed, entry in entries if needed]


def road_entries(problem: Problem) -> list[Entry]:
    if not has_streets(problem):
        return []
    grades = zip(grade_names(problem), ROADS, strict=True)
    lines = [Entry(name, line=(colour, 4, 0)) for name, colour in grades]
    return [Entry("Speed against the limit"), *lines]


def paint_symbol(pen: Pen, x: float, y: float, entry: Entry) -> None:
    if entry.mark:
        pen.marks(np.array([(x + 10, y)]), *entry.mark)
    if entry.line:
        pen.lines([np.array([(x + 2, y), (x + 19, y)])], *entry.line)


def paint_entry(pen: Pen, x: float, y: float, entry: Entry) -> None:
    if entry.is_heading:
        pen.text(x, y, entry.words, TEXT_SIZE, INK)
    else:
        paint_symbol(pen, x, y, entry)
        pen.text(x + SYMBOL_WIDTH, y, entry.words, TEXT_SIZE, MUTED)
