"""Dates with times, as records, logs and spreadsheets spell them."""

import contextlib
import datetime
import re
import unicodedata
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from locker_gym.errors import InputError, did_you_mean
from locker_gym.limits import check_choice

DAY_S = 24 * 3600
DATE_ORDERS = ("dmy", "mdy", "ymd")
YEARS = range(1950, 2100)
LEAP_YEAR = 2000  # for dates with no year, where the year does not matter
SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)
EXAMPLE = "Write it like 2026-06-03 18:05."
# How the months begin in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTHS = ("jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr",
           "may|mai|mag|mei", "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set",
           "oct|okt|out|ott", "nov", "dec|dez|déc|dic")  # fmt: skip
# CST and IST each name several zones, so those clocks are read as they are written.
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3,
    "hkt": 8, "sgt": 8, "kst": 9, "jst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cdt": -5,
    "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "cst": None, "ist": None,
}  # fmt: skip
_RESPELLINGS: list[tuple[re.Pattern[str], Any]] = [
    (re.compile(spelling), plain)
    for spelling, plain in (
        (r"([ap])\. ?m\b\.?|(?<=\d)([ap])\b", r"\1\2m"),
        (r"(?:12(?::00)? ?)?\b(?:noon|midday)|정오", "12:00 pm"),
        (r"(?:12(?::00)? ?)?\bmidnight|자정", "24:00"),
        (r"오전|上午|午前", " am "),
        (r"오후|下午|午後", " pm "),
        (r"(\d+)[시时時点] ?(?:(\d+)[분分] ?(?:(\d+)[초秒])?|(반))?",
         lambda at: f"{at[1]}:{at[2] or 30 * bool(at[4]):0>2}" + f":{at[3]!s:0>2}" * bool(at[3])),
        (r"(?<![\d.:])(\d\d?)\.(\d\d)(?= ?([ap]m|uhr|h)\b)", r"\1:\2"),
        (r"(?<=\d) ?(?:uhr|hrs?|hours)\b|(?<=\d) h\b", "h"),
    )
]  # fmt: skip
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|\(\w\)|\w요일|\w曜日|(星期|周)\w")
_CLOCK = re.compile(
    r"(?:(?P<before>am|pm) ?)?(?<![\d:])(?P<hour>\d{1,2})"
    r"(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?h?|(?= ?[ap]m(?! ?\d\d?:))|h)"
    r"(?![\d:])"
    r" ?(?P<after>[ap]m)? ?(?P<zone>(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?(?![\d./-])|"
    rf"(?:{'|'.join(_ZONE_HOURS)})\b)?"
    r"(?:(?<=[-+]\d{4}) (?:[a-z]{3,4}|\([\w ]+\))$|\[\w+/.*\]$)?"  # the offset's name
)
_COMPACT = re.compile(r"(\d{8})[ t_-]?(\d\d)(\d\d)?(\d\d)?(z|[-+]\d{4})?")
# After a date, a clock may be set off by a colon, or have points or hyphens in place of its own.
_ODD_CLOCK = re.compile(
    r"(.*\d\D+\d.*?(?:[ t_]|(?<=\d{4}):))(\d\d?)([.:-])(\d\d)(?:\3(\d\d(?:[.,]\d+)?))?( ?[a-z+].*)?"
)


class TimestampError(ValueError):
    """Text that gives no time. The message says why, to follow the text itself."""


class NoYearError(TimestampError):
    """A date with only a day and a month."""


class UnsettledOrderError(TimestampError):
    """A date that could be read in more than one order, of which ``order`` is one."""

    def __init__(self, dates: dict[str, datetime.datetime]) -> None:
        readings = (f'{date.day} {date:%B %Y} ("{order}")' for order, date in dates.items())
        super().__init__(f"could be {' or '.join(readings)}.")
        self.order = next(iter(dates))


class Timestamp(NamedTuple):
    """The parts of a text. Its ``date`` is still text, and may be empty."""

    date: str
    seconds: int | None = None
    zone: datetime.timezone | None = None


