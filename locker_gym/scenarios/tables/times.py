"""Times of day in tables: read as people write them, and written without losing a digit."""

import re
import unicodedata
from decimal import Decimal

_DAY_S = 24 * 3600
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,5}) days?,? )?(?:(?P<before>오전|오후|am|pm) ?)?(?P<hour>\d{1,6})"
    r"(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]m)|h)"
    r" ?(?:(?P<after>[ap]m)|h|uhr)?"
)
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[ Tt]")
# A spreadsheet stores 25:00 as one o'clock on the first day of its calendar.
_SPREADSHEET_DAYS = {"1899-12-30": 0, "1899-12-31": 0, "1900-01-01": 1, "1900-01-02": 2}


def plain_spelling(text: str) -> str:
    """The text in lower case, with ``p.m.`` as ``pm`` and Korean hours written as a clock."""
    text = re.sub(r"([ap])\. ?m\.", r"\1m", unicodedata.normalize("NFKC", text).lower())
    text = re.sub(r"(\d+)시 ?(?:(\d+)분)?", lambda found: f"{found[1]}:{found[2] or 0:0>2}", text)
    return " ".join(text.split()).lstrip("'")


def stated_date(text: str) -> str | None:
    """The calendar date before a time, if it has one."""
    date = _DATE.match(text)
    return date[1] if date and date[1] not in _SPREADSHEET_DAYS else None


def parse_time_of_day(text: str) -> float:
    """Seconds since midnight. Hours may run on past 24, and a date before them is passed over.

    Raises:
        ValueError: if it is not a time. A bare number is not, since it could be in any unit.
    """
    days = 0
    if date := _DATE.match(text):
        text, days = text[date.end() :], _SPREADSHEET_DAYS.get(date[1], 0)
    text = plain_spelling(text)
    if re.fullmatch(r"0[.,]\d+", text):  # A spreadsheet's fraction of a day.
        return float(round(float(text.replace(",", ".")) * _DAY_S))
    clock = _CLOCK.fullmatch(text)
    if clock is None:
        raise ValueError(text)
    hour, half = int(clock["hour"]), clock["before"] or clock["after"]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in ("pm", "오후"))
    whole = (days + int(clock["days"] or 0)) * _DAY_S + hour * 3600 + int(clock["minute"] or 0) * 60
    return float(whole + Decimal((clock["second"] or "0").replace(",", ".")))


def format_time_of_day(seconds: float) -> str:
    """``HH:MM``, with as many digits of seconds as it takes to read back the same number."""
    minutes, rest = divmod(Decimal(repr(float(seconds))), 60)
    clock = f"{int(minutes) // 60:02d}:{int(minutes) % 60:02d}"
    return f"{clock}:{'0' * (rest < 10)}{rest.normalize():f}" if rest else clock
