"""Recognising columns by their headings."""

import unicodedata
from collections.abc import Mapping, Sequence

# Each column's own name, and its other names in order of preference.
Columns = Mapping[str, Sequence[str]]


def header_key(heading: str) -> str:
    """A heading without case, spaces or punctuation: ``Length (m)`` is ``length_m``."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


def find_columns(header: Sequence[str], columns: Columns) -> dict[str, int]:
    """The position in ``header`` of each of ``columns`` that it has."""
    positions: dict[str, int] = {}
    for position, heading in enumerate(header):
        positions.setdefault(header_key(heading), position)
    found = {}
    for name, others in columns.items():
        for key in map(header_key, (name, *others)):
            if key in positions:
                found[name] = positions.pop(key)
                break
    return found
