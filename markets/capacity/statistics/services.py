"""Writes a result's statistics, in the transaction that publishes or corrects it."""

from collections import defaultdict

from django.db.models import Sum

from markets.capacity import prices
from markets.capacity.models import Clearing, Outcome
from markets.capacity.statistics.models import BidDay, PriceDay
from portal.rules.markettime import LEGAL
from portal.storage import bulk


def record_prices(clearing: Clearing) -> None:
    by_place = defaultdict(list)
    for (zone, direction, start), price in sorted(prices.prices_set(clearing).items()):
        by_place[zone, direction].append([start.astimezone(LEGAL).hour, int(100 * price)])
    PriceDay.objects.filter(clearing=clearing).delete()
    rows = ((clearing.pk, clearing.auction.day, *place, own) for place, own in by_place.items())
    bulk.insert(PriceDay, ("clearing", "day", "zone", "direction", "prices"), rows)


def record_bids(clearing: Clearing) -> None:
    place = ("hour__bid__party", "hour__bid__zone", "hour__bid__direction")
    sums = Outcome.objects.filter(clearing=clearing).values_list(*place).annotate(Sum("hour__mw"), Sum("accepted_mw"))
    rows = [(clearing.pk, clearing.auction.day, *row) for row in sums]
    bulk.insert(BidDay, ("clearing", "day", "party", "zone", "direction", "offered", "accepted"), rows)
