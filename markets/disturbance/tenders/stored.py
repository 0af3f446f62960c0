"""Reads the stored tenders: bids, hours, prices, and what a station group has promised elsewhere."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import fields
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db.models import Count, F, QuerySet
from django.utils.translation import gettext as _

from markets.capacity import stored as daily
from markets.capacity.models import Bid, Clearing
from markets.capacity.rules import together
from markets.disturbance.models import Lot, SegmentHour, Tender, TenderBid
from markets.disturbance.tenders.rules.entry import Offer, Place
from markets.obligations import ledger
from portal.models import Organisation
from portal.rules.markettime import Period, day_of, day_period, legal
from portal.rules.numbers import ZERO
from qualification.models import StationGroup
from qualification.register import Commitment

# What an `Offer` and a `TenderBid` have under the same name.
ATTRIBUTES = [f.name for f in fields(Offer) if f.name not in ("segment", "station_group", "direction", "row")]


def standing() -> QuerySet[TenderBid]:
    """In order of receipt."""
    bids = TenderBid.objects.filter(state=TenderBid.State.STANDING)
    return bids.select_related("lot__segment", "group").order_by("received_at", "pk")


def undecided() -> QuerySet[TenderBid]:
    return standing().filter(tender__published_at=None)


def offer_of(bid: TenderBid) -> Offer:
    place: dict[str, Any] = {
        "segment": bid.lot.segment.name,
        "station_group": bid.group.code,
        "direction": bid.lot.direction,
    }
    return Offer(**place, **{name: getattr(bid, name) for name in ATTRIBUTES})


def hours_of(tender: Tender) -> dict[str, list[datetime]]:
    """By the segment's name."""
    found = defaultdict(list)
    rows = SegmentHour.objects.filter(segment__tender=tender).order_by("start")
    for name, start in rows.values_list("segment__name", "start"):
        found[name].append(start)
    return dict(found)


def by_hour(bids: QuerySet[TenderBid], period: Period | None) -> QuerySet[TenderBid]:
    """A row for each bid and hour, which it has as `hour`."""
    rows = bids.annotate(hour=F("lot__segment__hours__start")).order_by("hour", "pk")
    return rows.filter(hour__gte=period.start, hour__lt=period.end) if period else rows


def _offered(bids: QuerySet[TenderBid], period: Period) -> Iterator[tuple[Place, Decimal]]:
    for code, direction, hour, mw in by_hour(bids, period).values_list("group__code", "lot__direction", "hour", "mw"):  # type: ignore[misc]
        yield (code, direction, hour), mw


def offered_on(party: Organisation, day: date) -> Iterator[tuple[Place, Decimal]]:
    """What the daily auctions must leave room for until the tender is decided."""
    return _offered(undecided().filter(party=party), day_period(day))


def committed(party: Organisation, tender: Tender) -> dict[Place, Decimal]:
    """The obligations of a party's groups during a tender's period, and their bids that may still become such."""
    volumes: dict[Place, Decimal] = defaultdict(Decimal)
    codes = dict(StationGroup.objects.filter(party=party).values_list("pk", "code"))
    for holding in ledger.holdings(tender.period, carrier=party):
        volumes[codes[holding.group_id], holding.direction, holding.start] += holding.mw
    for place, mw in _offered(undecided().filter(party=party).exclude(tender=tender), tender.period):
        volumes[place] += mw
    span = day_of(tender.start), day_of(tender.end)
    bids = Bid.objects.filter(party=party, day__range=span, state=Bid.State.STANDING)
    cleared = Clearing.objects.filter(current=True, auction__day__range=span)
    for product in set(cleared.values_list("auction__product", flat=True)):
        bids = bids.exclude(product=product, day__in=cleared.filter(auction__product=product).values("auction__day"))
    for place, parts in together.places(offer for _bid, offer in daily.with_offers(bids)).items():
        volumes[place] += together.offered_in_all(parts)
    return volumes


def marginal_prices(period: Period) -> dict[tuple[str, str, datetime], Decimal]:
    """By zone, direction and hour, where a month's tender has set one."""
    lots = Lot.objects.filter(price__isnull=False).annotate(hour=F("segment__hours__start"))
    rows = lots.filter(hour__gte=period.start, hour__lt=period.end).values_list("zone", "direction", "hour", "price")
    return {(zone, direction, hour): price or ZERO for zone, direction, hour, price in rows}


def commitments(group_ids: Collection[int], since: date) -> Iterator[Commitment]:
    bids = undecided().filter(group__in=group_ids, tender__end__gt=legal(since)).order_by("tender")
    for code, tender_id, count in bids.values_list("group__code", "tender").annotate(Count("pk")):
        tender = Tender.objects.get(pk=tender_id)
        what = _("mFRR-D capacity bids in %(tender)s") % {"tender": tender}
        yield Commitment(code, max(since, day_of(tender.start)), what, count, tender.get_absolute_url())
