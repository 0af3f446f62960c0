"""Market time. Instants are UTC; days and weeks are those of Norwegian legal time, which the terms call CET."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

LEGAL = ZoneInfo("Europe/Oslo")
STANDARD = timezone(timedelta(hours=1))  # Swedish standard time, in which FCR data is stamped all year
QUARTER = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
# Dates outside these years are typing errors, and arithmetic on year 1 or 9999 overflows.
YEARS = range(2000, 2100)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, order=True)
class Period:
    """Includes its start and excludes its end."""

    start: datetime
    end: datetime

    def __post_init__(self) -> None:
        # The two 02:15s of the autumn night compare equal in legal time.
        object.__setattr__(self, "start", self.start.astimezone(UTC))
        object.__setattr__(self, "end", self.end.astimezone(UTC))

    def __contains__(self, instant: datetime) -> bool:
        return self.start <= instant < self.end

    def overlaps(self, other: "Period") -> bool:
        return self.start < other.end and other.start < self.end

    def intersection(self, other: "Period") -> "Period | None":
        return Period(max(self.start, other.start), min(self.end, other.end)) if self.overlaps(other) else None

    def starts(self, step: timedelta) -> list[datetime]:
        """The start of each market period of this length."""
        return [self.start + n * step for n in range((self.end - self.start) // step)]


def legal(day: date, clock: time = time()) -> datetime:
    """The instant at which Norwegian clocks show this."""
    return datetime.combine(day, clock, LEGAL).astimezone(UTC)


@lru_cache(maxsize=8192)
def day_of(instant: datetime) -> date:
    return instant.astimezone(LEGAL).date()


def day_period(day: date) -> Period:
    return Period(legal(day), legal(day + DAY))


def hours(day: date) -> list[datetime]:
    """24 starts, or 23 or 25 when the clocks change."""
    return day_period(day).starts(HOUR)


def quarters(day: date) -> list[datetime]:
    return day_period(day).starts(QUARTER)


def days(first: date, last: date) -> list[date]:
    """From `first` to `last`, both included."""
    return [first + n * DAY for n in range((last - first).days + 1)]


def floor(instant: datetime, step: timedelta) -> datetime:
    """The start of the hour or quarter that holds this instant."""
    instant = instant.astimezone(UTC)
    return instant - (instant - _EPOCH) % step


def daily(clock: time, since: datetime, until: datetime) -> Iterator[datetime]:
    """Each time that the clocks show `clock`, after `since` and up to and including `until`."""
    for day in days(day_of(since), day_of(until)):
        if since < (instant := legal(day, clock)) <= until:
            yield instant


def iso(instant: datetime) -> str:
    """As the interfaces print times: 2026-11-04T09:00:00Z."""
    return instant.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def clock_label(instant: datetime) -> str:
    """Legal time of day; the hour that comes twice in autumn also names its offset."""
    local = instant.astimezone(LEGAL)
    twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime("%H:%M %Z" if twice else "%H:%M")


def label(instant: datetime) -> str:
    """As messages name an instant: 2026-11-04 10:00."""
    return f"{instant.astimezone(LEGAL):%Y-%m-%d} {clock_label(instant)}"


@dataclass(frozen=True, order=True)
class Week:
    """An ISO week."""

    monday: date

    @classmethod
    def of(cls, day: date) -> "Week":
        return cls(day - day.weekday() * DAY)

    @classmethod
    def parse(cls, text: str) -> "Week":
        match = re.fullmatch(r"(\d{4})-W(\d{2})", text)
        if not match or int(match[1]) not in YEARS:
            raise ValueError(f"{text!r} is not a week such as 2026-W45")
        return cls(date.fromisocalendar(int(match[1]), int(match[2]), 1))

    @property
    def days(self) -> list[date]:
        return days(self.monday, self.sunday)

    @property
    def sunday(self) -> date:
        return self.monday + 6 * DAY

    def __add__(self, weeks: int) -> "Week":
        return Week(self.monday + 7 * weeks * DAY)

    def __str__(self) -> str:
        return self.monday.strftime("%G-W%V")


def add_months(day: date, count: int) -> date:
    """The first day of a later or earlier month."""
    year, month = divmod(day.year * 12 + day.month - 1 + count, 12)
    return date(year, month + 1, 1)
