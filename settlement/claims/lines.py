"""A claim is a line on the day that it is made, since the days that it concerns may be final already."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Sum
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.rules.charges import ONE, Charge, Item, Kind
from portal.models import Organisation
from portal.rules.editions import Edition
from portal.rules.markettime import QUARTER, day_period, floor
from portal.rules.products import Market
from qualification.breaches.models import Claim
from qualification.breaches.rules import ReserveMarket
from settlement.models import Run, Total

CLAIMED = gettext_noop("Repayment claimed after a breach of the terms")
CREDITED = gettext_noop("The claim for repayment was withdrawn")


def items(day: date, terms: Edition) -> Iterator[Item]:
    period, claims = day_period(day), Claim.objects.order_by("pk")
    for claim in claims.filter(at__gte=period.start, at__lt=period.end):
        yield _item(claim, claim.at, -ONE, CLAIMED)
    for claim in claims.filter(withdrawn_at__gte=period.start, withdrawn_at__lt=period.end):
        assert claim.withdrawn_at is not None
        yield _item(claim, claim.withdrawn_at, ONE, CREDITED)


def _item(claim: Claim, at: datetime, quantity: Decimal, note: str) -> Item:
    return Item(
        party_id=claim.party_id,
        start=floor(at, QUARTER),
        zone="",
        product=claim.product,
        direction="",
        charge=Charge(Kind.REPAYMENT, quantity, claim.amount, ONE, claim.article, unit="claim", note=note),
        source=f"C{claim.pk}",
        url=reverse("party", args=[claim.party_id]),
    )


def paid(party: Organisation, market: ReserveMarket, first_day: date, last_day: date) -> Decimal:
    """The payments of each day's newest run, before deductions."""
    newest = dict(Run.objects.filter(day__range=(first_day, last_day)).order_by("number").values_list("day", "pk"))
    kind = Kind.CAPACITY if market.market == Market.CAPACITY else Kind.ENERGY
    totals = Total.objects.filter(party=party, run__in=newest.values(), product=market.product, kind=kind)
    return totals.aggregate(paid=Sum("paid"))["paid"] or Decimal(0)
