"""Telling a text file's encoding."""

import codecs
import contextlib
import re
from collections.abc import Iterable
from pathlib import Path

from locker_gym.errors import InputError
from locker_gym.scenarios.tables.hints import Hints

# UTF-32 comes first, since its mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class UnknownEncodingError(InputError):
    """Text that is not Unicode, in a code page that cannot be recognised."""


def detect_encoding(data: bytes, path: Path, hints: Hints) -> str:
    """The codec for a file that begins with ``data``."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    # Unmarked UTF-16 has a zero in the same half of each ASCII character.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    if _decoded(data, "utf-8") is not None:
        return "utf-8"
    if hints.encoding:
        return hints.encoding
    korean, western = looks_korean(_decoded(data, "cp949") or ""), looks_western(data)
    if korean != western:
        return "cp949" if korean else "cp1252"
    line = re.split(rb"[\x80-\xff]", data, maxsplit=1)[0].count(b"\n") + 1
    cause = "the text is not UTF-8, and its code page cannot be detected"
    raise UnknownEncodingError(f"{path}, row {line}: {cause}. {_remedy(hints)}")


def undecodable(path: Path, encoding: str, hints: Hints) -> InputError:
    """The error for bytes that are not text in the file's encoding."""
    name = encoding.removesuffix("-sig")
    return InputError(f"{path}: part of it is not {name} text. {_remedy(hints)}")


def _remedy(hints: Hints) -> str:
    if hints.table == "":
        return "Save it as UTF-8."
    return f"Save it as UTF-8, or {hints.how_to_set('encoding', 'cp949')} (or whichever it is)."


def _decoded(data: bytes, encoding: str) -> str | None:
    """The text, allowing for a sample that ends inside a character; None if it is not such."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data, final=len(data) < 2**16)
    except UnicodeError:
        return None


def looks_korean(text: str) -> bool:
    """Whether it is mostly everyday Hangul. Other scripts, read as CP949, give rare characters."""
    letters = re.findall(r"[^\x00-\x7f]", text)[:5000]
    everyday = sum(
        "가" <= letter <= "힣" and len(letter.encode("euc-kr")) == 2 for letter in letters
    )
    return everyday > 0.8 * len(letters)


def looks_western(data: bytes) -> bool:
    """Whether Windows-1252 gives accents scattered among plain letters, rather than whole words."""
    if re.search(rb"\xc3[\x80-\xbf]", data):
        return False  # Accents in UTF-8, so this is UTF-8 with a stray byte.
    runs = re.findall(r"[^\x00-\x7f]+", _decoded(data, "cp1252") or "")
    return bool(runs) and sum(map(len, runs)) <= 2 * len(runs) and max(map(len, runs)) <= 3


def first_garbled(names: Iterable[str]) -> tuple[int, str] | None:
    """The position of the first name that was decoded wrongly, and a warning about it."""
    seen = set()
    for position, name in enumerate(names):
        if name not in seen and _is_garbled(name):
            return position, (
                f"the name '{name[:40]}' looks garbled, as if it had been read in the wrong "
                "encoding. Export the file again as UTF-8, or state its real encoding."
            )
        seen.add(name)
    return None


def _is_garbled(name: str) -> bool:
    # These are what decoders and encoders leave in place of characters that they cannot convert.
    if "\ufffd" in name or "占쏙옙" in name or "???" in name:
        return True
    if name.isascii():
        return False
    for mistaken in ("cp1252", "latin-1"):
        with contextlib.suppress(UnicodeError):
            data = name.encode(mistaken)
            in_a_run = re.search(rb"[\x80-\xff]{4}", data)
            if _decoded(data, "utf-8") or (in_a_run and looks_korean(data.decode("cp949"))):
                return True
    return False
