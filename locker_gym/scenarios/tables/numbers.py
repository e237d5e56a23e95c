"""Numbers with a decimal point or comma, and perhaps thousands marks."""

import math
import re
import unicodedata
from collections.abc import Iterable

# What spreadsheets, R, pandas and databases write where there is no value.
_MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "–",
        "—",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "<na>",
        "nan",
        "nat",
        "null",
        "none",
        "\\n",
    }
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)([{mark}]\d*)?([eE][-+]?\d+)?", re.ASCII
    )
    for mark, other in (".,", ",.")
}


class AmbiguousNumberError(ValueError):
    """A number such as ``1,234``, where the decimal mark is not known."""


def is_missing(text: str) -> bool:
    """Whether a cell is blank, or holds a word such as ``NA`` that stands for no value."""
    return text.strip().casefold() in _MISSING


def is_ambiguous(text: str) -> bool:
    """Whether the one mark in ``text`` could be a decimal or a thousands mark."""
    return bool(_EITHER_WAY.fullmatch(text))


def parse_number(text: str, decimal: str | None = None) -> float:
    """The number in a cell, or NaN for a blank. ``decimal`` settles ``1,234`` and ``1.234``.

    Raises:
        ValueError: if it is not a finite number, or could be either of two.
    """
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if is_missing(text):
        return math.nan
    marks = ".,"
    if is_ambiguous(text):
        if decimal is None:
            raise AmbiguousNumberError(text)
        marks = decimal
    for mark in marks:
        if _SPELLINGS[mark].fullmatch(text):
            value = float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
            if math.isfinite(value):
                return value
    raise ValueError(text)


def shown_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells show beyond doubt; None if they show neither or both."""
    shown = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not is_ambiguous(cell):
            fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
            if len(fitting) == 1 and len(cell) > 1:
                shown.add(fitting[0])
    return shown.pop() if len(shown) == 1 else None
