"""What the marks on a map mean."""

from typing import NamedTuple

import numpy as np

from locker_gym.drawing import order_layers as marks
from locker_gym.drawing.canvas import DARK, FAINT, MUTED, VANS, WHITE, Canvas, Shape
from locker_gym.drawing.congestion import grade_colours, grade_names, has_streets, keeps_the_limits
from locker_gym.mdp.problem import Problem

TEXT_SIZE = 12
SYMBOL_WIDTH = 26


class LegendEntry(NamedTuple):
    """Words with the arguments of ``Canvas.marks`` or ``Canvas.lines``. A heading has neither."""

    words: str
    mark: tuple[Shape, float, str, str, float] | None = None
    line: tuple[str, float, float] | None = None

    @property
    def is_heading(self) -> bool:
        return self.mark is None and self.line is None


def stop_entries(*problems: Problem, finished: bool = False) -> list[LegendEntry]:
    """The entries for stops and routes that maps of these problems can need."""
    lockers = any(problem.open_lockers for problem in problems)
    closed = any(len(problem.open_lockers) < problem.n_lockers for problem in problems)
    if problems[0].orders:
        return _same_day_entries(problems[0], lockers, closed, finished)
    entries = (
        (True, LegendEntry("Depot", ("diamond", 14, DARK, WHITE, 1))),
        (not finished, LegendEntry("Home, waiting", ("circle", 9, WHITE, DARK, 1.6))),
        (True, LegendEntry("Home, served", ("circle", 11, VANS[0], WHITE, 1))),
        (lockers, LegendEntry("Locker", ("square", 11, WHITE, DARK, 1.6))),
        (lockers, LegendEntry("Locker, used", ("square", 13, VANS[0], WHITE, 1))),
        (closed, LegendEntry("Locker, closed", ("square", 8, WHITE, FAINT, 1.2))),
        (lockers, LegendEntry("Walk", line=(DARK, 1.3, 1.8))),
        (not finished, LegendEntry("Driven", line=(VANS[0], 2.8, 0))),
        (not finished, LegendEntry("Path ahead", line=(VANS[0], 2.2, 4))),
    )
    return [entry for needed, entry in entries if needed]


def _same_day_entries(
    problem: Problem, lockers: bool, closed: bool, finished: bool
) -> list[LegendEntry]:
    addresses = problem.address_records[problem.stops.customers]
    some_never_order, some_go_out = (
        addresses["order_chance"].min() < 1,
        addresses["out_chance"].any(),
    )
    some_order_later = problem.closes > problem.start and not finished
    entries = (
        (True, LegendEntry("Depot", ("diamond", 14, DARK, WHITE, 1))),
        (
            (some_never_order or some_order_later) and not problem.stops.are_slots,
            LegendEntry("No order", marks.NO_ORDER),
        ),
        (not finished, LegendEntry("On the shelf", marks.ON_SHELF)),
        (not finished, LegendEntry("In a van", marks.ON_BOARD)),
        (True, LegendEntry("Delivered", marks.DELIVERED)),
        (True, LegendEntry("Late", marks.LATE_RING)),
        (some_go_out, LegendEntry("Missed", marks.MISS)),
        (some_go_out, LegendEntry("Brought back", marks.BROUGHT_BACK)),
        (lockers, LegendEntry("Locker", marks.LOCKER)),
        (lockers, LegendEntry("Locker, with its visits", marks.USED_LOCKER)),
        (closed, LegendEntry("Locker, closed", marks.CLOSED_LOCKER)),
        (lockers, LegendEntry("Walk", line=(MUTED, 1.1, 1.8))),
        (not finished, LegendEntry("This trip", line=(VANS[0], 2.8, 0))),
        (not finished, LegendEntry("Path ahead", line=(VANS[0], 2.2, 4))),
    )
    return [entry for needed, entry in entries if needed]


def road_entries(problem: Problem) -> list[LegendEntry]:
    if not has_streets(problem) or keeps_the_limits(problem):
        return []
    grades = zip(grade_names(problem), grade_colours(problem), strict=True)
    lines = [LegendEntry(name, line=(colour, 4, 0)) for name, colour in grades]
    return [LegendEntry("Speed against the limit"), *lines]


def draw_symbol(canvas: Canvas, x: float, y: float, entry: LegendEntry) -> None:
    if entry.mark:
        canvas.marks(np.array([(x + 10, y)]), *entry.mark)
    if entry.line:
        canvas.lines([np.array([(x + 2, y), (x + 19, y)])], *entry.line)


def draw_entry(canvas: Canvas, x: float, y: float, entry: LegendEntry) -> None:
    if entry.is_heading:
        canvas.text(x, y, entry.words, TEXT_SIZE, DARK)
    else:
        draw_symbol(canvas, x, y, entry)
        canvas.text(x + SYMBOL_WIDTH, y, entry.words, TEXT_SIZE, MUTED)
