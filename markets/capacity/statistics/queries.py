"""Reads the statistics of the results that stand."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q, Sum

from markets.capacity.statistics.models import BidDay, PriceDay
from portal.models import Organisation
from portal.rules.days import Days


class Place(NamedTuple):
    product: str
    zone: str
    direction: str


def _within(place: Place, days: Days) -> Q:
    result = Q(clearing__current=True, clearing__auction__product=place.product)
    return result & Q(zone=place.zone, direction=place.direction, day__range=days.ends)


def prices(place: Place, days: Days) -> dict[date, list[list[int]]]:
    """For each day, the hour of the clock and the price in cents."""
    return dict(PriceDay.objects.filter(_within(place, days)).values_list("day", "prices"))


def acceptance(party: Organisation, place: Place, days: Days) -> dict[str, Decimal | None]:
    own = BidDay.objects.filter(_within(place, days), party=party)
    return own.aggregate(offered=Sum("offered"), accepted=Sum("accepted"))


def last_zone(party: Organisation) -> str | None:
    """One that the party has bid in lately."""
    return BidDay.objects.filter(party=party).order_by("-pk").values_list("zone", flat=True).first()
