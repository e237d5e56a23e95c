"""The times of a log's orders, on the city's clock."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from locker_gym.arrays import Array
from locker_gym.errors import InputError
from locker_gym.scenarios.order_logs.rows import LogRows
from locker_gym.scenarios.tables import timestamps
from locker_gym.scenarios.tables.numbers import is_missing
from locker_gym.scenarios.tables.times import parse_time_of_day
from locker_gym.scenarios.tables.timestamps import DAY_S, LEAP_YEAR, TimestampError

_EPOCH = datetime.datetime(1970, 1, 1)
# Systems write 1900, 1970 or 9999 where they have no date.
YEARS = range(1971, 2100)
_MINUTES = re.compile(r"(?<![\d+:-])\d\d?:([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SHORTEST_BREAK_DAYS = 120


@dataclass(frozen=True)
class TimeSettings:
    """The user's answers to what the times leave open."""

    year: int | None
    date_order: str | None
    timezone: str | None

    def __post_init__(self) -> None:
        year = self.year
        if year is not None and (not isinstance(year, int | np.integer) or year not in YEARS):
            raise InputError(f"year must be from {YEARS[0]} to {YEARS[-1]}, not {year!r}.")
        timestamps.check_date_order(self.date_order)
        timestamps.check_zone("timezone", self.timezone)


class Times(NamedTuple):
    """(rows,) a column of times, as it is written. NaN stands for a part that a cell lacks.

    Attributes:
        day: days since 1970.
        offset: the seconds by which its zone is ahead of UTC.
        cause: why a cell cannot be read; empty if it can.
    """

    day: Array
    seconds: Array
    offset: Array
    cause: Array

    @property
    def blank(self) -> Array:
        return np.asarray(np.isnan(self.day) & np.isnan(self.seconds) & (self.cause == ""))


