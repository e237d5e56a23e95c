"""Chart axes. Places are in per cent, so a chart fits any screen while its text keeps its size."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from locker_gym.drawing.canvas import MUTED
from locker_gym.evaluation.reports.markup import Markup, tag

GRID = "#e2e4e8"


@dataclass(frozen=True)
class Axis:
    """An axis that runs from its first tick to its last."""

    ticks: tuple[float, ...]
    labels: tuple[str, ...]

    @classmethod
    def linear(cls, values: ArrayLike, *, per_cent: bool = False) -> "Axis":
        known = np.asarray(values, float)
        low, high = np.nanmin(known), np.nanmax(known)
        spare = 0 if high > low else abs(high) / 10 or 1
        ticks = np.asarray(
            MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low - spare, high + spare)
        )
        shown = ticks * (100 if per_cent else 1)
        decimals = min(max(0, -math.floor(math.log10((shown[1] - shown[0]) * 1.001))), 6)
        labels = (f"{tick:z,.{decimals}f}{'%' * per_cent}".replace("-", "−") for tick in shown)
        return cls(tuple(ticks), tuple(labels))

    def share(self, value: float) -> float:
        """From 0 at the first tick to 1 at the last."""
        return float((value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]))

    def place(self, value: float) -> str:
        return f"{self.share(value):.2%}"

    def grid_lines(self, zero: str = GRID) -> list[Markup]:
        return [
            tag("line", x1=x, x2=x, y2="100%", stroke=GRID if tick else zero)
            for tick, x in zip(self.ticks, map(self.place, self.ticks), strict=True)
        ]

    def depth(self, value: float, height: float) -> float:
        """Pixels from the top, where the axis stands upright."""
        return float(height * (1 - self.share(value)))

    def upright_marks(self, height: float) -> list[Markup]:
        """The grid lines and labels of an upright axis."""
        depths = [self.depth(tick, height) for tick in self.ticks]
        return [tag("line", x2="100%", y1=y, y2=y, stroke=GRID) for y in depths] + [
            tag("text", words, x=-8, y=y + 4, text_anchor="end", fill=MUTED)
            for y, words in zip(depths, self.labels, strict=True)
        ]

    def label_marks(self, y: float) -> list[Markup]:
        return [
            tag("text", words, x=self.place(tick), y=y, text_anchor="middle", fill=MUTED)
            for tick, words in zip(self.ticks, self.labels, strict=True)
        ]
