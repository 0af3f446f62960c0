"""When each auction takes bids."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime

from markets.capacity.models import Auction
from markets.capacity.rules.terms import MARKETS
from portal.calendar.clock import terms_for
from portal.rules.markettime import DAY, Period, day_of, days


def windows(product: str, wanted: Sequence[date]) -> dict[date, Period]:
    """As the terms have them, or as staff have extended them."""
    put_off = Auction.objects.filter(product=product, day__in=wanted, extended_to__isnull=False)
    extended = dict(put_off.values_list("day", "extended_to"))
    usual = {day: MARKETS[product].window(day, terms_for(day)) for day in wanted}
    return {day: Period(period.start, extended.get(day) or period.end) for day, period in usual.items()}


def window(product: str, day: date) -> Period:
    return windows(product, [day])[day]


def open_days(product: str, at: datetime) -> list[date]:
    today = day_of(at)
    furthest = today + terms_for(today)[MARKETS[product].opens]
    return [day for day, period in windows(product, days(today + DAY, furthest)).items() if at in period]


def next_gate(at: datetime) -> datetime:
    return min(window(product, open_days(product, at)[0]).end for product in MARKETS)


def lock(wanted: Iterable[tuple[date, str]]) -> list[Auction]:
    """The auctions of these days and products, locked until the transaction ends. Always in one order."""
    auctions = []
    for day, product in sorted(set(wanted)):
        auctions.append(Auction.objects.select_for_update(no_key=True).get_or_create(day=day, product=product)[0])
    return auctions
