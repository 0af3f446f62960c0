"""When each auction takes bids."""

from collections.abc import Iterable
from datetime import date, datetime

from markets.capacity.models import Auction
from markets.capacity.rules.terms import MARKETS
from portal.clock import terms_for
from portal.rules.markettime import DAY, Period, day_of, days


def window(product: str, day: date) -> Period:
    return MARKETS[product].window(day, terms_for(day))


def open_days(product: str, at: datetime) -> list[date]:
    today = day_of(at)
    furthest = today + terms_for(today)[MARKETS[product].opens]
    return [day for day in days(today + DAY, furthest) if at in window(product, day)]


def next_gate(at: datetime) -> datetime:
    return min(window(product, open_days(product, at)[0]).end for product in MARKETS)


def lock(wanted: Iterable[tuple[date, str]]) -> list[Auction]:
    """The auctions of these days and products, locked until the transaction ends. Always in one order."""
    auctions = []
    for day, product in sorted(set(wanted)):
        auctions.append(Auction.objects.select_for_update(no_key=True).get_or_create(day=day, product=product)[0])
    return auctions
