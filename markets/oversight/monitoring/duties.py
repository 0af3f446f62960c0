"""Sums and examines each result once it is published. Older ones are caught up, the oldest first."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from markets.capacity import prices
from markets.capacity.models import Clearing
from markets.capacity.rules.terms import MARKETS
from markets.disturbance.models import Tender
from markets.fcr.models import Auction, Proof
from markets.oversight.models import PriceHold
from markets.oversight.monitoring import leads, screening, sums
from markets.oversight.monitoring.examined.base import Examined
from markets.oversight.monitoring.examined.daily import Daily
from markets.oversight.monitoring.examined.fcr import FcrAuction
from markets.oversight.monitoring.examined.tenders import TenderResult
from portal.rules.markettime import DAY, day_of

AT_A_TIME = 20  # so that years of them do not stand in front of an auction
STALE_AFTER = 31 * DAY  # nobody is asked about older bids, so they get no trial


def _unsummed(results: QuerySet[Any], since: datetime) -> Iterator[tuple[str, datetime]]:
    for pk, published_at in results.filter(summed=None).order_by("pk").values_list("pk", "published_at")[:AT_A_TIME]:
        yield str(pk), max(published_at, since)


def _examine(auction: Examined, at: datetime) -> None:
    summed = sums.keep(auction)
    if auction.day >= day_of(at) - STALE_AFTER:
        leads.find(summed, auction)


def plan_daily(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    yield from _unsummed(Clearing.objects.filter(current=True, proof__isnull=False), since)
    holds = PriceHold.objects.filter(released_at__gte=since, price__in=MARKETS).exclude(corrected_to=None)
    for hold in holds:
        if hold.released_at and (clearing := prices.current(hold.price, day_of(hold.start))):
            yield f"{clearing.pk}/corrected {hold.pk}", hold.released_at


def run_daily(key: str, at: datetime) -> None:
    number, _slash, corrected = key.partition("/")
    if clearing := Clearing.objects.filter(pk=int(number), current=True).select_related("auction").first():
        if corrected:
            sums.keep(Daily.published(clearing))
        else:
            _examine(Daily.published(clearing), at)


def plan_fcr(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    return _unsummed(Auction.objects.filter(proof__isnull=False), since)


def run_fcr(key: str, at: datetime) -> None:
    auction = FcrAuction(Proof.objects.select_related("auction").get(auction=int(key)))
    if auction.day > day_of(at):
        screening.fcr(auction, at)
    _examine(auction, at)


def plan_tenders(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    unsummed = Tender.objects.filter(closed=True, summed=None).order_by("pk")
    for pk, published_at, gate in unsummed.values_list("pk", "published_at", "closes_at"):
        yield (str(pk), max(published_at, since)) if published_at else (f"{pk}/closed", max(gate, since))


def run_tender(key: str, at: datetime) -> None:
    number, _slash, closed = key.partition("/")
    tender = Tender.objects.get(pk=int(number))
    if not closed:
        screening.published_tender(result := TenderResult(tender), at)
        _examine(result, at)
    elif not tender.published_at:
        screening.closed_tender(TenderResult(tender, proposed=True), at)
