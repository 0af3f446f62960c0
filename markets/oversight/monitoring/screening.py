"""Alarms for a tender or an FCR auction that is far beyond the recent range. The daily auctions wait instead."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from django.db.models import Count, Max, Sum
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.capacity import waiting
from markets.capacity.rules.ranges import Range
from markets.oversight.monitoring.examined.base import Examined
from markets.oversight.monitoring.examined.fcr import FcrAuction
from markets.oversight.monitoring.examined.tenders import TenderResult
from markets.oversight.monitoring.models import ZoneDay
from portal.messaging import alarms
from portal.models import Alarm, Organisation
from portal.rules.markettime import label
from portal.rules.numbers import ZERO, money

TENDER, UNSEEN, FCR = "tender-result", "tender-unseen", "fcr-result"


def _recent(auction: Examined) -> tuple[dict[tuple[str, str], Range], Range | None]:
    """Each place's highest price, and the payment for a day. A tender counts once, however many days it has."""
    rows, highest = ZoneDay.objects.filter(summed__in=auction.earlier, highest__gt=0), defaultdict(list)
    for zone, direction, _summed, price in rows.values_list("zone", "direction", "summed").annotate(Max("highest")):
        highest[zone, direction].append((price, price))
    paid = rows.values_list("summed").annotate(Sum("payment"), Count("day", distinct=True))
    daily = [(eur / days, eur / days) for _summed, eur, days in paid]
    return {place: Range.of(prices) for place, prices in highest.items()}, Range.of(daily) if daily else None


def _sound(auction: Examined, kind: str, key: int, message: str, url: str, at: datetime, /, **about: object) -> None:
    """Only if it is far out, and once, since a job may run again."""
    sold = {node: hour.price for node, hour in auction.market.items() if hour.procured and hour.price}
    if not sold or Alarm.objects.filter(kind=kind, key=str(key)).exists():
        return
    (by_price, by_cost), (ranges, usual) = waiting.thresholds(auction.country, auction.day), _recent(auction)
    cost = sum((hour.paid * auction.times[node.hour] for node, hour in auction.market.items()), ZERO)
    is_dear = any(price > by_price.limit(ranges.get(node[:2])) for node, price in sold.items())
    if not is_dear and cost <= by_cost.limit(usual) * len(auction.days):
        return
    dearest = max(sold, key=sold.__getitem__)
    asked: dict[int, Decimal] = {
        provider: own.marginal for provider, own in auction.market[dearest].providers.items() if own.accepted
    }
    alarms.sound(
        kind,
        str(key),
        message,
        about | {"eur": money(cost), "price": money(sold[dearest])},
        at=at,
        url=url,
        action=gettext_noop("Look at the result"),
        provider=Organisation.objects.get(pk=max(asked, key=asked.__getitem__)),
        country=auction.country,
    )


def fcr(auction: FcrAuction, at: datetime) -> None:
    """It is published all the same, since Sweden's terms give no right to reject a price."""
    message = gettext_noop(
        "The %(auction)s auction of %(product)s for %(day)s is far out of range: EUR %(eur)s, at prices up to %(price)s"
    )
    about = {"product": auction.product, "day": auction.day}
    url = reverse("fcr-competition", query=about | {"stage": auction.stage})
    _sound(auction, FCR, auction.source["fcr_auction"].pk, message, url, at, auction=auction.stage, **about)


def closed_tender(result: TenderResult, at: datetime) -> None:
    """Staff review it before it is published, and may reject a bid for its price (Art. 50(6))."""
    message = gettext_noop(
        "%(tender)s is far out of range: EUR %(eur)s, at prices up to %(price)s. It waits for staff until %(until)s"
    )
    tender = result.tender
    url = reverse("tender-review", args=[tender.name])
    _sound(result, TENDER, tender.pk, message, url, at, tender=tender.name, until=label(tender.binding_until))


def published_tender(result: TenderResult, at: datetime) -> None:
    tender = result.tender
    alarms.clear(TENDER, str(tender.pk), at=at)
    if tender.published_at and tender.binding_until <= tender.published_at and at < tender.end:
        message = gettext_noop(
            "%(tender)s is far out of range: EUR %(eur)s, at prices up to %(price)s. "
            "It could wait no longer, and is published"
        )
        url = reverse("tender-review", args=[tender.name])
        _sound(result, UNSEEN, tender.pk, message, url, at, tender=tender.name)
