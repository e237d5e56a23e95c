"""Telling a text file's encoding.

General detectors need more text than a short table of names has. They often misread Western ones.
"""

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
# What other Latin code pages give when they are read as Windows-1252: a sign inside a word, or a
# letter where no Western language has it.
_NOT_WESTERN = re.compile(
    r"[£¥¦§¨©ª¬¯±³µ¶¸¹º¼½¾÷ƒˆ†‡‰‹›˜¤¢‚„][^\W\d]{2}|[a-z][£¥¦¨¬¯±³¶¸¹¼¾¿¡ƒˆ†‡‰˜¤¢‚„]"  # any
    r"|[iî]æ|æ[aeiou]\b|[iy]ê(?![lmn])|ê(?![cdlmnpqstv]|\b)|ñ(?![aeiouáéíóú])|œ[^uil]"  # Polish
    r"|\wø[aiíáìù]|\bè(?![bcgmrstv])\w|[aouyáíý]è|è[aeiouíáý]"  # Czech
    r"|ì\w|[aeuy]ò(?!r)|(?<![io])ù\w"
    r"|[^aeo]û|õ(?!e)|ã[^oes\W]|[^aeiou\W]ï"  # Hungarian, Romanian and Baltic
    r"|\b[ðý]|ý(?![rs])|ð(?![uiar]|\b)|[^\Wsr]þ|þ[ei]"  # Turkish
)
# Chinese or Japanese that is read as CP949 gives characters that few Korean names have.
_COMMON_FINALS = (0, 1, 4, 8, 16, 17, 21)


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


def first_unlikely(names: Iterable[str], encoding: str, hints: Hints) -> tuple[int, str] | None:
    """As ``first_garbled``, for a name that casts doubt on the guess of a code page."""
    if hints.encoding or encoding not in ("cp1252", "cp949"):
        return None
    for position, name in enumerate(names):
        if name.isascii():
            continue
        if encoding == "cp949":
            finals = [(ord(letter) - ord("가")) % 28 for letter in name if "가" <= letter <= "힣"]
            rare = sum(final not in _COMMON_FINALS for final in finals)
            unlikely, other = rare > max(len(finals) / 2 - 0.5, 1), "gbk"
        else:
            unlikely = bool(_NOT_WESTERN.search(name.lower()))
            other = "cp1254" if re.search("[ýþðÝÞÐ]", name) else "cp1250"
        if unlikely:
            reading = name.encode(encoding, "replace").decode(other, "replace")
            return position, (
                f"the encoding was guessed to be {encoding}, but the name '{name[:40]}' looks "
                f"unlikely. In {other} it is '{reading[:40]}'. Save the file as UTF-8, or "
                f"{hints.how_to_set('encoding', other)} (or whichever it is)."
            )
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
