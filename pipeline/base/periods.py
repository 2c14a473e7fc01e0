"""Calendar months and half-years, and the UTC instants that the store holds."""

import calendar
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cache, cached_property
from zoneinfo import ZoneInfo

from pipeline.base.errors import UsageError


@dataclass(frozen=True, order=True)
class Month:
    year: int
    number: int

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.year, day.month)

    @classmethod
    def parse(cls, text: str) -> "Month":
        match = re.fullmatch(r"((?:19|2[01])\d\d)-(0?[1-9]|1[0-2])", text.strip())
        if not match:
            raise UsageError(f"{text!r} is not a month. Write it as YYYY-MM, for example 2026-03.")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def __add__(self, months: int) -> "Month":
        year, index = divmod(self.year * 12 + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def __sub__(self, months: int) -> "Month":
        return self + -months

    @property
    def name(self) -> str:
        return f"{calendar.month_name[self.number]} {self.year}"

    @property
    def first_day(self) -> date:
        return date(self.year, self.number, 1)

    @cached_property
    def last_day(self) -> date:
        return date(self.year, self.number, calendar.monthrange(self.year, self.number)[1])

    @property
    def days(self) -> list[date]:
        return list(_days_of(self))

    def through(self, last: "Month") -> list["Month"]:
        return [self + offset for offset in range((last.year - self.year) * 12 + last.number - self.number + 1)]


@cache
def _days_of(month: Month) -> tuple[date, ...]:
    return tuple(days_from(month.first_day, month.last_day))


@dataclass(frozen=True, order=True)
class HalfYear:
    year: int
    number: int

    @classmethod
    def of(cls, month: Month) -> "HalfYear":
        return cls(month.year, 1 if month.number <= 6 else 2)

    @staticmethod
    def fits(text: str) -> bool:
        """Return whether a period is written as a half-year rather than a month."""
        return bool(re.match(r"\s*\d{4}-?[Hh]", text))

    @classmethod
    def parse(cls, text: str) -> "HalfYear":
        match = re.fullmatch(r"((?:19|2[01])\d\d)-?[Hh]([12])", text.strip())
        if not match:
            raise UsageError(f"{text!r} is not a half-year. Write it as YYYY-H1 or YYYY-H2.")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.year}-H{self.number}"

    @property
    def name(self) -> str:
        return f"{'January to June' if self.number == 1 else 'July to December'} {self.year}"

    @property
    def months(self) -> list[Month]:
        first = Month(self.year, 6 * self.number - 5)
        return first.through(first + 5)


def as_period(text: str) -> Month | HalfYear:
    return HalfYear.parse(text) if HalfYear.fits(text) else Month.parse(text)


def days_from(first: date, last: date) -> list[date]:
    """Return every day from first to last, both included."""
    return [date.fromordinal(ordinal) for ordinal in range(first.toordinal(), last.toordinal() + 1)]


def add_months(day: date, months: int) -> date:
    """Calendar months, clamped: 30 November + 3 is the last day of February."""
    last = (Month.of(day) + months).last_day
    return last.replace(day=min(day.day, last.day))


def as_day(value: date | str) -> date:
    if isinstance(value, datetime):
        return value.date()
    try:
        day = value if isinstance(value, date) else date.fromisoformat(value.strip())
    except ValueError:
        day = date.min
    if not 1900 <= day.year < 2200:
        raise UsageError(f"'{value}' is not a date. Write it as YYYY-MM-DD, for example 2026-03-31.")
    return day


def as_instant(value: datetime | str, zone: ZoneInfo, *, end_of_day: bool = False) -> datetime:
    """Return a typed time as a UTC instant.

    Without an offset it is plant time; a bare date is the day's start or end.
    """
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value.strip())
    except ValueError:
        moment = datetime.min
    if not 1900 <= moment.year < 2200:
        raise UsageError(f"'{value}' is not a time. Write it as YYYY-MM-DD or YYYY-MM-DDTHH:MM.")
    if end_of_day and isinstance(value, str) and len(value.strip()) <= len("YYYY-MM-DD"):
        moment += timedelta(days=1)
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def last_day_of_run(end: datetime, zone: ZoneInfo) -> date:
    """A run that ends at midnight has the day before as its last day."""
    return (end.astimezone(UTC) - timedelta(microseconds=1)).astimezone(zone).date()
