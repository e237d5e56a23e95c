"""Matching ids that a spreadsheet has treated as numbers."""

import bisect
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from locker_gym.arrays import Array
from locker_gym.errors import did_you_mean

_WHOLE = re.compile(r"0*(\d+?)(?:[.,]0{1,2})?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[,.\s'’]\d{3})+")
_MARKED = re.compile(r"\d[\d,.\s'’]+")
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")
_SPELLINGS_TRIED = 300


def _loose(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip()
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    return re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text


def is_rounded(text: str) -> bool:
    """Whether a spreadsheet has shortened a long id to the likes of ``1.83E+09``."""
    return bool(_SCIENTIFIC.fullmatch(text))


def unformatted(ids: list[str]) -> list[str]:
    """The ids without a spreadsheet's ``.0`` or thousands marks, unless marks are part of them."""
    marked = [text for text in ids if not text.isdigit() and _MARKED.fullmatch(text)]
    # With one point and no more, 1.001 is as likely to be an id in two parts.
    if not marked or not all(
        _WHOLE.fullmatch(text) or (_GROUPED.fullmatch(text) and text.count(".") != 1)
        for text in marked
    ):
        return ids
    digits = {text: re.sub(r"[.,]0{1,2}$|\D", "", text) for text in marked}
    plain = [digits.get(text, text) for text in ids]
    return plain if len(set(plain)) == len(set(ids)) else ids


class IdIndex:
    """Finds an id's position. An exact match comes first; then ``007``, ``7`` and ``7.0`` agree."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._ids = ids
        self._exact = {text: position for position, text in reversed(list(enumerate(ids)))}

    @cached_property
    def _by_loose(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for text, position in self._exact.items():
            positions.setdefault(_loose(text), []).append(position)
        return positions

    @cached_property
    def _sorted(self) -> list[str]:
        return sorted(self._exact)

    def find(self, text: str) -> int:
        """The position of this id, or -1 if it is unknown or could be either of two."""
        position = self._exact.get(text, self._exact.get(text.strip()))
        if position is not None:
            return position
        alike = self._by_loose.get(_loose(text), [])
        return alike[0] if len(alike) == 1 else -1

    def find_all(self, texts: Iterable[str]) -> Array:
        """``find`` for each text."""
        return np.fromiter(map(self.find, texts), np.int64)

    def advice(self, text: str) -> str:
        """Why ``text`` was not found: a sentence with a leading space, or nothing."""
        if alike := self._by_loose.get(_loose(text)):
            return " It could be " + " or ".join(f"'{self._ids[i]}'" for i in sorted(alike)) + "."
        if is_rounded(text):
            return " A spreadsheet has rounded it: format the column as text, and enter it again."
        # Comparing with every id of a large network would take seconds.
        at = bisect.bisect(self._sorted, text)
        near = self._sorted[max(at - _SPELLINGS_TRIED, 0) : at + _SPELLINGS_TRIED]
        same_letters = [other for other in self._sorted if other.casefold() == text.casefold()]
        return f" Did you mean '{same_letters[0]}'?" if same_letters else did_you_mean(text, near)
