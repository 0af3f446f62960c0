"""The dates of a tender, and the hours of its segments (Art. 47, 51)."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from itertools import combinations

from portal.rules.editions import Edition, Figure
from portal.rules.markettime import DAY, HOUR, LEGAL, Period, add_months, day_of, floor, label, legal
from portal.rules.refusals import Refusal, gettext_noop

NOTICE_MONTHS = Figure(
    "mfrr_d.capacity.notice",
    gettext_noop("From the invitation to the start of delivery, at least"),
    1,
    gettext_noop("months"),
    "47(2)(a)",
)
EARLIEST_GATE = Figure(
    "mfrr_d.capacity.earliest_gate",
    gettext_noop("From the gate to the start of delivery, at most"),
    10 * DAY,
    "",
    "47(1)(c)",
)
# A winner must still be able to bid its first quarter, whose gate closes 45 minutes ahead.
RESULT_LEAD = HOUR


@dataclass(frozen=True)
class SegmentPlan:
    """Hours of the clock on some weekdays. From 22 to 6 means a named day's first six hours and its last two."""

    name: str
    weekdays: Collection[int]
    first_hour: int
    last_hour: int
    volumes: Mapping[tuple[str, str], Decimal]  # MW by zone and direction

    def covers(self, weekday: int, hour: int) -> bool:
        length = (self.last_hour - self.first_hour) % 24 or 24
        return weekday in self.weekdays and (hour - self.first_hour) % 24 < length

    def hours(self, period: Period) -> list[datetime]:
        local = ((start, start.astimezone(LEGAL)) for start in period.starts(HOUR))
        return [start for start, clock in local if self.covers(clock.weekday(), clock.hour)]


# The terms leave the segments to each invitation. A first one starts from these.
USUAL_SEGMENTS = (
    SegmentPlan(gettext_noop("weekday days"), range(5), 6, 22, {}),
    SegmentPlan(gettext_noop("weekday nights"), range(5), 22, 6, {}),
    SegmentPlan(gettext_noop("weekends"), (5, 6), 0, 24, {}),
)


def month_period(month: date) -> Period:
    return Period(legal(month), legal(add_months(month, 1)))


def name_of(month: date) -> str:
    # The letter keeps a spreadsheet from taking the name for a date.
    return f"D-{month:%Y-%m}"


def earliest_month(at: datetime, terms: Edition) -> date:
    """An invitation on 1 November is in time for December; one on 2 November, for January."""
    return add_months(day_of(at) - DAY, terms[NOTICE_MONTHS] + 1)


def check_month(month: date, existing: Collection[date], at: datetime, terms: Edition) -> Iterator[Refusal]:
    earliest, args = earliest_month(at, terms), {"month": f"{month:%Y-%m}"}
    neighbours = {add_months(month, -1), add_months(month, 1)}
    if month.day != 1:
        message = gettext_noop("Delivery lasts one calendar month, so give that month's first day")
        yield Refusal(message, article="47(2)(b)", column="month")
    elif month in existing:
        yield Refusal(gettext_noop("%(month)s has a tender already"), args, "47(2)(c)", column="month")
    elif month < earliest:
        message = gettext_noop("The invitation must leave a month before delivery. The earliest month is %(month)s")
        yield Refusal(message, {"month": f"{earliest:%Y-%m}"}, terms.article(NOTICE_MONTHS), column="month")
    elif existing and month != earliest and neighbours.isdisjoint(existing):
        message = gettext_noop("The months must follow one another, and %(month)s would leave a gap")
        yield Refusal(message, args, "47(2)(c)", column="month")


def check_gate(start: datetime, closes_at: datetime, terms: Edition) -> Iterator[Refusal]:
    if closes_at < (earliest := legal(day_of(start) - terms[EARLIEST_GATE])):
        message = gettext_noop("The gate closes at most %(days)s days before delivery: %(earliest)s or later")
        args = {"days": terms[EARLIEST_GATE].days, "earliest": label(earliest)}
        yield Refusal(message, args, terms.article(EARLIEST_GATE), column="closes_at")


def check_order(start: datetime, closes_at: datetime, binding_until: datetime, at: datetime) -> Iterator[Refusal]:
    if closes_at <= at:
        yield Refusal(gettext_noop("The gate must lie in the future"), article="47(1)(c)", column="closes_at")
    if not closes_at < binding_until <= start - RESULT_LEAD:
        message = gettext_noop("Bids must stay binding beyond the gate, and the result must be known by %(latest)s")
        yield Refusal(message, {"latest": label(start - RESULT_LEAD)}, "47(4)", column="binding_until")


def check_extra(period: Period, month: Period) -> Iterator[Refusal]:
    whole = all(floor(edge, HOUR) == edge for edge in (period.start, period.end))
    if not (whole and month.start <= period.start < period.end <= month.end):
        message = gettext_noop("An extra purchase covers whole hours from %(start)s to %(end)s")
        yield Refusal(message, {"start": label(month.start), "end": label(month.end)}, "51", column="end")


def check_segments(plans: Sequence[SegmentPlan], period: Period, zones: Collection[str]) -> Iterator[Refusal]:
    if not plans:
        yield Refusal(gettext_noop("The invitation must buy a volume in at least one segment"), article="47(1)(b)")
    for plan in plans:
        args = {"segment": plan.name}
        if not plan.hours(period):
            yield Refusal(gettext_noop("The segment %(segment)s has no hour in the period"), args, "47(1)(b)")
        if not plan.volumes:
            yield Refusal(gettext_noop("The segment %(segment)s needs a volume to buy"), args, "47(1)(a)")
        if any(zone not in zones or mw <= 0 or mw % 1 for (zone, _direction), mw in plan.volumes.items()):
            message = gettext_noop("The segment %(segment)s must buy whole MW, in Norwegian zones")
            yield Refusal(message, args, "47(1)(a)")
    for one, other in combinations(plans, 2):
        args = {"one": one.name, "other": other.name}
        if one.name.casefold() == other.name.casefold():
            yield Refusal(gettext_noop("Two segments are called %(one)s"), args, "47(1)(b)")
        elif any(one.covers(day, hour) and other.covers(day, hour) for day in range(7) for hour in range(24)):
            yield Refusal(gettext_noop("The segments %(one)s and %(other)s share hours"), args, "47(1)(b)")
