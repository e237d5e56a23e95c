"""Dates and times, as records spell them."""

import datetime
import re
from zoneinfo import ZoneInfo

from locker_gym.scenarios.speeds.options import DATE_ORDERS, FitOptions, how_to_set
from locker_gym.scenarios.tables.times import plain_spelling

DAY_S = 24 * 3600
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 30)
_YEARS = range(1950, 2100)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|\(\w\)|\w요일")
_CLOCK = re.compile(
    r"(?:(?P<before>오전|오후|am|pm) ?)?(?<![\d:])(?P<hour>\d{1,2})"
    r"(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]m))"
    r" ?(?P<after>[ap]m)? ?(?P<zone>z|utc|gmt|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?)?$"
)
_COMPACT = re.compile(r"(\d{8})[ t_-]?(\d\d)(\d\d)?(\d\d)?(z|[-+]\d{4})?")
_EXAMPLE = "Write it like 2026-06-03 18:05."


class TimestampError(ValueError):
    """Text that gives no time. The message says why, to follow the text itself."""


class UnsettledOrderError(TimestampError):
    """A date that could be read in more than one order."""


def local_seconds(text: str, options: FitOptions) -> int:
    """The city's wall-clock time, as the date's ordinal times ``DAY_S`` plus the time of day."""
    moment = _moment(text, options.date_order)
    if moment.year not in _YEARS:
        raise TimestampError(f"is in the year {moment.year}. {_EXAMPLE}")
    if moment.tzinfo is None and options.recorded_in:
        moment = moment.replace(tzinfo=ZoneInfo(options.recorded_in))
    if moment.tzinfo is not None and options.timezone:
        moment = moment.astimezone(ZoneInfo(options.timezone))
    elif moment.tzinfo is not None and (options.recorded_in or not moment.utcoffset()):
        setting = how_to_set("timezone", '"Asia/Seoul"')
        raise TimestampError(f"is in {moment.tzname()}. To name the city's own zone, {setting}.")
    seconds = moment.hour * 3600 + moment.minute * 60 + moment.second
    # Spreadsheets keep times as fractions of a day, so 18:00 may come back as 17:59:59.999.
    return moment.toordinal() * DAY_S + seconds + round(moment.microsecond / 1e6)


def possible_orders(text: str) -> set[str]:
    """The values of ``date_order`` under which ``text`` is a time."""
    orders = set()
    for order in DATE_ORDERS:
        try:
            _moment(text, order)
        except TimestampError:
            continue
        orders.add(order)
    return orders


def plain_digits(text: str) -> str:
    """A date or time such as ``20260603``, without the marks that a spreadsheet gives numbers."""
    whole = re.fullmatch(r"(\d+|[1-9]\d?(?:[,.\s]\d{3})+)(?:[.,]0{1,2})?", text)
    return re.sub(r"\D", "", whole[1]) if whole else text


def joined(date: str, clock: str, *, is_hhmm: bool) -> str:
    """One text for a date and a time of day that have a column each."""
    if not clock:
        return f"{date} (no time)"
    date, digits = plain_digits(date), plain_digits(clock)
    if re.fullmatch(r"\d{1,6}", digits):
        if not is_hhmm and len(digits) < 3:
            return f"{date} {clock} (hours or minutes?)"
        digits = digits.zfill(4 if len(digits) <= 4 else 6)
        clock = ":".join(re.findall("..", digits))
    elif re.fullmatch(r"0[.,]\d+", clock):
        clock = str(datetime.timedelta(seconds=round(float(clock.replace(",", ".")) * DAY_S)))
    elif re.match(r"\d+[-/.] ?\d+[-/.] ?\d+[.,]?[ T]|\d{8}", clock):
        return clock  # It has a date of its own.
    return re.sub(r"[ T]0?0:00(:00)?$", "", date) + " " + clock


def _moment(text: str, order: str | None) -> datetime.datetime:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d[ T][01]\d:\d\d(:\d\d)?", text):
            return datetime.datetime.fromisoformat(text)
        return _spelled(normalised(text), order)
    except TimestampError:
        raise
    except (ValueError, OverflowError) as error:
        raise TimestampError(f"is not a date and time. {_EXAMPLE}") from error