def plain_spelling(text: str) -> str:
    """The text in lower case, with one spelling for each half of the day and for the hours."""
    text = unicodedata.normalize("NFKC", text).lower()
    for spelling, plain in _RESPELLINGS:
        text = spelling.sub(plain, text)
    return " ".join(text.split()).lstrip("'")


def normalised(text: str) -> str:
    """The text in its plain spelling, and without its weekday."""
    return " ".join(_WEEKDAY.sub(" ", plain_spelling(text)).split())


def plain_digits(text: str) -> str:
    """A date or time such as ``20260603``, without the marks that a spreadsheet gives numbers."""
    whole = re.fullmatch(r"(\d+|[1-9]\d{0,2}(?:[,.\s]\d{3})+)(?:[.,]0{1,2})?", text)
    return re.sub(r"\D", "", whole[1]) if whole else text


def spelled_clock(clock: str, *, is_hhmm: bool) -> str:
    """A cell of a column of times of day, with ``905`` or a fraction of a day as a clock."""
    digits = plain_digits(clock)
    if re.fullmatch(r"\d{1,6}", digits):
        if not is_hhmm and len(digits) < 3:
            return f"{clock} (hours or minutes?)"
        return ":".join(re.findall("..", digits.zfill(4 if len(digits) <= 4 else 6)))
    if re.fullmatch(r"0[.,]\d+", clock):
        return str(datetime.timedelta(seconds=round(float(clock.replace(",", ".")) * DAY_S)))
    # A spreadsheet keeps a time of day on the first day of its calendar.
    return re.sub(r"^(1899-12-3[01]|1900-01-01)[ T]", "", clock)


def hour_of_day(hour: int, half: str | None) -> int:
    """The hour on a 24-hour clock. ``half`` is ``"am"``, ``"pm"`` or None."""
    return hour % 12 + 12 * (half == "pm") if half and hour <= 12 else hour


def check_date_order(order: Any) -> None:
    if order is not None:
        check_choice("date_order", order, DATE_ORDERS)


def check_zone(name: str, zone: Any) -> None:
    """Refuse a setting that is neither None nor the name of a time zone."""
    try:
        if zone is not None:
            ZoneInfo(zone)
    except (KeyError, OSError, TypeError, ValueError) as error:
        advice = did_you_mean(str(zone), available_timezones())
        raise InputError(
            f'{name} must be a time zone such as "Asia/Seoul", not {zone!r}.{advice}'
        ) from error


