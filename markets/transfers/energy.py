"""After a transfer the energy bids must follow: one step withdraws the sender's, and one covers the receiver's."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from math import ceil

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils.translation import gettext_noop

from markets.activation.bids import book, services
from markets.activation.bids.rules.figures import BID_FIGURES
from markets.activation.bids.rules.market import gate_closes
from markets.activation.bids.rules.offers import ID_LENGTH, EnergyOffer, total_mw
from markets.activation.bids.rules.submission import Channel
from markets.activation.cover_bids import asking_price, smallest_bid
from markets.activation.models import EnergyBid
from markets.obligations import ledger
from markets.transfers.answers import is_receiver, is_sender
from markets.transfers.models import Status, Transfer
from markets.transfers.rules.bids import counts, trimmed
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.rules.markettime import HOUR, QUARTER, Period, floor
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, Refused

DUTY_TO_BID: dict[str, str] = {Product.MFRR: "42(1)", Product.MFRR_D: "55(1)"}


@dataclass(frozen=True)
class Quarter:
    """One side of a transfer, in a quarter that still takes bids."""

    start: datetime
    moved: Decimal
    owed: Decimal  # all that the station group must deliver now
    offers: list[EnergyOffer]

    @property
    def spare(self) -> Decimal:
        return max(total_mw(self.offers) - self.owed, ZERO)

    @property
    def gap(self) -> Decimal:
        return max(self.owed - total_mw(filter(counts, self.offers)), ZERO)


def has_bids(transfer: Transfer) -> bool:
    """aFRR is activated without energy bids."""
    return transfer.status == Status.ACCEPTED and transfer.product in DUTY_TO_BID


def open_quarters(transfer: Transfer, group_id: int, at: datetime) -> list[Quarter]:
    period, terms, product = Period(transfer.start, transfer.end), terms_for(transfer.day), Product(transfer.product)
    owed: dict[datetime, Decimal] = defaultdict(Decimal)
    for held in ledger.holdings(period, product=product, groups=[group_id]):
        if held.direction == transfer.direction:
            owed[held.start] += held.mw
    offers = defaultdict(list)
    rows = EnergyBid.objects.filter(group=group_id, product=product, direction=transfer.direction, ended_at=None)
    for bid in book.load(rows.filter(start__gte=period.start, start__lt=period.end)):
        offers[bid.offer.start].append(bid.offer)
    return [
        Quarter(start, transfer.hours[hour], owed[hour], offers[start])
        for start in period.starts(QUARTER)
        if (hour := floor(start, HOUR)) in transfer.hours and at < gate_closes(product, start, terms)
    ]


def _begin(transfer: Transfer, allowed: bool, group_id: int, by: Actor, at: datetime) -> list[Quarter]:
    if not allowed:
        raise PermissionDenied
    by.party.lock()
    if not has_bids(transfer):
        raise Refused(Refusal(gettext_noop("Energy bids follow only an mFRR or mFRR-D transfer that is in effect")))
    if not (quarters := open_quarters(transfer, group_id, at)):
        article = terms_for(transfer.day).article(BID_FIGURES[Product(transfer.product)].gate)
        raise Refused(Refusal(gettext_noop("The gate has closed for all of its quarters"), article=article))
    return quarters


@transaction.atomic
def withdraw_bids(*, transfer: Transfer, everything: bool = False, by: Actor, at: datetime) -> services.Receipt:
    """Takes back the transferred MW, or with `everything` all that the group's remaining obligation does not need."""
    quarters = _begin(transfer, is_sender(transfer, by), transfer.from_group_id, by, at)
    first = Transfer.objects.filter(pk=transfer.pk, bids_withdrawn_at=None).update(bids_withdrawn_at=at)
    if not (first or everything):  # a second click would take the same MW again
        return services.Receipt()
    terms, offers = terms_for(transfer.day), []
    for quarter in quarters:
        smallest = smallest_bid(Product(transfer.product), quarter.offers, terms)
        cut = quarter.spare if everything else min(quarter.spare, quarter.moved)
        offers += trimmed(quarter.offers, total_mw(quarter.offers) - cut, smallest) if cut else []
    return services.submit(offers=offers, channel=Channel.GRID, by=by, at=at)


@transaction.atomic
def cover(*, transfer: Transfer, margin: Decimal, by: Actor, at: datetime) -> services.Receipt:
    """Bids what the receiving group lacks in these hours, `margin` EUR/MWh beyond the day-ahead price."""
    quarters = _begin(transfer, is_receiver(transfer, by), transfer.to_group_id, by, at)
    offers = list(_covering(transfer, [quarter for quarter in quarters if quarter.gap], margin))
    return services.submit(offers=offers, channel=Channel.GRID, by=by, at=at)


def _covering(transfer: Transfer, gaps: list[Quarter], margin: Decimal) -> Iterator[EnergyOffer]:
    product, direction, code = Product(transfer.product), Direction(transfer.direction), transfer.to_group.code
    terms = terms_for(transfer.day)
    prices = book.day_ahead(Period(transfer.start, transfer.end), [transfer.zone])
    ref = f"carry-{product}-{direction}-{code}"[:ID_LENGTH]
    for quarter in gaps:
        smallest = smallest_bid(product, (offer for offer in quarter.offers if offer.ref != ref), terms)
        earlier = sum((offer.mw for offer in quarter.offers if offer.ref == ref and counts(offer)), ZERO)
        yield EnergyOffer(
            ref=ref,
            product=product,
            station_group=code,
            direction=direction,
            start=quarter.start,
            mw=max(Decimal(ceil(earlier + quarter.gap)), smallest),
            price=asking_price(product, transfer.zone, direction, quarter.start, margin, prices),
        )
