"""The figures and articles of the exceptions, and the checks that they share."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import ROUND_CEILING, Decimal

from portal.rules.editions import Figure
from portal.rules.markettime import DAY, HOUR, QUARTER, Period, day_of, days, floor, label
from portal.rules.numbers import CENT, ZERO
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
    bottleneck: str
    price_basis: str  # also the right to reject a bid
    special: str
    extra: str
    fallback: str


ARTICLES: dict[str, Articles] = {
    Product.AFRR: Articles("19(4)", "20(4)", "20(7)", "21(1)", "21(2)", "22"),
    Product.MFRR: Articles("34(4)", "36(3)", "36(6)", "37(1)", "37(2)", "38"),
}
ENERGY_SPLIT: dict[str, str] = {Product.MFRR: "62(8)", Product.MFRR_D: "78(7)"}
ENERGY_PRICE_BASIS: dict[str, str] = {Product.MFRR: "63(5)", Product.MFRR_D: "79(7)"}
TENDER_SPLIT, TENDER_PRICE_BASIS = "48(2)", "50(6)"


@dataclass(frozen=True)
class Claim:
    """What a bid asks of the room at a station group: an hour, or all the hours of a block."""

    places: Sequence[Hashable]
    mw: Decimal
    min_mw: Decimal
    curve: str = ""


def fit(claims: Sequence[Claim], room: Mapping[Hashable, Decimal]) -> list[Decimal]:
    """The whole MW that each keeps, when served in this order. A place without `room` has no limit.

    At most one bid of a curve is accepted, so they can use the same room.
    """
    left, kept = {place: max(mw, ZERO) // 1 for place, mw in room.items()}, []
    largest: dict[tuple[Hashable, str], Decimal] = {}
    for claim in claims:
        shared = {place: largest.get((place, claim.curve), ZERO) for place in claim.places if place in left}
        mw = min([claim.mw, *(left[place] + used for place, used in shared.items())])
        kept.append(mw := mw if mw >= claim.min_mw else ZERO)
        for place, used in shared.items():
            left[place] -= max(mw - used, ZERO)
            if claim.curve:
                largest[place, claim.curve] = max(mw, used)
    return kept


def least_price(bid_price: Decimal, corrected_hours: int, other_hours: Sequence[Decimal]) -> Decimal:
    """What an accepted bid must get in the corrected hours, to be paid as much as it asked (Art. 20(5), 36(4)).

    `other_hours` are the prices that a block is paid in the rest of its hours.
    """
    lacking = bid_price * (corrected_hours + len(other_hours)) - sum(other_hours, ZERO)
    return (lacking / corrected_hours).quantize(CENT, ROUND_CEILING)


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
