"""Times that are written as intervals, such as ``18:00-18:05``. A reading belongs to the start."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from locker_gym.scenarios.tables.times import with_halves
from locker_gym.scenarios.tables.timestamps import normalised

_HALF = r"(?: ?[ap]m)?"
_CLOCK = r"\d{1,2}[:h]\d\d(?::\d\d(?:\.\d+)?)?"
_ZONE = r"(?: ?(?:z|utc|gmt|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?))?"
# The end is a time with or without a date, or an ISO 8601 duration.
_END = rf"(?P<end>.*?(?:{_CLOCK}{_HALF}|\d ?[ap]m)|pt?\d\w+)(?P<zone>{_ZONE})"
_SPELLINGS = [
    re.compile(spelling)
    for spelling in (
        rf"[\[(](?P<start>.*?{_CLOCK}{_HALF}{_ZONE}), ?{_END}[\])]",
        rf"(?P<start>.*?{_CLOCK}{_HALF}{_ZONE}) ?(?:[~〜–—/]|--| - |to|until) ?{_END}",
        rf"(?P<start>.*?{_CLOCK}{_HALF}) ?(?P<minus>-) ?{_END}",
        rf"(?P<start>.* \d\d?{_HALF}) ?(?:[-~–—]|to) ?(?P<end>\d\d? ?[ap]m)(?P<zone>{_ZONE})",
    )
]
_WITHOUT_COLONS = re.compile(r"(\d{8}[ t_]?|.* )(\d\d)(\d\d) ?([-~–—]) ?(\d\d)(\d\d)")
_PLAIN = re.compile(r"[\d-]{10}[ T][\d:]+(Z|\+[\d:]+)?|\d+")
_WESTERN_OFFSET = re.compile(r"(0?\d|1[0-2]):00|0?[239]:30")
_LONGEST_MIN = 6 * 60


class Interval(NamedTuple):
    """A time that can be read as an interval.

    Attributes:
        start: the date and time at which it starts.
        end: as it is written.
        likely: what it is, judging by this text alone. ``04:00-05:00`` could also be 04:00 in a
            zone five hours behind UTC, and ``18:00-05:00`` probably is such a time.
    """

    start: str
    end: str
    likely: Literal["interval", "either", "zone"]


def as_interval(text: str) -> Interval | None:
    """The interval that ``text`` could be, if any."""
    if _PLAIN.fullmatch(text):
        return None
    text = normalised(text)
    if digits := _WITHOUT_COLONS.fullmatch(text):
        text = digits.expand(r"\1 \2:\3\4\5:\6").replace("t ", " ").replace("_ ", " ")
    found = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if found is None:
        return None
    start, end, zone = found["start"], found["end"], found["zone"]
    if "minus" in found.groupdict() and not zone and _WESTERN_OFFSET.fullmatch(end):
        clock = re.search(r"(?<![\d:])\d\d?:\d\d$", start)
        if clock is None:
            return None  # The two ends of an interval would both have seconds, or AM or PM.
        length = (_minutes(end) - _minutes(clock[0])) % (24 * 60)
        return Interval(start, end, "either" if 0 < length <= _LONGEST_MIN else "zone")
    if re.search(rf"{_CLOCK}{_HALF} ?(z|utc|gmt|[-+]\d)", start):
        return Interval(start, end, "interval")
    return Interval(with_halves(start, end)[0] + zone, end, "interval")


def what_they_are(intervals: Iterable[Interval | None]) -> str:
    """What a file's times are, taken together: ``"interval"``, ``"zone"`` or ``"either"``."""
    found = [interval for interval in intervals if interval]
    kinds = {interval.likely for interval in found}
    # A zone stays the same from one time to the next, while an interval's end moves with its start.
    if len({(one.start[-5:], one.end) for one in found}) > len({one.end for one in found}):
        kinds.add("zone")
    return next((kind for kind in ("interval", "zone") if kind in kinds), "either")


def _minutes(clock: str) -> int:
    hour, minute = clock.split(":")
    return int(hour) * 60 + int(minute)
