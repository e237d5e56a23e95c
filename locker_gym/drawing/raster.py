"""A pen for pixels. It uses matplotlib's renderer alone: no figure, no backend, no display."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from locker_gym.arrays import Array
from locker_gym.drawing.lettering import DPI, MARGIN, lettering, text_width
from locker_gym.drawing.palette import PAPER
from locker_gym.drawing.pen import OUTLINES, Anchor, Shape
from locker_gym.drawing.view import Box

_SEGMENTS_AT_ONCE = 5000  # the renderer refuses a path that covers too many cells
_ANCHOR_SHARE = {"start": 0.0, "middle": 0.5, "end": 1.0}


class Raster:
    """A white page to draw on. ``clip``, when set, confines the strokes."""

    def __init__(self, width: int, height: int) -> None:
        self.clip: Box | None = None
        self._height = height
        self._renderer: Any = RendererAgg(width, height, DPI)
        self._upright = Affine2D().scale(1, -1).translate(0, height)
        self.fill(Box(0, 0, width, height), PAPER)

    def image(self) -> Array:
        """(height, width, 3) a copy of the page."""
        rgba = self._rgba()
        return np.stack([rgba[..., channel] for channel in range(3)], axis=-1)

    def area(self, box: Box) -> Array:
        """(height, width) the page's own pixels inside ``box``, to copy or to write over."""
        left, top, width, height = map(round, box)
        return self._rgba().view(np.uint32)[top : top + height, left : left + width, 0]

    def fill(self, box: Box, colour: str) -> None:
        rgba = np.round(np.multiply(to_rgba(colour), 255)).astype(np.uint8)
        self.area(box)[:] = rgba.view(np.uint32)

    def lines(self, lines: Iterable[Array], colour: str, width: float, dash: float = 0) -> None:
        style = self._style(colour, width)
        if dash:
            style.set_dashes(0, [dash, dash])
            style.set_capstyle("butt")
        if isinstance(lines, np.ndarray):
            # Thousands of roads: one path with gaps in it is far quicker than a path for each.
            gapped = np.pad(lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
            starts = range(0, len(gapped), _SEGMENTS_AT_ONCE)
            lines = [gapped[start : start + _SEGMENTS_AT_ONCE].reshape(-1, 2) for start in starts]
        for line in lines:
            if len(line) > 1:
                self._renderer.draw_path(style, Path(line), self._upright)

    def marks(
        self, points: Array, shape: Shape, size: float, fill: str, edge: str, width: float = 1
    ) -> None:
        if not len(points):
            return
        if shape == "circle":
            outline, scale = Path.unit_circle(), size / 2
        else:
            outline, scale = Path(np.vstack([OUTLINES[shape], (0, 0)]), closed=True), size
        style, sized = self._style(edge, width), Affine2D().scale(scale, -scale)
        self._renderer.draw_markers(
            style, outline, sized, Path(points), self._upright, to_rgba(fill)
        )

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
        image = lettering(words, size, colour, bold)
        left = x - _ANCHOR_SHARE[anchor] * text_width(words, size, bold) - MARGIN
        bottom = self._height - y - len(image) / 2
        self._renderer.draw_image(self._style(colour, 0), round(left), round(bottom), image)

    def _rgba(self) -> Array:
        return np.asarray(self._renderer.buffer_rgba())

    def _style(self, colour: str, width: float) -> Any:
        style = self._renderer.new_gc()
        style.set_foreground(colour)
        style.set_linewidth(width)
        style.set_capstyle("round")
        style.set_joinstyle("round")
        style.set_snap(False)
        if self.clip:
            left, top, across, down = self.clip
            style.set_clip_rectangle(
                Bbox.from_bounds(left, self._height - top - down, across, down)
            )
        return style
