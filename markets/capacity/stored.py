"""Stored bids as the rules' values."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from markets.bidding.hourly import slots_of
from markets.bidding.market import Kept, offered_elsewhere
from markets.bidding.rules.hourly import Slot
from markets.capacity.models import Bid
from markets.capacity.rules.offers import Offer
from markets.capacity.rules.terms import MARKETS
from markets.capacity.rules.together import Place
from markets.obligations import ledger
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import day_period
from qualification.models import StationGroup

_OWN = ("ref", "day", "product", "direction", "curve", "link", "limit_group", "max_duration", "rest", "block")


def standing(day: date) -> QuerySet[Bid]:
    """In order of receipt."""
    return Bid.objects.filter(day=day, state=Bid.State.STANDING).order_by("received_at", "pk")


def with_offers(bids: QuerySet[Bid]) -> list[tuple[Bid, Offer]]:
    """Two queries, however many bids. A slot's `row` is the id of its BidHour."""
    found = list(bids.select_related("group"))
    if not found:
        return []
    hours = slots_of(bids)
    return [(bid, _offer(bid, bid.group.code, hours[bid.pk])) for bid in found]


def kept(bids: QuerySet[Bid]) -> list[Kept]:
    """The same without a model of each."""
    found = list(bids.values_list("pk", "version", "group__code", *_OWN, named=True))
    hours = slots_of(bids) if found else {}
    return [Kept(bid.pk, bid.version, _offer(bid, bid.group__code, hours[bid.pk])) for bid in found]


def _offer(bid: Any, code: str, slots: list[Slot]) -> Offer:
    step = terms_for(bid.day)[MARKETS[bid.product].step_mw]
    for slot in slots:
        slot.min_mw = None if slot.min_mw == step else slot.min_mw
    traits = (code, bid.direction, bid.curve, bid.link, bid.limit_group, bid.max_duration, bid.rest)
    return Offer(bid.ref, bid.day, bid.product, *traits, block=bid.block, slots=slots)


def held(party: Organisation, day: date) -> dict[Place, Decimal]:
    """What the party's groups must deliver or have promised. Before the gate, none of it comes from these auctions."""
    volumes: dict[Place, Decimal] = defaultdict(Decimal)
    if holdings := ledger.holdings(day_period(day), carrier=party):
        codes = dict(StationGroup.objects.filter(party=party).values_list("pk", "code"))
        for holding in holdings:
            volumes[codes[holding.group_id], holding.direction, holding.start] += holding.mw
    for place, mw in offered_elsewhere("capacity", party, day_period(day)):
        volumes[place] += mw
    return volumes
