"""The times of speed records, on the city's clock."""

import datetime
import re
from zoneinfo import ZoneInfo

from locker_gym.scenarios.speeds.options import FitOptions, how_to_set
from locker_gym.scenarios.tables.timestamps import (
    DAY_S,
    EXAMPLE,
    YEARS,
    TimestampError,
    UnsettledOrderError,
    parse_moment,
    plain_digits,
)


def local_seconds(text: str, options: FitOptions) -> int:
    """The city's wall-clock time, as the date's ordinal times ``DAY_S`` plus the time of day."""
    try:
        moment = parse_moment(text, options.date_order)
    except UnsettledOrderError as error:
        setting = how_to_set("date_order", f'"{error.order}"')
        error.args = (f"{error} To say which, {setting}.",)
        raise
    if moment.year not in YEARS:
        raise TimestampError(f"is in the year {moment.year}. {EXAMPLE}")
    if moment.tzinfo is None and options.recorded_in:
        moment = moment.replace(tzinfo=ZoneInfo(options.recorded_in))
    if moment.tzinfo is not None and options.timezone:
        moment = moment.astimezone(ZoneInfo(options.timezone))
    elif moment.tzinfo is not None and (options.recorded_in or not moment.utcoffset()):
        setting = how_to_set("timezone", '"Asia/Seoul"')
        raise TimestampError(f"is in {moment.tzname()}. To name the city's own zone, {setting}.")
    return moment.toordinal() * DAY_S + moment.hour * 3600 + moment.minute * 60 + moment.second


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
