"""Capacity bought beside an auction. It is paid as bid and counts as an obligation (Art. 21, 37)."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import Any

from django.db import transaction
from django.db.models import CharField, Exists, OuterRef, Q, QuerySet, Sum, Value
from django.db.models.functions import Cast, Concat
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.bidding.rules.hourly import Slot
from markets.capacity import gates, prices, stored
from markets.capacity.models import SPECIAL, Bid
from markets.capacity.purchases.models import EXTRA, Purchase
from markets.capacity.rules import together
from markets.capacity.rules.articles import ARTICLES
from markets.capacity.rules.offers import Offer
from markets.capacity.rules.terms import MARKETS
from markets.clearing.rules.selection import runs
from markets.news.services import tell
from markets.obligations import book, ledger
from markets.obligations.models import Obligation
from markets.outages import queries
from markets.rules.periods import check_within_day, span
from markets.staff import require_operator
from portal.access import Actor
from portal.history import audit
from portal.rules.markettime import HOUR, Period, day_of, hours
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Market, Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification import register
from qualification.models import StationGroup

BOUGHT = audit.Event(
    "exception.purchase.made",
    gettext_noop(
        "Bought %(mw)s MW of %(product)s %(direction)s at %(group)s from %(start)s to %(end)s, "
        "as bid, for EUR %(amount)s: %(reason)s"
    ),
)
NO_RESULT = gettext_noop("The %(product)s auction for %(day)s has no result yet, and purchases come after it")


def free_mw(group: StationGroup, product: str, direction: str, period: Period) -> Decimal:
    return free_by_group([group.code], product, direction, period).get(group.code, ZERO)


def free_by_group(codes: Collection[str], product: str, direction: str, period: Period) -> dict[str, Decimal]:
    """What each can still take on in every hour, as prequalified and as the grid allows."""
    with scopes_disabled():  # what it carries may have been won by others
        day = book.Book(day_of(period.start), codes)
        groups = {group.id: group for group in day.groups.values()}
        limits = queries.tightest(queries.bottlenecks(period, list(groups)), period)
    starts = period.starts(HOUR)
    free = {pk: [day.free(group, product, direction, hour) for hour in starts] for pk, group in groups.items()}
    for (pk, way, hour), limit in limits.items():
        if way == direction:
            free[pk].append(limit.mw - sum(day.held(groups[pk], other, direction, hour) for other in Product))
    return {groups[pk].code: max(min(hourly), ZERO) // 1 for pk, hourly in free.items()}


def buy(purchase: Purchase, zone: str, paid: Mapping[datetime, Decimal], ref: str, by: Actor) -> None:
    """Stores it, with an obligation for each hour of `paid`. Deductions are at the auction's price, if it set one."""
    day, at = day_of(purchase.start), purchase.at
    if (clearing := prices.current(purchase.product, day)) is None:
        raise Refused(Refusal(NO_RESULT, {"product": purchase.product, "day": day}, purchase.article))
    marginal = prices.prices_set(clearing)
    purchase.amount = purchase.mw * sum(paid.values())
    purchase.save()
    names = ("party", "product", "direction", "group", "mw", "article", "origin")
    common = {name: getattr(purchase, name) for name in names} | {"url": purchase.get_absolute_url()}
    won = [
        Obligation(**common, zone=zone, day=day, start=start, bid=ref, price=price, marginal_price=marginal.get(place))
        for start, price in paid.items()
        for place in [(zone, purchase.direction, start)]
    ]
    ledger.award(won, at=at)
    about = {name: getattr(purchase, name) for name in ("product", "direction", "group", "reason")}
    about |= {"mw": plain(purchase.mw), "amount": money(purchase.amount)} | span(purchase.period)
    tell(BOUGHT, purchase.party, about, subject=purchase, url=common["url"], article=purchase.article, by=by, at=at)


def _won(bid: Bid) -> dict[tuple[str, datetime], Decimal]:
    """By bid and hour: what the provider's bids of that day have won, in the auctions or by special purchase."""
    won = Obligation.objects.filter(party=bid.party, day=bid.day, ended_at=None, product__in=MARKETS)
    won = won.exclude(origin__startswith=EXTRA)
    return {(ref, start): mw for ref, start, mw in won.values_list("bid", "start").annotate(Sum("mw"))}


def left_of(bid: Bid) -> dict[datetime, Decimal]:
    """By hour: the MW that nobody has bought."""
    won = _won(bid)
    return {hour.start: hour.mw - won.get((bid.ref, hour.start), ZERO) for hour in bid.hours.order_by("start")}