def parse_moment(text: str, order: str | None) -> datetime.datetime:
    """A date and time, with its zone if it states one. A date alone gives its midnight."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d[ T][01]\d:\d\d(:\d\d)?", text):
        with contextlib.suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    date, seconds, zone = split_timestamp(text)
    return parse_date(date, order).replace(tzinfo=zone) + datetime.timedelta(seconds=seconds or 0)


def split_timestamp(text: str) -> Timestamp:
    """Take the time of day and the zone out of a text, or out of a number that counts time."""
    text = re.sub(r"^(\d{8,})[.,]0+$", r"\1", normalised(text))
    if re.fullmatch(r"\d{5}[.,]\d+", text):  # A spreadsheet's days.
        days, seconds = divmod(round(float(text.replace(",", ".")) * DAY_S), DAY_S)
        return Timestamp(str(days), seconds)
    if unix := re.fullmatch(r"(1[0-8]\d{8})(?:[.,](\d+)|((?:\d{3})*))", text):
        whole = round(float(f"{unix[1]}.{unix[2] or unix[3]}"))
        date = datetime.datetime.fromtimestamp(whole, datetime.UTC).date()
        return Timestamp(str(date), whole % DAY_S, datetime.UTC)
    if compact := _COMPACT.fullmatch(text):
        day, hour, minute, second, zone = compact.groups()
        text = f"{day} {hour}:{minute or '00'}:{second or '00'}{zone or ''}"
    elif odd := _ODD_CLOCK.fullmatch(text):
        text = f"{odd[1].rstrip(':_ ')} {odd[2]}:{odd[4]}:{odd[5] or '00'}{odd[6] or ''}"
    clock = _CLOCK.search(text)
    if clock is None:
        return Timestamp(text)
    seconds = hour_of_day(int(clock["hour"]), clock["before"] or clock["after"]) * 3600
    seconds += int(clock["minute"] or 0) * 60
    seconds += round(float((clock["second"] or "0").replace(",", ".")))
    if seconds > DAY_S:
        raise TimestampError(f"is not a date and time. {EXAMPLE}")
    before = re.sub(r"(?<![a-z])t ?$", "", text[: clock.start()])
    return Timestamp(f"{before} {text[clock.end() :]}".strip(), seconds, _zone(clock["zone"]))


def _zone(text: str | None) -> datetime.timezone | None:
    offset = re.search(r"([-+])(\d\d?):?(\d\d)?$", text or "")
    if offset is None:
        hours = _ZONE_HOURS.get(text or "")
        return None if hours is None else datetime.timezone(datetime.timedelta(hours=hours))
    minutes = int(offset[2]) * 60 + int(offset[3] or 0)
    if minutes % 15 or minutes > 14 * 60:
        raise TimestampError(
            f"ends in '{text}', which is not the offset of any time zone. {EXAMPLE}"
        )
    return datetime.timezone(datetime.timedelta(minutes=minutes * int(offset[1] + "1")))


def possible_dates(date: str, year: int | None = None) -> dict[str, datetime.datetime]:
    """The ``date`` of a ``Timestamp`` under each of the ``DATE_ORDERS`` in which it is one."""
    dates = {}
    for order in DATE_ORDERS:
        with contextlib.suppress(TimestampError):
            dates[order] = parse_date(date, order, year)
    return dates


def parse_date(date: str, order: str | None, year: int | None = None) -> datetime.datetime:
    """Midnight of the ``date`` of a ``Timestamp``. ``year`` serves if it has none."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|[년월일年月日]|\b(at|of|de|um|à)\b", " ", date)
    parts = re.findall(r"\d+|[^\W\d]+|:", text)
    if len(parts) == 4 and parts[0].isalpha():
        del parts[0]  # A weekday in another language.
    if len(parts) == 1 and parts[0].isdecimal():
        digits = parts[0]
        if len(digits) == 5:
            return SPREADSHEET_EPOCH + datetime.timedelta(days=int(digits))
        if len(digits) == 8:
            parts = [digits[:4], digits[4:6], digits[6:]]
    numbers = [_number(part) for part in parts]
    if len(parts) not in (2, 3) or -1 in numbers or (len(parts) == 2 and max(numbers) > 31):
        raise TimestampError(f"is not a date and time. {EXAMPLE}")
    if len(parts) == 2 and year is None:
        raise NoYearError(f"has no year. {EXAMPLE}")
    orders = DATE_ORDERS[: len(parts)] if order is None else (order,)
    if parts[0].isalpha() or (len(parts) == 2 and re.search("[월月]", date)):
        orders = ("mdy",)
    elif len(parts[0]) == 4 or re.search("[년年]", date):
        orders = ("ymd",)
    elif parts[1].isalpha():
        orders = ("ymd",) if order == "ymd" and len(parts) == 3 and len(parts[2]) < 4 else ("dmy",)
    dates = {}
    for each in orders:
        fields = dict(zip(each if len(parts) == 3 else each.replace("y", ""), numbers, strict=True))
        stated = fields.get("y", year or 0)
        with contextlib.suppress(ValueError, OverflowError):
            dates[each] = datetime.datetime(
                stated + 2000 * (stated < 100), fields["m"], fields["d"]
            )
    if not dates and orders == (order,):
        raise TimestampError(f'is not a date in the order "{order}", which the other dates have.')
    if not dates:
        raise TimestampError(f"is not a date and time. {EXAMPLE}")
    if order is None and len(orders) > 1:
        # Even a date with one reading waits for the others, since all must share an order.
        raise UnsettledOrderError(dates)
    return next(iter(dates.values()))


def _number(part: str) -> int:
    """A number, or a month's; -1 for any other word."""
    months = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, part))
    return int(part[:9]) if part.isdecimal() else next(months, -1)
