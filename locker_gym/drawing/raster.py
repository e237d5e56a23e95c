"""A canvas for pixels. It uses matplotlib's renderer alone: no figure, no backend, no display."""

import math
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, get_font
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from locker_gym.arrays import Array
from locker_gym.drawing.canvas import OUTLINES, WHITE, Anchor, Rect, Shape

_DPI = 72  # so that a point is a pixel
_MARGIN = 2  # pixels at each side of a text image
_BUNDLED = "DejaVu Sans"  # comes with matplotlib, so pictures look the same everywhere
_SEGMENTS_AT_ONCE = 5000  # the renderer refuses a path that covers too many cells
_ANCHOR_SHARE = {"start": 0.0, "middle": 0.5, "end": 1.0}


class RasterCanvas:
    """A white image to draw on. ``clip``, when set, confines the strokes."""

    def __init__(self, width: int, height: int) -> None:
        self.clip: Rect | None = None
        self._height = height
        self._renderer: Any = RendererAgg(width, height, _DPI)
        self._upright = Affine2D().scale(1, -1).translate(0, height)
        self.fill(Rect(0, 0, width, height), WHITE)

    def image(self) -> Array:
        """(height, width, 3) a copy of the image."""
        rgba = self._rgba()
        return np.stack([rgba[..., channel] for channel in range(3)], axis=-1)

    def area(self, box: Rect) -> Array:
        """(height, width) the canvas's own pixels inside ``box``, to copy or to write over."""
        left, top, width, height = map(round, box)
        return self._rgba().view(np.uint32)[top : top + height, left : left + width, 0]

    def fill(self, box: Rect, colour: str) -> None:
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
        image = text_image(words, size, colour, bold)
        left = x - _ANCHOR_SHARE[anchor] * text_width(words, size, bold) - _MARGIN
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


@lru_cache(maxsize=512)
def text_image(words: str, size: float, colour: str, bold: bool) -> Array:
    """(height, width, 4) from the bottom row up, with digits at mid-height.

    Drawing text is the slowest part of a frame, and most words come again in the next one.
    """
    half = math.ceil(size)
    width = math.ceil(text_width(words, size, bold)) + 2 * _MARGIN
    renderer: Any = RendererAgg(width, 2 * half, _DPI)
    style = renderer.new_gc()
    style.set_foreground(colour)
    renderer.draw_text(style, _MARGIN, half + round(0.36 * size), *_printable(words, size, bold), 0)
    return np.asarray(renderer.buffer_rgba())[::-1].copy()


@lru_cache(maxsize=512)
def text_width(words: str, size: float, bold: bool = False) -> float:
    shown, font = _printable(words, size, bold)
    return float(RendererAgg(1, 1, _DPI).get_text_width_height_descent(shown, font, False)[0])


def _printable(words: str, size: float, bold: bool) -> tuple[str, FontProperties]:
    """The words and their font, with "?" for a letter that no installed font has."""
    weight = "bold" if bold else "normal"
    file: str = findfont(FontProperties(family=[_BUNDLED], style="normal", weight=weight))
    if not _can_write(file, words):
        file = next((other for other in _installed(bold) if _can_write(other, words)), file)
    shown = "".join(letter if _can_write(file, letter) else "?" for letter in words)
    return shown, FontProperties(fname=file, size=size)


@cache
def _installed(bold: bool) -> list[str]:
    """Font files, the plainest first. matplotlib's own list lacks those installed after it."""

    def rank(file: str) -> tuple[bool, bool, int, str]:
        name = PurePath(file).stem.lower()
        is_plain = any(word in name for word in ("sans", "gothic", "malgun"))
        return not is_plain, ("bold" in name) != bold, len(name), file

    return sorted(findSystemFonts(), key=rank)


def _can_write(file: str, words: str) -> bool:
    try:
        font = get_font(file)
    except (OSError, RuntimeError):  # damaged, or made of pictures as emoji fonts are
        return False
    return font.scalable and all(font.get_char_index(ord(letter)) for letter in words)
