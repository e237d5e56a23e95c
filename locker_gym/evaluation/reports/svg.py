"""A canvas for SVG, in which names stay text that the browser sets in its own fonts."""

from collections.abc import Iterable

import numpy as np

from locker_gym.arrays import Array
from locker_gym.drawing.canvas import OUTLINES, Anchor, Shape
from locker_gym.evaluation.reports.markup import Markup, tag


class Svg:
    """Collects ``elements``. Lines that lie wholly off the page are left out."""

    def __init__(self, width: float, height: float) -> None:
        self.elements: list[Markup] = []
        self._size = width, height

    def lines(self, lines: Iterable[Array], colour: str, width: float, dash: float = 0) -> None:
        if isinstance(lines, np.ndarray):
            lines = lines[((lines.max(axis=1) >= 0) & (lines.min(axis=1) <= self._size)).all(1)]
        if path := "".join(_path(line) for line in lines if len(line) > 1):
            self.elements.append(
                tag(
                    "path", d=path, fill="none", stroke=colour, stroke_width=width,
                    stroke_dasharray=dash or None, stroke_linecap=None if dash else "round",
                    stroke_linejoin="round",
                )
            )  # fmt: skip

    def marks(
        self, points: Array, shape: Shape, size: float, fill: str, edge: str, width: float = 1
    ) -> None:
        if shape == "circle":
            marks = [tag("circle", cx=x, cy=y, r=size / 2) for x, y in points]
        else:
            marks = [tag("path", d=_path(point + OUTLINES[shape] * size) + "z") for point in points]
        if marks:
            self.elements.append(tag("g", marks, fill=fill, stroke=edge, stroke_width=width))

    def text(
        self,
        x: float,
        y: float,
        words: str,
        size: float,
        colour: str,
        anchor: Anchor = "start",
        bold: bool = False,
    ) -> None:
        self.elements.append(
            tag(
                "text", words, x=x, y=y + 0.36 * size, font_size=size, fill=colour,
                text_anchor=anchor, font_weight="bold" if bold else None,
            )
        )  # fmt: skip


def _path(points: Array) -> str:
    """In steps from the first point, which are shorter to write than positions."""
    tenths = np.round(points * 10).astype(int)
    start, steps = tenths[0].tolist(), np.diff(tenths, axis=0).ravel().tolist()
    return f"M{_numbers(start)}l{_numbers(steps)}"


def _numbers(tenths: list[int]) -> str:
    return " ".join(f"{number / 10:g}" for number in tenths).replace(" -", "-")
