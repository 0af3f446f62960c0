"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo

from portal.reading.source import Cell, Spelling, as_text, bad_cell
from portal.rules.markettime import HOUR, LEGAL, YEARS
from portal.rules.refusals import Refused, gettext_noop

FINNISH = ZoneInfo("Europe/Helsinki")
# In this market "CET" means legal time all year, so it only picks an offset where the clocks change.
TIMEZONES: dict[str, tzinfo] = {"utc": UTC, "gmt": UTC, "cet": LEGAL, "eet": FINNISH, "wet": ZoneInfo("WET")}
_SUMMER = {"cest": timezone(2 * HOUR), "eest": timezone(3 * HOUR), "west": timezone(HOUR)}
_MONTH_NAMES = (
    "january januar",
    "february februar",
    "march mars",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september sept",
    "october oktober",
    "november",
    "december desember",
)
_MONTHS = {word: n for n, names in enumerate(_MONTH_NAMES, 1) for name in names.split() for word in (name, name[:3])}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun|man|tir|ons|tor|fre|lør|søn)[a-z]*\.?,? ")
_DAY_OR_MONTH_FIRST = re.compile(r"(?P<a>\d\d?)(?:/|-(?=\d\d?-\d{4}))(?P<b>\d\d?)[/-](?P<y>\d{4}|\d\d)(?!\d)")
_DATES = (
    re.compile(r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)(?!\d)"),
    re.compile(r"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?(?P<y>\d{4}|\d\d)(?!\d)"),
    _DAY_OR_MONTH_FIRST,
    re.compile(r"(?P<d>\d\d?)(?:\.|st|nd|rd|th)?[ -]?(?P<m>[a-z]{3,9})\.?,?[ -]?(?P<y>\d{4}|\d\d)(?![\d:])"),
    re.compile(r"(?P<m>[a-z]{3,9})\.? (?P<d>\d\d?)(?:st|nd|rd|th)?,? (?P<y>\d{4})"),
    re.compile(r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)"),
)
_CLOCK = re.compile(
    r"(?:[t/]|,? (?:kl\.? ?|at )?|)(?P<h>\d\d?)(?:[:.]?(?P<m>\d\d)(?:[:.]?(?P<s>\d\d)(?P<fraction>[.,]\d{1,9})?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:(?:utc|gmt)?(?P<sign>[-+])(?P<oh>[01]?\d)(?::?(?P<om>[0-5]\d))?|\(?(?P<zone>z|[a-z]{3,4})\)?)?"
)
_PLAIN = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d)?(?:Z|\+0\d:00)?", re.ASCII)
_EXCEL_DAYS = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?")
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (a reading of the clock, not an instant)
_LONGEST = 60
SKIPPED_HOUR = gettext_noop("“%(value)s” does not exist: the clocks skip that hour when summer time begins.")


@dataclass(frozen=True)
class Twice:
    """A time that the clocks show twice on the autumn night. Only the rows around it can tell which is meant."""

    first: datetime
    text: str

    @property
    def second(self) -> datetime:
        return self.first + HOUR

    def refused(self) -> Refused:
        message = gettext_noop(
            "“%(value)s” is ambiguous: that time comes twice on the night when summer time ends. "
            "Add the offset: %(first)s for the first, or %(second)s for the second."
        )
        first, second = (at.astimezone(LEGAL).isoformat(timespec="minutes") for at in (self.first, self.second))
        return bad_cell(message, self.text, first=first, second=second)


def read_time(cell: Cell, spelling: Spelling, *, ends_period: bool = False) -> datetime | Twice:
    wall, offset, name = _wall_clock(cell, spelling)
    zone = offset or TIMEZONES.get(name, spelling.timezone)
    first, second = wall.replace(tzinfo=zone).astimezone(UTC), wall.replace(tzinfo=zone, fold=1).astimezone(UTC)
    if spelling.summer and not (offset or name):
        return _in_summer_time(first, cell, zone, ends_period)
    if first == second:
        return first
    if first < second:
        return second if name else Twice(first, as_text(cell))
    # The hour before the spring change may be said to end at 02:00, since it holds no time that is skipped.
    if (ends_period or name) and not wall.minute and not wall.second:
        return first
    raise bad_cell(SKIPPED_HOUR, cell)


def _in_summer_time(instant: datetime, cell: Cell, zone: tzinfo, ends_period: bool) -> datetime:
    """Some programs say CEST all year, and some keep its offset all year, so a time in winter could be either."""
    if (instant - timedelta(seconds=ends_period)).astimezone(zone).dst():
        return instant
    message = gettext_noop("“%(value)s” is not in summer time, which the file states. Write CET/CEST, or an offset.")
    raise bad_cell(message, cell)


