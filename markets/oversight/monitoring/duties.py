"""Sums each auction once it is published, and after a corrected price. Older ones are caught up, the oldest first."""

from collections.abc import Iterator
from datetime import datetime

from markets.capacity import prices
from markets.capacity.models import Clearing
from markets.capacity.rules.terms import MARKETS
from markets.oversight.models import PriceHold
from markets.oversight.monitoring import leads, sums
from markets.oversight.monitoring.stored import Examined
from portal.rules.markettime import DAY, day_of

AT_A_TIME = 20  # so that years of them do not stand in front of an auction
STALE_AFTER = 31 * DAY  # nobody is asked about older bids, so they get no trial


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    unsummed = Clearing.objects.filter(current=True, summed=None, proof__isnull=False).order_by("pk")
    for pk, published_at in unsummed.values_list("pk", "published_at")[:AT_A_TIME]:
        yield str(pk), max(published_at, since)
    holds = PriceHold.objects.filter(released_at__gte=since, price__in=MARKETS).exclude(corrected_to=None)
    for hold in holds:
        if hold.released_at and (clearing := prices.current(hold.price, day_of(hold.start))):
            yield f"{clearing.pk}/corrected {hold.pk}", hold.released_at


def run(key: str, at: datetime) -> None:
    number, _slash, corrected = key.partition("/")
    if clearing := Clearing.objects.filter(pk=int(number), current=True).select_related("auction").first():
        auction = Examined.published(clearing)
        sums.keep(clearing, auction)
        if not corrected and auction.day >= day_of(at) - STALE_AFTER:
            leads.find(clearing, auction)
