"""The times of speed records, on the city's clock."""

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
    spelled_clock,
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
    date, clock = plain_digits(date), spelled_clock(clock, is_hhmm=is_hhmm)
    if re.match(r"\d+[-/.] ?\d+[-/.] ?\d+[.,]?[ T]|\d{8}", clock):
        return clock  # It has a date of its own.
    return re.sub(r"[ T]0?0:00(:00)?$", "", date) + " " + clock
