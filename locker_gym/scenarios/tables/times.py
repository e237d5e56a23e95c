"""Times of day in tables: read as people write them, and written without losing a digit."""

import re
from decimal import Decimal

from locker_gym.scenarios.tables.timestamps import (
    DAY_S,
    LEAP_YEAR,
    Timestamp,
    TimestampError,
    hour_of_day,
    normalised,
    plain_spelling,
    possible_dates,
    split_timestamp,
)

_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,5}) days?,? )?(?:(?P<before>am|pm) ?)?(?P<hour>\d{1,6})"
    r"(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]m)|h)"
    r" ?(?:(?P<after>[ap]m)|h)?"
)
# A spreadsheet stores 25:00 as one o'clock on the first day of its calendar.
_SPREADSHEET_DAYS = {"1899-12-30": 0, "1899-12-31": 0, "1900-01-01": 1, "1900-01-02": 2}
_END = re.compile(
    r"(?P<date>.*[ t])??(?:(?P<before>[ap]m) ?)?(?P<hour>\d\d?)"
    r"(?P<rest>[:.h]\d\d(?::\d\d)?)?(?P<h>h)? ?(?P<after>[ap]m)?"
)
# Hyphens and slashes come last, since dates have them too.
_SEPARATORS = (r"[–—~〜]|--| - |\b(?:to|until|till|and|bis|à)\b|부터", "/", "-")
_ADVICE = "Write a time of day, like 14:30 or 2:30 PM."


class InUtcError(TimestampError):
    """A time in UTC, which is seldom the city's own zone."""


def parse_time_of_day(text: str) -> float:
    """Seconds since midnight. Hours may run on past 24, and a date beside them is passed over."""
    return dated_time(text)[0]


def dated_time(text: str) -> tuple[float, Timestamp]:
    """``parse_time_of_day``, and the date and zone that the text states, if any.

    Raises:
        TimestampError: if it is not a time. A bare number is not, since it could be in any unit.
    """
    plain = plain_spelling(text)
    if re.fullmatch(r"0[.,]\d+", plain):  # A spreadsheet's fraction of a day.
        return float(round(float(plain.replace(",", ".")) * DAY_S)), Timestamp("")
    if clock := _CLOCK.fullmatch(re.sub(r"^\d{4}-\d\d-\d\d[ t]", "", plain)):
        date = plain[: max(len(plain) - len(clock[0]) - 1, 0)]
        hour = hour_of_day(int(clock["hour"]), clock["before"] or clock["after"])
        days = _SPREADSHEET_DAYS.get(date, 0) + int(clock["days"] or 0)
        whole = days * DAY_S + hour * 3600 + int(clock["minute"] or 0) * 60
        seconds = float(whole + Decimal((clock["second"] or "0").replace(",", ".")))
        return seconds, Timestamp("" if date in _SPREADSHEET_DAYS else date)
    # 10:00-12:00 would also pass for ten o'clock in a zone behind UTC.
    if re.search(r"(?<![\d:])\d\d?:\d\d ?- ?\d\d?(:\d\d)?$", plain):
        raise TimestampError("It looks like a window. Give one time, or name the column window.")
    try:
        stamp = split_timestamp(text)
    except TimestampError as error:
        raise TimestampError(f"It {error}") from error
    is_date = bool(possible_dates(stamp.date, LEAP_YEAR))
    if stamp.seconds is None or (stamp.date and not is_date):
        has_date = is_date and re.search(r"\d{8}|\d\D+\d+\D+\d|[a-z]", plain)
        raise TimestampError("It has a date, but no time of day." if has_date else _ADVICE)
    if stamp.zone is not None and not stamp.zone.utcoffset(None):
        raise InUtcError("It is in the time zone UTC. Write the local time, with no zone.")
    return float(stamp.seconds), stamp


def split_window(text: str) -> tuple[str, str] | None:
    """The two times of a window such as ``2-4 PM``, each complete; None if it is no window."""
    text = re.sub(r"^(from|between|von|de) |까지$", "", normalised(text[:100]))
    for separator in _SEPARATORS:
        for at in re.finditer(separator, text):
            start, end = with_halves(text[: at.start()].strip(), text[at.end() :].strip())
            try:
                dated_time(start), dated_time(end)
            except InUtcError:
                pass  # It is a window all the same, and its ends will say what is wrong.
            except TimestampError:
                continue
            return start, end
    return None


def with_halves(start: str, end: str) -> tuple[str, str]:
    """The two ends of a window, in plain spelling, with what only one of them says given to both.

    In ``2:00-4:00 pm`` the start is after noon too, but in ``10:00-2:00 pm`` it is not.
    """
    first, last = _END.fullmatch(start), _END.fullmatch(end)
    if first is None or last is None:
        return start, end
    early, late = (found["before"] or found["after"] for found in (first, last))
    if not (early or late or last["h"] or (last["rest"] or "")[:1] in (":", "h")):
        return start, end
    hours = [int(found["hour"]) for found in (first, last)]
    rests = [":" + (found["rest"] or ":00")[1:] for found in (first, last)]
    crosses = (hours[0] % 12, rests[0]) >= (hours[1] % 12, rests[1])
    other = {"am": "pm", "pm": "am"} if crosses else {"am": "am", "pm": "pm"}
    halves = [early or other.get(late, ""), late or other.get(early, "")]
    if (hours[1], rests[1], halves[1]) == (12, ":00", "am"):
        hours[1] = 24
    start, end = (
        f"{found['date'] or ''}{hour}{rest} {half if 0 < hour <= 12 else ''}".strip()
        for found, hour, rest, half in zip((first, last), hours, rests, halves, strict=True)
    )
    return start, end


def format_time_of_day(seconds: float) -> str:
    """``HH:MM``, with as many digits of seconds as it takes to read back the same number."""
    minutes, rest = divmod(Decimal(repr(float(seconds))), 60)
    clock = f"{int(minutes) // 60:02d}:{int(minutes) % 60:02d}"
    return f"{clock}:{'0' * (rest < 10)}{rest.normalize():f}" if rest else clock
