"""The time of a sample in a log. Unlike a market period's start, it may have fractions of a second."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from portal.reading.cells import Parser
from portal.reading.dates import Twice, read_time
from portal.reading.source import Cell, Spelling, as_text, bad_cell
from portal.rules.markettime import STANDARD, YEARS
from portal.rules.refusals import gettext_noop

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d{1,6})?(?:Z|[-+]\d\d:\d\d)?")
_FRACTION = re.compile(r"(?<=\d\d[:.]\d\d[:.]\d\d)[.,](\d{1,9})(?=$|[-+ zZ])")
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d{1,9})?)")
_SECONDS = re.compile(r"-?\d{1,10}(?:[.,]\d{1,20})?")


def millis(instant: datetime) -> int:
    return (instant - EPOCH) // MILLISECOND


def instant_of(ms: int) -> datetime:
    return EPOCH + int(ms) * MILLISECOND


def _stamp(cell: Cell, spelling: Spelling) -> datetime:
    text = as_text(cell)
    if _ISO.fullmatch(text) and spelling.timezone is STANDARD and int(text[:4]) in YEARS:
        try:  # most of a long log's time goes here
            instant = datetime.fromisoformat(text)
            return (instant if instant.tzinfo else instant.replace(tzinfo=STANDARD)).astimezone(UTC)
        except ValueError:
            pass
    if _SECONDS.fullmatch(text):  # the table reader would take a date cell's number, rounded to the minute
        raise bad_cell(gettext_noop("“%(value)s” is not a date and time. Write it like 2026-11-04 10:00:05."), cell)
    fraction = _FRACTION.search(text)
    found = read_time(_FRACTION.sub("", text), spelling)
    if isinstance(found, Twice):
        raise found.refused()
    return found + int(fraction[1].ljust(3, "0")[:3]) * MILLISECOND if fraction else found


def _stopwatch(cell: Cell, spelling: Spelling) -> datetime:
    text = as_text(cell)
    if _SECONDS.fullmatch(text):
        return instant_of(round(Decimal(text.replace(",", ".")) * 1000))
    if clock := _CLOCK.fullmatch(text):
        seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + Decimal(clock[3].replace(",", "."))
        return instant_of(round(seconds * 1000))
    return _stamp(cell, spelling)


STAMP = Parser(_stamp, "time")
STOPWATCH = Parser(_stopwatch, "time")  # also a time of day or a number of seconds, which count from EPOCH
