"""Takes out of an auction what the grid shuts in (Art. 20(4), 36(3)), and what a station group has sold meanwhile."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_noop

from markets.capacity.case import Prepared
from markets.capacity.models import Clearing
from markets.capacity.purchases.models import EXTRA, Purchase
from markets.capacity.rules.articles import ARTICLES
from markets.capacity.rules.room import Claim, fit
from markets.capacity.rules.terms import MARKETS
from markets.clearing.rules import Reason
from markets.obligations import ledger
from markets.obligations.ledger import Holding
from markets.obligations.models import Obligation
from markets.outages import queries
from markets.outages.models import Restriction
from markets.outages.queries import Place
from markets.spans import touching
from portal.rules.markettime import day_period, hours
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Direction
from qualification import register

BEHIND = gettext_noop("Unavailable behind a bottleneck: %(reason)s")
PARTLY_BEHIND = gettext_noop("Only %(kept)s of %(mw)s MW took part, behind a bottleneck: %(reason)s")
SOLD = gettext_noop("Only %(kept)s of %(mw)s MW took part, since the station group carries other obligations")


def _extra(prepared: Prepared) -> set[int]:
    bought = Obligation.objects.filter(day=prepared.day, ended_at=None, origin__startswith=EXTRA)
    return set(bought.values_list("pk", flat=True))


def _carried(prepared: Prepared, groups: Iterable[int] | None = None) -> list[Holding]:
    """What the groups carry ahead of this auction. A trial may come after it, and must not count its awards."""
    order, extra = list(MARKETS), _extra(prepared)
    not_yet = order[order.index(prepared.product) :]
    holdings = ledger.holdings(day_period(prepared.day), groups=None if groups is None else set(groups))
    return [held for held in holdings if held.product not in not_yet or held.obligation_id in extra]


def _by_place(holdings: Iterable[Holding]) -> dict[Place, Decimal]:
    totals: dict[Place, Decimal] = defaultdict(Decimal)
    for held in holdings:
        totals[held.group_id, held.direction, held.start] += held.mw
    return totals


def _cut(prepared: Prepared, room: Mapping[Any, Decimal], why: Callable[[Any, dict[str, str]], Reason]) -> None:
    """The cheapest bids keep their MW first. `why` gets the bid's tightest place."""
    claims: dict[str, Claim] = {}
    for key, entrant in sorted(prepared.entrants.items(), key=lambda item: item[1].slots[0].price):
        places: list[Hashable] = [(entrant.bid.group_id, entrant.bid.direction, slot.start) for slot in entrant.slots]
        if limited := [place for place in places if place in room]:
            claims[key] = Claim(limited, entrant.slots[0].mw, entrant.slots[0].min_mw or ZERO, entrant.offer.curve)
    for (key, claim), mw in zip(claims.items(), fit(list(claims.values()), room), strict=True):
        if mw == claim.mw:
            continue
        reason = why(min(claim.places, key=room.__getitem__), {"kept": plain(mw), "mw": plain(claim.mw)})
        if mw:
            slots = [replace(slot, mw=mw) for slot in prepared.entrants[key].slots]
            prepared.entrants[key] = replace(prepared.entrants[key], slots=slots, cut=reason)
        else:
            prepared.leave_out(key, reason)


def behind(prepared: Prepared, limits: Mapping[Place, Restriction]) -> None:
    """All products share what a bottleneck leaves, in the order in which they are bought."""
    if not limits:
        return
    carried = _by_place(_carried(prepared, (place[0] for place in limits)))

    def why(place: Place, args: dict[str, str]) -> Reason:
        message = BEHIND if args["kept"] == "0" else PARTLY_BEHIND
        return Reason(
            "bottleneck", message, args | {"reason": limits[place].reason}, ARTICLES[prepared.product].bottleneck
        )

    _cut(prepared, {place: row.mw - carried[place] for place, row in limits.items()}, why)


def registered(prepared: Prepared) -> dict[Place, Restriction]:
    period = day_period(prepared.day)
    return queries.tightest(queries.bottlenecks(period), period)


def behind_bottlenecks(prepared: Prepared) -> None:
    behind(prepared, registered(prepared))


def sellable(product: str, day: date) -> dict[Place, Decimal]:
    """What each group could have sold in the auction, after its other obligations and any bottleneck."""
    prepared = Prepared(product, day)
    carried, limits = _by_place(_carried(prepared)), registered(prepared)
    return {
        place: max(ZERO, min(qualified, most - carried.get(place, ZERO)))
        for group in register.groups_on(day).values()
        for direction in map(str, Direction)
        if (qualified := group.qualified(product, direction))
        for start in hours(day)
        for place in [(group.id, direction, start)]
        for most in [min(group.capacity[direction], limits[place].mw) if place in limits else group.capacity[direction]]
    }


def sold_meanwhile(prepared: Prepared) -> None:
    """Bids were checked when they came. Since then a purchase, or a transfer, may have used their MW."""
    withdrawn = Clearing.objects.filter(auction__day=prepared.day, current=False)
    if not (withdrawn.exists() or Purchase.objects.filter(touching(day_period(prepared.day))).exists()):
        return
    holdings = _carried(prepared)
    in_all, in_product = _by_place(holdings), _by_place(h for h in holdings if h.product == prepared.product)
    room = {
        place: min(
            group.capacity[direction] - in_all[place], group.qualified(prepared.product, direction) - in_product[place]
        )
        for group in register.groups_on(prepared.day).values()
        for direction in Direction
        for start in hours(prepared.day)
        if (place := (group.id, str(direction), start)) in in_all
    }
    _cut(prepared, room, lambda _place, args: Reason("sold", SOLD, args, MARKETS[prepared.product].prequalified))
