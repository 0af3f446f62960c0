"""A result far beyond the recent range waits for staff (Art. 20(7), 36(6)), but never past 09:00 (18(5), 33(5))."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.capacity import prices
from markets.capacity.case import Prepared
from markets.capacity.models import Auction, WaitingResult
from markets.capacity.rules.awards import awards, payment
from markets.capacity.rules.ranges import Range, Threshold
from markets.capacity.rules.terms import MARKETS
from portal.calendar.clock import terms_for
from portal.calendar.options import Option
from portal.history import audit
from portal.messaging import alarms
from portal.models import Organisation, Role
from portal.rules.markettime import label
from portal.rules.numbers import money, plain
from portal.rules.products import Product
from portal.rules.tsos import NORWAY, SWEDEN
from portal.scheduling import schedule

DUTY = "capacity-release"
ALARM = "result"
TO_PUBLISH = timedelta(minutes=3)  # enough to clear once more for a minute, if an input has changed, and to store it
LEAST_BIDS, MOST_BIDS = 8, 100  # of the dearest, that staff are shown


_TIMES, _PRICE = gettext_noop("times the top of the recent range"), "EUR/MW/h"
_SETTINGS = (
    ("price_factor", gettext_noop("A result is far out of range at a price above"), 10, _TIMES),
    ("price_floor", gettext_noop("No result is far out of range at a price of up to"), 100, _PRICE),
    ("price_level", gettext_noop("Without history, a result is far out at a price above"), 1000, _PRICE),
    ("total_factor", gettext_noop("A result is far out of range at a day's cost above"), 5, _TIMES),
    ("total_floor", gettext_noop("No result is far out of range at a day's cost of up to"), 250_000, "EUR"),
    ("total_level", gettext_noop("Without history, a result is far out at a day's cost above"), 5_000_000, "EUR"),
)
OPTIONS = {
    country: [
        Option(f"{prefix}.{key}", text, Decimal(default), Role.MARKET, unit, article, country=country)
        for key, text, default, unit in _SETTINGS
    ]
    for country, prefix, article in ((NORWAY, "capacity.waits", "20(7), 36(6), 50(6)"), (SWEDEN, "fcr.alarms", ""))
}

WAITS = audit.Event(
    "capacity.result.waits",
    gettext_noop(
        "The %(product)s result for %(day)s is far out of range: EUR %(eur)s, at prices up to %(price)s. "
        "It waits for staff until %(until)s"
    ),
)
UNSEEN = audit.Event(
    "capacity.result.unseen",
    gettext_noop(
        "The %(product)s result for %(day)s is far out of range: EUR %(eur)s, at prices up to %(price)s. "
        "It could wait no longer, and is published"
    ),
)


@dataclass(frozen=True)
class Excess:
    findings: dict[str, Any]  # as `WaitingResult.findings`
    about: dict[str, object]
    provider: Organisation  # with the dearest accepted bid


def thresholds(country: str, day: date) -> tuple[Threshold, Threshold]:
    """For a price, and for a day's cost."""
    values = [option.on(day) for option in OPTIONS[country]]
    return Threshold(*values[:3]), Threshold(*values[3:])


def latest(product: str, day: date) -> datetime:
    """mFRR is cleared on top of aFRR, and must have its time too."""
    due = MARKETS[product].result_due(day, terms_for(day)) - TO_PUBLISH
    return due if product == Product.MFRR else due - TO_PUBLISH - timedelta(seconds=settings.AUCTION_TIME_LIMIT_S)


def open_results(product: str, day: date) -> QuerySet[WaitingResult]:
    rows = WaitingResult.objects.filter(auction__product=product, auction__day=day, ended_at=None)
    return rows.defer("case", "result")


def _against(value: Decimal, recent: Range | None, limit: Decimal) -> dict[str, Any]:
    return {"value": money(value), "usual": recent and money(recent.high), "limit": money(limit), "over": value > limit}


def screen(prepared: Prepared, result: dict[str, Any]) -> Excess | None:
    product, day = prepared.product, prepared.day
    bought = sorted(awards(prepared.case, result), key=lambda award: award.asked, reverse=True)
    if not bought:
        return None
    by_price, by_cost = thresholds(NORWAY, day)
    paid: dict[tuple[str, str], dict[int, Decimal]] = defaultdict(dict)
    for award in bought:
        paid[award.zone, award.direction][award.hour] = award.paid
    ranges, recent = prices.recent_range(product, day), prices.recent_payment(product, day)
    places = [
        {"zone": zone, "direction": direction, "hours": over} | _against(max(hourly.values()), usual, limit)
        for (zone, direction), hourly in sorted(paid.items())
        for usual in [ranges.get((zone, direction))]
        for limit in [by_price.limit(usual)]
        if (over := sum(price > limit for price in hourly.values()))
    ]
    cost = _against(payment(bought), recent, by_cost.limit(recent))
    if not (places or cost["over"]):
        return None
    dearest: dict[int, tuple[Decimal, Decimal]] = {}
    for award in bought:
        price, mwh = dearest.get(pk := prepared.entrants[award.id].bid.pk, (award.asked, Decimal(0)))
        dearest[pk] = price, mwh + award.mw
    bids = [{"bid": pk, "price": money(price), "mwh": plain(mwh)} for pk, (price, mwh) in dearest.items()]
    dear = sum(price > by_price.least for price, _mwh in dearest.values())
    about = {"product": product, "day": day, "eur": cost["value"], "price": money(max(one.paid for one in bought))}
    provider = prepared.entrants[bought[0].id].bid.party
    return Excess(
        {"cost": cost, "places": places, "bids": bids[: min(max(dear, LEAST_BIDS), MOST_BIDS)]}, about, provider
    )


def _alarm(event: audit.Event, auction: Auction, excess: Excess, url: str, at: datetime, **more: str) -> None:
    about, action = excess.about | more, gettext_noop("Look at the result")
    event.record(by=None, at=at, party=excess.provider.tso, subject=auction, data=about)
    alarms.sound(ALARM, str(auction.pk), event.message, about, at=at, url=url, action=action, provider=excess.provider)


def hold(auction: Auction, prepared: Prepared, result: dict[str, Any], excess: Excess, at: datetime) -> None:
    """The caller has locked the auction."""
    end(auction, WaitingResult.End.REPLACED, at)
    until = latest(auction.product, auction.day)
    row = WaitingResult.objects.create(
        auction=auction, at=at, until=until, case=prepared.case, result=result, findings=excess.findings
    )
    Auction.objects.filter(pk=auction.pk).update(manual=True)
    schedule.add(DUTY, f"{auction.day}/{row.pk}", until)
    _alarm(WAITS, auction, excess, row.get_absolute_url(), at, until=label(until))


def tell_unseen(auction: Auction, excess: Excess, at: datetime) -> None:
    """Staff can still withdraw it until the delivery day begins."""
    _alarm(UNSEEN, auction, excess, f"{reverse('interventions')}?day={auction.day}", at)


def end(auction: Auction, how: WaitingResult.End, at: datetime) -> bool:
    """True if a result waited."""
    ended = WaitingResult.objects.filter(auction=auction, ended_at=None).update(ended_at=at, end=how)
    if ended:
        alarms.clear(ALARM, str(auction.pk), at=at)
    return bool(ended)
