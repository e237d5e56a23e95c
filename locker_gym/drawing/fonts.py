"""Fonts for text in pixels, where a letter that no installed font has cannot be shown."""

from functools import cache, lru_cache

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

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
def printable(words: str, size: float, bold: bool) -> tuple[str, FontProperties]:
    """``words`` with "?" for each letter that no font has, and the fonts to write them in."""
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
