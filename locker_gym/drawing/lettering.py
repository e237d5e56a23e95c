"""Text as pixels, with "?" for a letter that no installed font has."""

import math
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, get_font

from locker_gym.arrays import Array

DPI = 72  # so that a point is a pixel
MARGIN = 2  # pixels at each side of the lettering
_BUNDLED = "DejaVu Sans"  # comes with matplotlib, so pictures look the same everywhere


@lru_cache(maxsize=512)
def lettering(words: str, size: float, colour: str, bold: bool) -> Array:
    """(height, width, 4) from the bottom row up, with digits at mid-height.

    Setting type is the slowest part of a frame, and most words come again in the next one.
    """
    half = math.ceil(size)
    width = math.ceil(text_width(words, size, bold)) + 2 * MARGIN
    renderer: Any = RendererAgg(width, 2 * half, DPI)
    style = renderer.new_gc()
    style.set_foreground(colour)
    renderer.draw_text(style, MARGIN, half + round(0.36 * size), *_printable(words, size, bold), 0)
    return np.asarray(renderer.buffer_rgba())[::-1].copy()


@lru_cache(maxsize=512)
def text_width(words: str, size: float, bold: bool = False) -> float:
    shown, font = _printable(words, size, bold)
    return float(RendererAgg(1, 1, DPI).get_text_width_height_descent(shown, font, False)[0])


def _printable(words: str, size: float, bold: bool) -> tuple[str, FontProperties]:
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
        name = Path(file).stem.lower()
        is_plain = any(word in name for word in ("sans", "gothic", "malgun"))
        return not is_plain, ("bold" in name) != bold, len(name), file

    return sorted(findSystemFonts(), key=rank)


def _can_write(file: str, words: str) -> bool:
    try:
        font = get_font(file)
    except (OSError, RuntimeError):  # damaged, or made of pictures as emoji fonts are
        return False
    return font.scalable and all(font.get_char_index(ord(letter)) for letter in words)