class TimeReader:
    """Reads a log's columns of times, in which all dates have one order and one first year."""

    def __init__(self, log: LogRows, settings: TimeSettings) -> None:
        self._log, self._settings = log, settings
        self._order = settings.date_order
        self._first_day: tuple[int, int] | None = None

    def order_times(self) -> tuple[Array, Array]:
        """(rows,) each order's day since 1970 and seconds after midnight. Bad rows are left out."""
        log = self._log
        roles: list[str] = [role for role in ("date", "time") if role in log.cells]
        role, times = roles[-1], self._column(roles[-1], is_clock=len(roles) == 2)
        undated = np.isnan(times.day) & ~np.isnan(times.seconds)
        blank, bad_date = times.blank, np.zeros_like(undated)
        if len(roles) == 2 and undated.any():
            dates = self._column("date")
            blank, bad_date = blank | (undated & dates.blank), undated & (dates.cause != "")
            cause = np.where(bad_date, dates.cause, times.cause)
            times = times._replace(day=np.where(undated, dates.day, times.day), cause=cause)
        log.leave_out(blank, "with no time", lambda i: f"{log.quoted(roles, i)} has no value.")
        name = log.layout.hints.how_to_name
        log.leave_out(
            times.cause != "",
            "with a time that cannot be read",
            lambda i: f"{log.quoted('date' if bad_date[i] else role, i)} {times.cause[i]}",
            f"Correct them, or {name(role)} for another column.",
        )
        log.leave_out(
            np.isnan(times.day),
            "with no date",
            lambda i: f"{log.quoted(role, i)} has no date.",
            f"If another column has the dates, {name('date')}.",
        )
        log.leave_out(
            np.isnan(times.seconds) | (not times.seconds[log.kept].any()),
            "with no time of day",
            lambda i: f"{log.quoted(role, i)} has only a date.",
            f"If another column has the times, {name('time')}.",
        )
        day, seconds = np.divmod(self._local(role, times), DAY_S)
        first = int(log.kept.argmax())
        read = _EPOCH + datetime.timedelta(days=day[first], seconds=seconds[first])
        log.notes.append(
            f"For example, {log.quoted(roles, first)} is {read.day} {read:%B %Y, %H:%M:%S}."
        )
        return day, seconds

    def limits(self, role: str, day: Array) -> Array:
        """(rows,) ``ready`` or ``due``, in seconds after the midnight that begins ``day``."""
        log, times = self._log, self._column(role, is_clock=True, past_midnight=True)
        named = "window" if log.layout.columns.get("window") == log.layout.columns[role] else role
        log.leave_out(
            times.cause != "",
            f"with a {named} that cannot be read",
            lambda i: f"{log.quoted(role, i)} {times.cause[i]}",
            f"Correct them, or {log.layout.hints.how_to_name(named, '')} to do without.",
        )
        dated = ~np.isnan(times.day)
        # A date alone, which a spreadsheet gives as its midnight, stands for the whole day.
        whole_day = dated & (np.isnan(times.seconds) | (not (times.seconds[dated] > 0).any()))
        seconds = np.where(whole_day, DAY_S * (role == "due"), times.seconds)
        offset = np.where(whole_day, np.nan, times.offset)
        full = Times(np.where(dated, times.day, day), seconds, offset, times.cause)
        return np.asarray(self._local(role, full) - day * DAY_S)

    def _column(self, role: str, *, is_clock: bool = False, past_midnight: bool = False) -> Times:
        codes, texts = self._log.cells[role]
        if is_clock and role == "time":
            # 5 is five past midnight only among times such as 905.
            is_hhmm = any(len(text) in (3, 4) and text.isdecimal() for text in texts)
            texts = [
                text if _MINUTES.match(text) else timestamps.spelled_clock(text, is_hhmm=is_hhmm)
                for text in texts
            ]
        # A log has a million distinct times, but few distinct hours.
        hours, within = zip(*map(_hour_and_rest, texts), strict=True)
        hour_codes, distinct_hours = pd.factorize(np.array(hours, object))
        parts = [_parts(hour, past_midnight) for hour in distinct_hours]
        dates, seconds, offsets, causes = zip(*parts, strict=True)
        at = hour_codes[codes]
        date_codes, distinct_dates = pd.factorize(np.array(dates, object))
        days, date_causes = self._days(role, distinct_dates.tolist(), date_codes[at])
        cause = np.where(
            np.array(causes, object) == "", date_causes[date_codes], np.array(causes, object)
        )
        clock = np.array(seconds)[at] + np.array(within)[codes]
        return Times(days[date_codes][at], clock, np.array(offsets)[at], cause[at])

    def _days(self, role: str, dates: list[str], codes: Array) -> tuple[Array, Array]:
        """Each distinct date in days since 1970, and why it cannot be read."""
        log = self._log
        counts = np.bincount(codes[log.kept], minlength=len(dates))
        order = self._order or self._shown_order(role, dates, codes, counts)
        days, causes = np.full(len(dates), np.nan), np.full(len(dates), "", object)
        yearless = {}
        for code, date in enumerate(dates):
            try:
                try:
                    if date:
                        days[code] = _day(timestamps.parse_date(date, order))
                except timestamps.NoYearError:
                    yearless[code] = timestamps.parse_date(date, order, LEAP_YEAR)
            except TimestampError as error:
                causes[code] = str(error)
        year = self._settings.year
        if year is None and counts[list(yearless)].sum() > counts[~np.isnan(days)].sum():
            record = int(np.argmax(np.isin(codes, list(yearless)) & log.kept))
            raise log.error(record, f"{log.quoted(role, record)} has no year. Pass --year YEAR.")
        if yearless and year is not None and self._first_day is None:
            self._first_day = _first_day([day for code, day in yearless.items() if counts[code]])
            turns = any((day.month, day.day) < self._first_day for day in yearless.values())
            log.notes.append(
                f"The dates have no year, so they are read in {year}"
                + f", and after New Year in {year + 1}" * turns
                + "."
            )
        for code, day in yearless.items():
            try:
                if year is None or self._first_day is None:
                    raise ValueError
                days[code] = _day(day.replace(year + ((day.month, day.day) < self._first_day)))
            except ValueError:
                causes[code] = "has no year." if year is None else f"is not a date in {year}."
        return days, causes

    def _shown_order(self, role: str, dates: list[str], codes: Array, counts: Array) -> str:
        """The order of day, month and year under which most rows have a date."""
        log = self._log
        readings = [timestamps.possible_dates(date, LEAP_YEAR) for date in dates]
        readable: Counter[str] = Counter()
        for reading, count in zip(readings, counts, strict=True):
            readable.update(dict.fromkeys(reading, count))
        orders = [
            one
            for one in timestamps.DATE_ORDERS
            if readable[one] == max(readable.values(), default=0)
        ]
        # 14/05/24 and 15/05/24 are a day apart, and not a year.
        spans = {
            one: np.ptp([reading[one].toordinal() for reading in readings if one in reading] or [0])
            for one in orders
        }
        order, *others = (one for one in orders if spans[one] < max(10 * min(spans.values()), 365))
        against = np.array([bool(reading) and order not in reading for reading in readings])
        if counts[against].sum() > max(counts.sum() / 50, 1):
            others = list(timestamps.DATE_ORDERS)  # The file has dates in two orders.
        for code, reading in enumerate(readings):
            rivals = {one: reading[one] for one in (order, *others) if one in reading}
            if counts[code] and len(set(rivals.values())) > 1:
                record = int(np.argmax((codes == code) & log.kept))
                if order not in timestamps.possible_dates(dates[code]):  # it has no year
                    rivals.pop("ymd", None)
                    year = self._settings.year or LEAP_YEAR
                    rivals = {one: day.replace(year) for one, day in rivals.items()}
                doubt = timestamps.UnsettledOrderError(rivals)
                raise log.error(
                    record,
                    f"{log.quoted(role, record)} {doubt} To say which, pass --date-order "
                    f"{' or '.join(rivals)}.",
                )
        if any(
            len(reading) < 3 or len(set(reading.values())) > 1 for reading in readings if reading
        ):
            self._order = order
            log.notes.append(f"The dates are read with the {_ORDER_NAMES[order]}, as they show.")
        return order

    def _local(self, role: str, times: Times) -> Array:
        """(rows,) seconds since 1970 on the city's clock."""
        log, zone = self._log, self._settings.timezone
        clock = times.day * DAY_S + times.seconds
        zoned = log.kept & ~np.isnan(clock + times.offset)
        if not zoned.any():
            return np.asarray(clock)
        offsets = times.offset[zoned]
        if zone is not None:
            moments = pd.DatetimeIndex((clock[zoned] - offsets).astype("datetime64[s]"), tz="UTC")
            clock[zoned] = (
                moments.tz_convert(zone).tz_localize(None).as_unit("s").to_numpy().astype(float)
            )
            log.notes.append(f"The times under '{log.heading(role)}' are converted to {zone}.")
        elif not offsets.all() or np.ptp(offsets) > 3600:  # Summer time shifts a zone by an hour.
            odd = times.offset == 0 if not offsets.all() else times.offset != offsets[0]
            record = int(np.argmax(zoned & odd))
            which = "another zone than the first row" if offsets.all() else "UTC"
            raise log.error(
                record,
                f"{log.quoted(role, record)} is in {which}. To name the city's own time zone, pass "
                "--timezone, as in --timezone Asia/Seoul.",
            )
        else:
            log.notes.append(
                f"The times under '{log.heading(role)}' state a zone, which is taken to be the "
                "city's. If it is not, pass --timezone."
            )
        return np.asarray(clock)


