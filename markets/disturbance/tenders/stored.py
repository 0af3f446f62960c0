"""Reads the stored tenders: bids, hours, prices, and what a station group has promised elsewhere."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import F, QuerySet

from markets.bidding.market import offered_elsewhere
from markets.disturbance.models import Lot, SegmentHour, Tender, TenderBid
from markets.disturbance.tenders.rules.entry import Offer, Place
from markets.obligations import ledger
from portal.models import Organisation
from portal.rules.markettime import Period
from portal.rules.numbers import ZERO
from qualification.models import StationGroup

# What an `Offer` and a `TenderBid` have under the same name.
ATTRIBUTES = [f.name for f in fields(Offer) if f.name not in ("tender", "segment", "station_group", "direction", "row")]


def standing() -> QuerySet[TenderBid]:
    """In order of receipt."""
    bids = TenderBid.objects.filter(state=TenderBid.State.STANDING)
    return bids.select_related("tender", "lot__segment", "group").order_by("received_at", "pk")


def undecided() -> QuerySet[TenderBid]:
    return standing().filter(tender__published_at=None)


def offer_of(bid: TenderBid) -> Offer:
    place: dict[str, Any] = {
        "tender": bid.tender.name,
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


def offered(bids: QuerySet[TenderBid], period: Period) -> Iterator[tuple[Place, Decimal]]:
    for code, direction, hour, mw in by_hour(bids, period).values_list("group__code", "lot__direction", "hour", "mw"):  # type: ignore[misc]
        yield (code, direction, hour), mw


def committed(party: Organisation, tender: Tender) -> dict[Place, Decimal]:
    """The obligations of a party's groups during a tender's period, and their bids that may still become such."""
    volumes: dict[Place, Decimal] = defaultdict(Decimal)
    codes = dict(StationGroup.objects.filter(party=party).values_list("pk", "code"))
    for holding in ledger.holdings(tender.period, carrier=party):
        volumes[codes[holding.group_id], holding.direction, holding.start] += holding.mw
    for place, mw in offered(undecided().filter(party=party).exclude(tender=tender), tender.period):
        volumes[place] += mw
    for place, mw in offered_elsewhere("tenders", party, tender.period):
        volumes[place] += mw
    return volumes


def marginal_prices(period: Period) -> dict[tuple[str, str, datetime], Decimal]:
    """By zone, direction and hour, where a month's tender has set one."""
    lots = Lot.objects.filter(price__isnull=False).annotate(hour=F("segment__hours__start"))
    rows = lots.filter(hour__gte=period.start, hour__lt=period.end).values_list("zone", "direction", "hour", "price")
    return {(zone, direction, hour): price or ZERO for zone, direction, hour, price in rows}
