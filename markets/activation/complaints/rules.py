"""How far an activation really was from its record, and whether that is enough for a complaint."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from markets.activation.energy.rules.profiles import Profile, block_energy
from portal.rules.citations import SECTION_8
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import HOUR, QUARTER, Period, Week, day_of, floor, label, legal
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refusal, gettext_noop

MINUTE = timedelta(minutes=1)
_PER_HOUR = gettext_noop("per hour and bid")

# Later terms have no such complaint: a participant disputes the settlement line instead.
TIME_ABOVE: Figure[timedelta | None] = Figure(
    "mfrr.complaint.time",
    gettext_noop("Deviation in time above which an activation's record can be complained of"),
    5 * MINUTE,
    _PER_HOUR,
    SECTION_8,
    {"2025": (None, "101(3)")},
)
ENERGY_ABOVE: Figure[Decimal | None] = Figure(
    "mfrr.complaint.energy",
    gettext_noop("Deviation in energy above which an activation's record can be complained of"),
    Decimal(5),
    gettext_noop("MWh per hour and bid"),
    SECTION_8,
    {"2025": (None, "101(3)")},
)
# The text says "office hours".
DEADLINE: Figure[time | None] = Figure(
    "mfrr.complaint.deadline",
    gettext_noop("Last time for a complaint about an activation's record"),
    time(16),
    gettext_noop("on the Monday after the week"),
    SECTION_8,
    {"2025": (None, "101(3)")},
)


class Deviation(NamedTuple):
    hour: datetime
    length: timedelta
    mwh: Decimal

    @property
    def minutes(self) -> Decimal:
        return round(Decimal(str(self.length / MINUTE)), 2)


def deadline(day: date, terms: Edition) -> datetime | None:
    """None where the terms have no such complaint."""
    clock = terms[DEADLINE]
    return None if clock is None else legal((Week.of(day) + 1).monday, clock)


def span(blocks: Sequence[Profile]) -> Period:
    return Period(min(block.start for block in blocks), max(block.end for block in blocks))


def retimed(blocks: Sequence[Profile], actual: Period) -> list[Profile]:
    """The blocks of one unbroken activation, had it run as `actual`. One that falls outside keeps no length."""
    recorded, found = span(blocks), []
    for block in blocks:
        start = actual.start if block.start == recorded.start else max(block.start, actual.start)
        end = actual.end if block.end == recorded.end else min(block.end, actual.end)
        found.append(replace(block, start=start, end=end) if start < end else replace(block, end=block.start))
    return found


def deviations(blocks: Sequence[Profile], actual: Period) -> list[Deviation]:
    """By hour. A late start and an early stop add up, and so do an early start and an early stop."""
    lengths: dict[datetime, timedelta] = defaultdict(timedelta)
    recorded = span(blocks)
    for part in (*_outside(recorded, actual), *_outside(actual, recorded)):
        for hour in Period(floor(part.start, HOUR), part.end + HOUR).starts(HOUR):
            if within := part.intersection(Period(hour, hour + HOUR)):
                lengths[hour] += within.end - within.start
    energy: dict[datetime, Decimal] = defaultdict(Decimal)
    for before, after in zip(blocks, retimed(blocks, actual), strict=True):
        old, new = Period(before.start, before.end), Period(after.start, after.end)
        for part in (*_outside(old, new), *_outside(new, old)):
            for quarter, mwh in block_energy(Profile(before.mw, part.start, part.end)).items():
                energy[floor(quarter, HOUR)] += mwh
    return [Deviation(hour, lengths[hour], energy.get(hour, ZERO)) for hour in sorted(lengths)]


def _outside(period: Period, other: Period) -> list[Period]:
    parts = (Period(period.start, min(period.end, other.start)), Period(max(period.start, other.end), period.end))
    return [part for part in parts if part.start < part.end]


def faults(blocks: Sequence[Profile], bids: Period, actual: Period, terms: Edition, at: datetime) -> Iterator[Refusal]:
    """`bids` is the quarters of the activated bids. The last of them may run on through the next."""
    closes, article = deadline(day_of(bids.start), terms), terms.article(DEADLINE)
    time_above, energy_above = terms[TIME_ABOVE], terms[ENERGY_ABOVE]
    if closes is None or time_above is None or energy_above is None:
        message = gettext_noop("The terms of %(edition)s have no such complaint. Dispute the settlement line instead")
        yield Refusal(message, {"edition": terms.name}, article)
    elif at >= closes:
        yield Refusal(gettext_noop("The time for a complaint ran out at %(time)s"), {"time": label(closes)}, article)
    elif at < max(span(blocks).end, actual.end):
        yield Refusal(gettext_noop("Until the activation has ended, call the control room instead"), article=article)
    elif actual.end <= actual.start:
        yield Refusal(gettext_noop("It must have stopped after it started"), column="end")
    elif actual.start < bids.start or actual.end > bids.end + QUARTER:
        message = gettext_noop("This bid's activation can only have run between %(first)s and %(last)s")
        args = {"first": label(bids.start), "last": label(bids.end + QUARTER)}
        yield Refusal(message, args, "7.2", column="start" if actual.start < bids.start else "end")
    else:
        found = deviations(blocks, actual)
        if not any(one.length > time_above or one.mwh > energy_above for one in found):
            message = gettext_noop(
                "A complaint needs a deviation of more than %(minutes)s minutes or %(mwh)s MWh in one hour. "
                "This one is at most %(found_minutes)s minutes and %(found_mwh)s MWh"
            )
            args = {
                "minutes": str(time_above // MINUTE),
                "mwh": plain(energy_above),
                "found_minutes": plain(max((one.minutes for one in found), default=ZERO)),
                "found_mwh": plain(max((one.mwh for one in found), default=ZERO)),
            }
            yield Refusal(message, args, terms.article(TIME_ABOVE))
