"""Text as pixels, with "?" for a letter that no installed font has."""

import math
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from locker_gym.arrays import Array

DPI = 72  # so that a point is a pixel
MARGIN = 2  # pixels at each side of the lettering
_BUNDLED = "DejaVu Sans"  # comes with matplotlib, so pictures look the same everywhere
_KOREAN = (
    "Noto Sans CJK KR",
    "Noto Sans CJK JP",  # the name under which matplotlib may list the whole Noto collection
    "Noto Sans KR",
    "Malgun Gothic",
    "Apple SD Gothic Neo",
    "AppleGothic",
    "NanumGothic",
)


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
    families = [_BUNDLED]
    if not words.isascii():
        installed = {font.name for font in fontManager.ttflist}
        families += [family for family in _KOREAN if family in installed]
    shown = "".join(
        letter if any(ord(letter) in _letters(family) for family in families) else "?"
        for letter in words
    )
    weight = "bold" if bold else "normal"
    return shown, FontProperties(family=families, style="normal", weight=weight, size=size)


@cache
def _letters(family: str) -> frozenset[int]:
    return frozenset(get_font(findfont(FontProperties(family=[family]))).get_charmap())
