"""What several of FCR's services ask: which gates are open, and what each portfolio has offered and owes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from django.db.models import QuerySet, Sum

from markets.bidding.hourly import slots_of
from markets.fcr.models import Auction, Bid, BidHour
from markets.fcr.rules.offers import Offer
from markets.fcr.rules.terms import OPENS, STAGES
from markets.obligations import ledger
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import DAY, Period, day_of, days
from portal.rules.tsos import SWEDEN
from qualification.units.models import Portfolio
from qualification.units.rules.terms import PRODUCTS

Place = tuple[int, str, datetime]  # a portfolio's id, a product and an hour
Volumes = defaultdict[Place, Decimal]


def tsos() -> QuerySet[Organisation]:
    return Organisation.objects.filter(tso=None, country=SWEDEN)


def window(stage: str, day: date) -> Period:
    return STAGES[stage].window(day, terms_for(day))


def open_days(stage: str, at: datetime) -> list[date]:
    today = day_of(at)
    return [day for day in days(today + DAY, today + terms_for(today)[OPENS]) if at in window(stage, day)]


def next_gate(at: datetime) -> datetime:
    return min(window(stage, open_days(stage, at)[0]).end for stage in STAGES)


def lock(wanted: Iterable[tuple[date, str, str]]) -> dict[tuple[date, str, str], Auction]:
    """By day, stage and product, locked until the transaction ends. Always in one order, and after any party."""
    auctions = Auction.objects.select_for_update(no_key=True)
    return {key: auctions.get_or_create(day=key[0], stage=key[1], product=key[2])[0] for key in sorted(set(wanted))}


def portfolios(party: Organisation) -> dict[tuple[str, str], Portfolio]:
    return {(one.zone, one.side): one for one in Portfolio.objects.filter(party=party)}


def with_offers(bids: QuerySet[Bid]) -> list[tuple[Bid, Offer]]:
    """In order of receipt."""
    slots, pairs = slots_of(bids), []
    for bid in bids.select_related("auction", "portfolio").order_by("received_at", "pk"):
        head = (bid.auction.product, bid.auction.stage, bid.portfolio.zone, bid.portfolio.side, bid.currency)
        own = [replace(slot, row=None) for slot in slots[bid.pk]]
        pairs.append((bid, Offer(bid.ref, bid.day, *head, block=bid.block, slots=own)))
    return pairs


def owed(day: date, party: Organisation | None = None, hour: datetime | None = None) -> Volumes:
    """What the parties in scope must deliver: accepted bids and special deals, less buy-backs (4.2.2)."""
    own = {"party": party} if party else {}
    entries = ledger.entries_on(day).filter(obligation__product__in=PRODUCTS, obligation__ended_at=None, **own)
    entries = entries.filter(obligation__start=hour) if hour else entries
    rows = list(entries.values_list("group", "obligation__product", "obligation__start").annotate(Sum("mw")))
    ids = dict(Portfolio.objects.filter(**own).values_list("group", "pk")) if rows else {}
    return defaultdict(Decimal, {(ids[group], product, start): mw for group, product, start, mw in rows if mw})


def taken(day: date, party: Organisation, without: Iterable[int] = ()) -> Volumes:
    """What is owed, and what is offered in auctions yet to be cleared, but for these bids."""
    volumes = owed(day, party)
    pending = BidHour.objects.filter(
        bid__party=party, bid__day=day, bid__state=Bid.State.STANDING, bid__auction__published_at=None
    ).exclude(bid__in=list(without))
    for portfolio, product, start, mw in pending.values_list("bid__portfolio", "bid__auction__product", "start", "mw"):
        volumes[portfolio, product, start] += mw
    return volumes
