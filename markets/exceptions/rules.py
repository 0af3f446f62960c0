"""The figures and articles of the exceptions, and the checks that they share."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

from portal.rules.editions import Figure
from portal.rules.markettime import DAY, HOUR, QUARTER, Period, day_of, days, floor, label
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop

LONGEST = 366 * DAY

DEVIATION_NOTICE = Figure(
    "disturbance.deviation_notice",
    gettext_noop("Notice of an mFRR-D deviation that earns the lower factor"),
    timedelta(hours=48),
    gettext_noop("before the quarter"),
    "57(1)(a)",
)


@dataclass(frozen=True)
class Articles:
    """Of one daily capacity market."""

    split: str
    price_basis: str  # also the right to reject a bid
    special: str
    extra: str
    fallback: str


ARTICLES: dict[str, Articles] = {
    Product.AFRR: Articles("19(4)", "20(7)", "21(1)", "21(2)", "22"),
    Product.MFRR: Articles("34(4)", "36(6)", "37(1)", "37(2)", "38"),
}


def check_period(period: Period) -> Iterator[Refusal]:
    if not period.start < period.end <= period.start + LONGEST:
        message = gettext_noop("The end must come after the start, by at most %(days)s days")
        yield Refusal(message, {"days": LONGEST.days}, column="end")


def check_within_day(period: Period, step: timedelta = HOUR) -> Iterator[Refusal]:
    for column, instant in (("start", period.start), ("end", period.end)):
        if floor(instant, step) != instant:
            yield Refusal(gettext_noop("This market trades whole hours"), article="10(1)", column=column)
    if not period.start < period.end or day_of(period.start) != day_of(period.end - QUARTER):
        yield Refusal(gettext_noop("The end must come after the start, within the same delivery day"), column="end")


def days_in(period: Period) -> list[date]:
    return days(day_of(period.start), day_of(period.end - QUARTER))


def span(period: Period) -> dict[str, object]:
    """For a message."""
    return {"start": label(period.start), "end": label(period.end)}