def _hour_and_rest(text: str) -> tuple[str, int]:
    """A time such as ``18:05`` in the same spelling but on the hour, and the seconds taken off."""
    if (clock := _MINUTES.search(text)) is None:
        return text, 0
    hour = f"{text[: clock.start(1)]}{'00:00' if clock[2] else '00'}{text[clock.end() :]}"
    return hour, int(clock[1]) * 60 + round(float((clock[2] or "0").replace(",", ".")))


def _parts(text: str, past_midnight: bool) -> tuple[str, float, float, str]:
    """A cell's date, seconds and offset, and why it cannot be read."""
    if is_missing(text):
        return "", np.nan, np.nan, ""
    try:
        if past_midnight and re.fullmatch(
            r"\d\d:00(:00)?|0[.,]\d+|\d days?,? .*|(1899|1900)-.*", text
        ):
            return "", parse_time_of_day(text), np.nan, ""
        plain = text if re.fullmatch(r"\d{5}[.,]\d+", text) else timestamps.plain_digits(text)
        date, seconds, zone = timestamps.split_timestamp(plain)
    except TimestampError as error:
        return "", np.nan, np.nan, str(error)
    offset = np.nan if zone is None else zone.utcoffset(None).total_seconds()
    return date, np.nan if seconds is None else seconds, offset, ""


def _day(date: datetime.datetime) -> int:
    if date.year not in YEARS:
        raise TimestampError(f"is in the year {date.year}.")
    return (date - _EPOCH).days


def _first_day(dates: list[datetime.datetime]) -> tuple[int, int]:
    """The month and day on which a log with no years begins: after its one long break."""
    days = sorted(dates)
    gaps = np.diff([day.toordinal() for day in days])
    over_new_year = 366 - gaps.sum()
    if len(gaps) and gaps.max() > max(over_new_year, _SHORTEST_BREAK_DAYS):
        first = days[gaps.argmax() + 1]
        return first.month, first.day
    return 1, 1
