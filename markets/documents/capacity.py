"""A capacity ReserveBid document is the sender's complete set. It goes the same way as a table."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import datetime

from django.utils.translation import gettext_noop

from markets.capacity import bids, stored
from markets.capacity.models import Bid
from markets.capacity.rules.offers import Offer, offers_in
from markets.capacity.rules.tables import CAPACITY_BIDS
from markets.documents.rules.bids import CapacityBids
from markets.documents.rules.domains import zones_of
from portal.access import Actor
from portal.reading import read_records
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused
from qualification import register


def replace_set(document: CapacityBids, *, by: Actor, at: datetime) -> None:
    records = [
        {name: value for name, value in asdict(row).items() if name in CAPACITY_BIDS.names}
        | {"min_mw": row.min_mw or None, "block": "yes" if row.block else "no"}
        for row in document.rows
    ]
    table = read_records(records, CAPACITY_BIDS, partial=True)
    offers, refusals = offers_in(table.periods())
    faults = [*table.faults, *refusals, *_misplaced(document, by)]
    try:
        bids.place(offers=[*offers, *_left_out(document, by)], by=by, at=at, refusals=faults)
    except Refused as refused:
        named = (replace(r, subject=document.rows[r.row - 1].id, row=None) if r.row else r for r in refused.refusals)
        raise Refused(*named) from None


def _misplaced(document: CapacityBids, by: Actor) -> Iterator[Refusal]:
    groups = {day: register.groups_on(day, by.party) for day in {day_of(row.start) for row in document.rows}}
    for number, row in enumerate(document.rows, 1):
        if (group := groups[day_of(row.start)].get(row.station_group)) and group.zone != row.zone:
            message = gettext_noop("Station group %(group)s lies in %(zone)s, not in %(stated)s")
            yield Refusal(message, {"group": group.code, "zone": group.zone, "stated": row.zone}, "9(2)", number)


def _left_out(document: CapacityBids, by: Actor) -> Iterator[Offer]:
    """Withdrawals of the earlier bids in the document's period and domain."""
    if (period := document.period) is None:
        return
    days = day_of(period.start), day_of(period.end)
    earlier = Bid.objects.filter(party=by.party, state=Bid.State.STANDING, product=document.product, day__range=days)
    kept = {(row.id, day_of(row.start)) for row in document.rows}
    for bid, offer in stored.with_offers(earlier.filter(zone__in=zones_of(document))):
        if (bid.ref, bid.day) not in kept and any(slot.start in period for slot in offer.slots):
            yield replace(offer, slots=[])