def read_day(cell: Cell, spelling: Spelling) -> date:
    wall, offset, name = _wall_clock(cell, spelling)
    if zone := offset or TIMEZONES.get(name):
        return wall.replace(tzinfo=zone).astimezone(LEGAL).date()
    return wall.date()


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """Whether 01/02/2026 is in February, where other dates in the file show it."""
    shown = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _DAY_OR_MONTH_FIRST.match(cell.strip())):
            a, b = int(match["a"]), int(match["b"])
            if (a > 12) != (b > 12):
                shown.add(a > 12)
    return shown.pop() if len(shown) == 1 else None


def _wall_clock(cell: Cell, spelling: Spelling) -> tuple[datetime, tzinfo | None, str]:
    """What the clock shows, with the offset or the name of the time zone if the cell gives one."""
    if isinstance(cell, str) and _PLAIN.fullmatch(cell):  # a year of quarters has 35,000 different ones
        with suppress(ValueError):
            stated = datetime.fromisoformat(cell)
            return stated.replace(tzinfo=None), stated.tzinfo, ""
    text = " ".join(as_text(cell)[: _LONGEST + 1].lower().replace("\u2212", "-").split())
    try:
        wall, offset, name = _split(_WEEKDAY.sub("", text), cell, spelling)
    except (ValueError, KeyError, OverflowError):
        message = gettext_noop("“%(value)s” is not a valid date or time. Write it like 2026-11-04 10:00.")
        raise bad_cell(message, cell) from None
    if wall.year not in YEARS:
        message = gettext_noop("“%(value)s” is outside the years %(first)s to %(last)s.")
        raise bad_cell(message, cell, first=YEARS[0], last=YEARS[-1])
    return wall, offset, name


def _split(text: str, cell: Cell, spelling: Spelling) -> tuple[datetime, tzinfo | None, str]:
    if _EXCEL_DAYS.fullmatch(text):  # a date cell that lost its format, and with it the digits below a minute
        return _EXCEL_EPOCH + timedelta(minutes=round(Decimal(text.replace(",", ".")) * 1440)), None, ""
    found = next(filter(None, (pattern.match(text) for pattern in _DATES)), None)
    if not found or len(text) > _LONGEST:
        raise ValueError(text)
    midnight = _midnight(found, cell, spelling)
    if not (rest := text[found.end() :]):
        return midnight, None, ""
    if not (clock := _CLOCK.fullmatch(rest)):
        raise ValueError(text)
    wall = midnight + _since_midnight(clock)
    if clock["sign"]:
        offset = timedelta(hours=int(clock["oh"]), minutes=int(clock["om"] or 0))
        # "2026-11-04 10:00-11:00" is more likely an hour of delivery than a time in the Pacific.
        is_span = clock["sign"] == "-" and not (rest.startswith("t") or clock["s"]) and midnight + offset > wall
        if offset > 14 * HOUR or is_span:
            raise ValueError(text)
        return wall, timezone(offset if clock["sign"] == "+" else -offset), ""
    name = "utc" if clock["zone"] == "z" else clock["zone"] or ""
    if name and name not in TIMEZONES:
        return wall, _SUMMER[name], ""
    return wall, None, name


def _midnight(found: re.Match[str], cell: Cell, spelling: Spelling) -> datetime:
    year = int(found["y"]) + (2000 if len(found["y"]) == 2 else 0)
    if found.re is _DAY_OR_MONTH_FIRST:
        a, b = int(found["a"]), int(found["b"])
        if spelling.day_first is None and a != b and 0 < a <= 12 and 0 < b <= 12:
            message = gettext_noop(
                "“%(value)s” is ambiguous: the day or the month may come first. Write %(one)s or %(other)s."
            )
            raise bad_cell(message, cell, one=f"{year}-{b:02}-{a:02}", other=f"{year}-{a:02}-{b:02}")
        day, month = (a, b) if a > 12 or (spelling.day_first and b <= 12) else (b, a)
    else:
        day, month = int(found["d"]), int(found["m"]) if found["m"].isdigit() else _MONTHS[found["m"]]
    return datetime(year, month, day)  # noqa: DTZ001


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock["h"]), int(clock["m"] or 0), int(clock["s"] or 0)
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(clock[0])
    # A spreadsheet that adds hours as fractions of a day arrives at 09:59:59.997.
    rounded = clock["fraction"] is not None and clock["fraction"][1] >= "5"
    return timedelta(hours=hour, minutes=minute, seconds=second + rounded)
