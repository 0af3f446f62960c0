"""The energy that crosses a border in each settlement period (Art. 4)."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction

from portal.rules.markettime import HOUR, QUARTER, floor
from settlement.tso.rules.money import rounded

RR, SCHEDULED, DIRECT, AFRR, NETTING = PROCESSES = ("RR", "mFRR scheduled", "mFRR direct", "aFRR", "netting")
ARTICLES = {RR: "4(2)", SCHEDULED: "4(3)", DIRECT: "4(4)", AFRR: "4(5)", NETTING: "4(6)"}
_TICK = timedelta(microseconds=1)


def energy(mw: Decimal, length: timedelta) -> Decimal:
    return rounded(Fraction(mw) * Fraction(length // _TICK, HOUR // _TICK), 6)


def pieces(start: datetime, end: datetime) -> Iterator[tuple[datetime, datetime]]:
    """Cut at each whole quarter."""
    while start < end:
        cut = min(end, floor(start, QUARTER) + QUARTER)
        yield start, cut
        start = cut


def direct_end(start: datetime) -> datetime:
    return floor(start, QUARTER) + 2 * QUARTER


def direct_split(mw: Decimal, start: datetime) -> list[tuple[datetime, Decimal]]:
    """The next quarter gets 15 minutes at full power, and the first gets the rest (Art. 4(4))."""
    first, later = floor(start, QUARTER), energy(mw, QUARTER)
    return [(first, energy(mw, direct_end(start) - start) - later), (first + QUARTER, later)]