def _check_with_others(
    offer: Offer, slots: Sequence[Slot], others: Sequence[Offer], won: Mapping[tuple[str, datetime], Decimal]
) -> Iterator[Refusal]:
    """What the provider tied to the bid binds staff as it binds the auction."""
    bidding, starts = MARKETS[offer.product].bidding, hours(offer.day)
    for other in others:
        if other.ref == offer.ref or not any((other.ref, slot.start) in won for slot in slots):
            continue
        if other.product == offer.product and offer.curve and other.curve == offer.curve:
            message = gettext_noop("%(other)s of the same curve is accepted in these hours")
            yield Refusal(message, {"other": other.ref}, f"{bidding}(6)")
        elif other.product != offer.product and other.link_key == offer.link_key:
            message = gettext_noop("The linked bid %(other)s is accepted in these hours")
            yield Refusal(message, {"other": other.ref}, "13(1)(c)")
    if offer.limit_key:
        members = [other for other in others if other.limit_key == offer.limit_key]
        duration, rest = together.limits_of(members)
        on = {slot.start for member in members for slot in member.slots if (member.ref, slot.start) in won}
        spells = runs({starts.index(start) for start in on | {slot.start for slot in slots}})
        gaps = [later.start - earlier.stop for earlier, later in pairwise(spells)]
        if max(map(len, spells)) > (duration or len(starts)) or any(gap < (rest or 1) for gap in gaps):
            yield Refusal(gettext_noop("That would break the bid's longest duration or its rest"), article="35(1)")


def _check_special(bid: Bid, period: Period, mw: Decimal, at: datetime) -> Iterator[Refusal]:
    article, bidding = ARTICLES[bid.product].special, MARKETS[bid.product].bidding
    offers = {row.pk: offer for row, offer in stored.with_offers(stored.standing(bid.day).filter(party=bid.party))}
    if (offer := offers.get(bid.pk)) is None:
        yield Refusal(gettext_noop("This version of the bid no longer stands"), article=article)
        return
    if barred := register.bar(bid.party, bid.product, Market.CAPACITY, at):
        yield barred
    slots, won = [slot for slot in offer.slots if slot.start in period], _won(bid)
    if period.start < at:
        yield Refusal(gettext_noop("Capacity is bought for hours that have not begun"), {}, article, column="start")
    if len(slots) != len(period.starts(HOUR)):
        yield Refusal(gettext_noop("The bid does not cover all these hours"), {}, article, column="end")
        return
    if offer.block and slots != offer.slots:
        yield Refusal(gettext_noop("A block is bought in all its hours or none"), {}, f"{bidding}(5)", column="end")
    left = min(slot.mw - won.get((bid.ref, slot.start), ZERO) for slot in slots)
    least = max((slot.min_mw or ZERO) - won.get((bid.ref, slot.start), ZERO) for slot in slots)
    if mw > left:
        message = gettext_noop("Only %(mw)s MW of the bid are left in these hours")
        yield Refusal(message, {"mw": plain(left)}, article, column="mw")
    elif mw < least:
        message = gettext_noop("The bid's minimum is %(mw)s MW")
        yield Refusal(message, {"mw": plain(least)}, f"{bidding}(3)(b)", column="mw")
    elif mw > (free := free_mw(bid.group, bid.product, bid.direction, period)):
        yield too_much(bid.group, bid.product, free)
    yield from _check_with_others(offer, slots, list(offers.values()), won)


def too_much(group: StationGroup, product: str, free: Decimal) -> Refusal:
    message = gettext_noop("%(group)s has %(mw)s MW free in these hours, after its obligations and any bottleneck")
    return Refusal(message, {"group": group.code, "mw": plain(free)}, MARKETS[product].prequalified, column="mw")


@transaction.atomic
def buy_special(*, bid: Bid, period: Period, mw: Decimal, reason: str, by: Actor, at: datetime) -> Purchase:
    """From what the auction left of a bid. It changes no price."""
    require_operator(by)
    bid.party.lock()
    gates.lock([(bid.day, bid.product)])
    article = ARTICLES[bid.product].special
    if not prices.current(bid.product, bid.day):
        raise Refused(Refusal(NO_RESULT, {"product": bid.product, "day": bid.day}, article))
    refuse_any(check_within_day(period))
    refuse_any(_check_special(bid, period, mw, at))
    where = {"product": bid.product, "group": bid.group, "direction": bid.direction}
    purchase = Purchase(party=bid.party, bid=bid, mw=mw, article=article, reason=reason, at=at, **where)
    purchase.start, purchase.end = period.start, period.end
    paid = dict(bid.hours.filter(start__gte=period.start, start__lt=period.end).values_list("start", "price"))
    buy(purchase, register.groups_on(bid.day, bid.party)[bid.group.code].zone, paid, bid.ref, by)
    return purchase


def listed() -> QuerySet[Any]:
    """Those in scope. One `stands` until a withdrawal or an exclusion has ended all its hours."""
    ids = Cast(OuterRef("pk"), CharField())
    own = Q(origin=Concat(Value(SPECIAL), ids)) | Q(origin=Concat(Value(EXTRA), ids))
    stands = Exists(Obligation.objects.filter(own, ended_at=None))
    return Purchase.objects.select_related("party", "group").annotate(stands=stands).order_by("-pk")