def normalised(text: str) -> str:
    """The text in its plain spelling, and without its weekday."""
    return " ".join(_WEEKDAY.sub(" ", plain_spelling(text)).split())


def _spelled(text: str, order: str | None) -> datetime.datetime:
    text = re.sub(r"^(\d{8,})[.,]0+$", r"\1", text)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        seconds = round(float(text.replace(",", ".")) * DAY_S)
        return _SPREADSHEET_EPOCH + datetime.timedelta(seconds=seconds)
    if re.fullmatch(r"1[0-8]\d{8}(\d{3}|\.\d+)?", text):
        unix = float(text) / (1000 if text.isdigit() and len(text) == 13 else 1)
        return datetime.datetime.fromtimestamp(unix, datetime.UTC)
    if compact := _COMPACT.fullmatch(text):
        date, hour, minute, second, zone = compact.groups()
        text = f"{date} {hour}:{minute or '00'}:{second or '00'}{zone or ''}"
    clock = _CLOCK.search(text)
    if clock is None:
        return _date(text, order)
    hour, half = int(clock["hour"]), clock["before"] or clock["after"]
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half in ("pm", "오후"))
    seconds = hour * 3600 + int(clock["minute"] or 0) * 60
    seconds += round(float((clock["second"] or "0").replace(",", ".")))
    if seconds > DAY_S:
        raise ValueError(text)
    date = _date(text[: clock.start()].removesuffix("t"), order)
    return date.replace(tzinfo=_zone(clock["zone"])) + datetime.timedelta(seconds=seconds)


def _zone(text: str | None) -> datetime.timezone | None:
    if text is None:
        return None
    offset = re.search(r"([-+])(\d\d?):?(\d\d)?$", text)
    if offset is None:
        return datetime.UTC
    minutes = int(offset[2]) * 60 + int(offset[3] or 0)
    if minutes % 15 or minutes > 14 * 60:
        raise TimestampError(
            f"ends in '{text}', which is not the offset of any time zone. {_EXAMPLE}"
        )
    return datetime.timezone(datetime.timedelta(minutes=minutes * int(offset[1] + "1")))


def _date(text: str, order: str | None) -> datetime.datetime:
    """Midnight of a date."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[년월일]|\bat\b", " ", text)
    parts = re.findall(r"\d+|[^\W\d]+|:", text)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) == 1 and len(parts[0]) == 5:
        return _SPREADSHEET_EPOCH + datetime.timedelta(days=int(parts[0]))
    if len(parts) != 3:
        raise ValueError(text)
    orders = DATE_ORDERS if order is None else (order,)
    if parts[0].isalpha():
        orders = ("mdy",)
    elif len(parts[0]) == 4:
        orders = ("ymd",)
    elif parts[1].isalpha():
        orders = ("ymd",) if order == "ymd" and len(parts[2]) < 4 else ("dmy",)
    numbers = [int(part) if part.isdigit() else _MONTHS.index(part[:3]) + 1 for part in parts]
    dates = {}
    for each in orders:
        year, month, day = (numbers[each.index(field)] for field in "ymd")
        try:
            dates[each] = datetime.datetime(year + 2000 * (year < 100), month, day)
        except ValueError:
            continue
    if not dates and orders == (order,):
        raise TimestampError(f'is not a date in the order "{order}", which the other dates have.')
    if not dates:
        raise ValueError(text)
    if order is None and len(orders) > 1:
        # Even a date with one reading waits for the others, since all must share an order.
        raise UnsettledOrderError(_which_date(dates))
    return next(iter(dates.values()))


def _which_date(dates: dict[str, datetime.datetime]) -> str:
    readings = " or ".join(f'{date.day} {date:%B %Y} ("{order}")' for order, date in dates.items())
    setting = how_to_set("date_order", f'"{next(iter(dates))}"')
    return f"could be {readings}. To say which, {setting}."
