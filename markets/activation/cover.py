"""Obligations against the energy bids that must cover them (Art. 42, 44(1), 55, 57(1)). The settlement uses them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import ROUND_CEILING, Decimal

from django.db.models import Q
from django.urls import reverse

from markets.activation import links, published
from markets.activation.availability import SetAside, set_aside
from markets.activation.bids import book
from markets.activation.bids.book import Bid
from markets.activation.bids.rules.market import gate_closes
from markets.activation.energy import delivered
from markets.activation.energy.rules import deductions
from markets.activation.energy.rules.deductions import Cover
from markets.activation.selection.cases import activations_of
from markets.capacity.prices import marginal_prices
from markets.obligations import ledger
from markets.obligations.ledger import Holding
from markets.obligations.shares import share
from markets.prices.models import DayAheadPrice
from markets.rules.charges import Charge
from markets.rules.limits import Cause
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import HOUR, QUARTER, Period, day_period, floor
from portal.rules.numbers import ZERO
from portal.rules.products import Product

Place = tuple[int, str, str, datetime]  # carrier, zone, direction and quarter


@dataclass(frozen=True)
class Deductions:
    """How a product charges for a gap. `reported` gives the deviations that were reported in time."""

    shortfall: Callable[[Decimal, Cover, Decimal, Edition], list[Charge]]
    grid_factor: Figure[Decimal]
    marginal_prices: Callable[[date], Mapping[tuple[str, str, datetime], Decimal]]  # by zone, direction and hour
    reported: Callable[[Period], Mapping[Place, Decimal]] = lambda period: {}


# The products whose obligations must be covered by energy bids.
PRODUCTS = {
    Product.MFRR: Deductions(
        deductions.shortfall, deductions.GRID_FACTOR, lambda day: marginal_prices(Product.MFRR, day) or {}
    )
}


@dataclass(frozen=True, slots=True)
class Position:
    """What one provider must have on offer in a zone, direction and quarter, and what it has."""

    carrier_id: int
    zone: str
    direction: str
    quarter: datetime
    holdings: Sequence[Holding]
    bids: Sequence[Bid]  # but for those that their conditions rule out
    last_quarter: bool
    cover: Cover
    product: Product = Product.MFRR

    @property
    def mw(self) -> Decimal:
        return sum((holding.mw for holding in self.holdings), ZERO)

    @property
    def gap(self) -> Decimal:
        return max(self.mw - self.cover.offered_mw, ZERO)

    @property
    def shut_out_mw(self) -> Decimal:
        """The part of the gap that is the grid's or the TSO's doing."""
        return min(self.gap, self.cover.grid_mw)

    def shortfall(self, terms: Edition) -> list[Charge]:
        """Without a price, since each obligation has its own."""
        return PRODUCTS[self.product].shortfall(self.mw, self.cover, ZERO, terms) if self.gap else []


def cost_of(found: Iterable[Position], terms: Edition, *, for_staff: bool = False) -> Decimal | None:
    """What the gaps cost. None if that would tell the carrier another provider's bid price (Art. 5)."""
    cost = ZERO
    for position in found:
        for charge in position.shortfall(terms):
            for held, quantity in share(charge.quantity, position.holdings):
                if held.is_secret and not for_staff:
                    return None
                cost -= replace(charge, quantity=quantity, price=held.marginal_price).amount
    return cost


def held_by_quarter(
    period: Period, carrier: Organisation | None = None, product: Product = Product.MFRR
) -> dict[Place, list[Holding]]:
    held = defaultdict(list)
    for holding in ledger.holdings(period, product=product, carrier=carrier):
        for n in range(HOUR // QUARTER):
            held[holding.carrier_id, holding.zone, holding.direction, holding.start + n * QUARTER].append(holding)
    return held


def positions(
    day: date, carrier: Organisation | None = None, product: Product = Product.MFRR, at: datetime | None = None
) -> list[Position]:
    """Of one provider, or of all in scope, in a stable order. Without `at`, the day is over."""
    period = day_period(day)
    held = held_by_quarter(Period(period.start, period.end + HOUR), carrier, product)
    return _positions([place for place in held if place[3] in period], held, day, product, at)


def _positions(
    places: Collection[Place], held: Mapping[Place, list[Holding]], day: date, product: Product, at: datetime | None
) -> list[Position]:
    if not places:
        return []
    period, terms = day_period(day), terms_for(day)
    near = {"party__in": {place[0] for place in places}, "start__in": {place[3] for place in places}}
    bids = book.load(book.standing(period).filter(product=product, **near))
    aside, ruled_out = set_aside(bids, period, at=at), _ruled_out(bids)
    ordered = _ordered(period, {bid.group_id for bid in bids if bid.id in aside.cuts})
    offered: dict[Place, list[Bid]] = defaultdict(list)
    for bid in bids:
        if bid.id not in ruled_out:
            offered[bid.party_id, bid.offer.zone, bid.offer.direction, bid.offer.start].append(bid)
    prices = DayAheadPrice.objects.filter(start__gte=period.start, start__lt=period.end, zone__in={p[1] for p in held})
    opened = {(zone, start): since for zone, start, since in prices.values_list("zone", "start", "received_at")}
    found, reported = [], PRODUCTS[product].reported(period)
    for place in sorted(places):
        last = (*place[:3], place[3] + QUARTER) not in held
        cover = _cover(offered[place], last, aside, ordered, product)
        grid_mw = max(cover.grid_mw, _shut_in(held[place], place[3], aside, product))
        closes = gate_closes(product, place[3], terms)
        since = opened.get((place[1], place[3]), closes)
        if since and since >= closes and (at is None or at >= closes):  # the TSO never opened the zone for bids
            grid_mw = sum((holding.mw for holding in held[place]), ZERO)
        cover = Cover(cover.offered_mw, grid_mw, reported.get(place, ZERO))
        found.append(Position(*place, held[place], offered[place], last, cover, product))
    return found


def _ruled_out(bids: Sequence[Bid]) -> set[int]:
    """Conditional bids that the TSO could not have had."""
    if not (targets := links.targets(bids)):
        return set()
    ran_as: dict[int, set[str]] = defaultdict(set)
    for past in activations_of(Q(bid__in={key for named in targets.values() for key, _code in named})):
        ran_as[past.bid_id] |= {past.ran_as} - {""}
    return {
        bid.id
        for bid in bids
        if bid.offer.conditions
        and (
            len(targets[bid.id]) < len(bid.offer.conditions)
            or not deductions.conditions_allow([(code, ran_as[key]) for key, code in targets[bid.id]])
        )
    }


def _ordered(period: Period, group_ids: Collection[int]) -> dict[int, list[delivered.Part]]:
    """By bid: its orders, in its own quarter."""
    found = defaultdict(list)
    orders = list(published.orders_in(period).filter(bid__group__in=group_ids)) if group_ids else []
    for part in delivered.parts(orders):
        if part.quarter == max(part.order.quarter, floor(part.order.start, QUARTER)):
            found[part.order.bid_id].append(part)
    return found


def _cover(
    bids: Sequence[Bid], last: bool, aside: SetAside, ordered: Mapping[int, list[delivered.Part]], product: Product
) -> Cover:
    """What was ordered had been on offer, whatever was marked later, unless the grid then shut it out.

    If the provider failed it, Art. 44(2) charges for that.
    """
    offers, grid_limits = [], {}
    for bid in bids:
        if bid.id in aside.cuts:
            parts = ordered.get(bid.id, ())
            taken = sum((part.order.mw for part in parts), ZERO)
            offers.append(replace(bid.offer, mw=max(aside.offered.get(bid.id, bid.offer.mw), taken)))
            grid_limits[bid.offer.ref] = max(aside.mw(bid), taken - sum((part.shut_out_mw for part in parts), ZERO))
        else:
            offers.append(bid.offer)
    return deductions.cover(offers, last_quarter=last, product=product, grid_limits=grid_limits)


def _shut_in(holdings: Iterable[Holding], quarter: datetime, aside: SetAside, product: Product) -> Decimal:
    """The obligation above the grid's limit on a whole group. A provider need not keep bidding it (Art. 42(4))."""
    by_group: dict[tuple[int, str], Decimal] = defaultdict(Decimal)
    for holding in holdings if aside.limits else ():
        by_group[holding.group_id, holding.direction] += holding.mw
    total = ZERO
    for (group_id, direction), mw in by_group.items():
        limits = (limit for limit in aside.limits if limit.group_id == group_id and limit.cause == Cause.GRID)
        room = [limit.mw for limit in limits if not limit.ref and limit.applies(product, direction, quarter)]
        total += max(mw - min(room, default=mw), ZERO)
    return total


def is_open(position: Position, terms: Edition, at: datetime) -> bool:
    return at < gate_closes(position.product, position.quarter, terms)


def open_gaps(
    day: date, at: datetime, carrier: Organisation | None = None, product: Product = Product.MFRR
) -> list[Position]:
    """Those that a bid can still close."""
    period, terms = day_period(day), terms_for(day)
    held = held_by_quarter(Period(period.start, period.end + HOUR), carrier, product)
    coming = {p: own for p, own in held.items() if p[3] in period and at < gate_closes(product, p[3], terms)}
    doubtful = _positions(_in_doubt(coming, period, product), held, day, product, at)
    return [found for found in doubtful if any(unbid(found).values())]


def _in_doubt(held: Mapping[Place, list[Holding]], period: Period, product: Product) -> Collection[Place]:
    """The places that plain bids alone do not cover. It reads ever more groups, until it has enough."""
    owed = {place: sum((holding.mw for holding in own), ZERO) for place, own in held.items()}
    groups, count = sorted({holding.group_id for own in held.values() for holding in own}), 4
    while owed and groups:
        bids = book.standing(period).filter(product=product, group__in=groups[:count])
        offered = book.plainly_offered(bids)
        owed = {place: left for place, mw in owed.items() if (left := mw - offered.get(place, ZERO)) > 0}
        groups, count = groups[count:], 3 * count
    return owed


def unbid(position: Position) -> dict[int, Decimal]:
    """Whole MW by station group. More bids would not mend what a mark or a missed heartbeat has taken.

    What the provider has said that it cannot offer is not asked of it again.
    """

    def offered(bids: Iterable[Bid]) -> Decimal:
        offers = (bid.offer for bid in bids)
        return deductions.cover(offers, last_quarter=position.last_quarter, product=position.product).offered_mw

    due = position.mw - position.cover.reported_mw
    left, gaps = (due - offered(position.bids) if position.gap else ZERO), {}
    for group_id in sorted({holding.group_id for holding in position.holdings}) if left > 0 else ():
        owed = sum((holding.mw for holding in position.holdings if holding.group_id == group_id), ZERO)
        own = owed - offered(bid for bid in position.bids if bid.group_id == group_id)
        gaps[group_id] = max(min(own, left), ZERO).quantize(Decimal(1), ROUND_CEILING)
        left -= gaps[group_id]
    return gaps


def url(day: date, product: str = Product.MFRR) -> str:
    return f"{reverse('cover')}?day={day}" + ("" if product == Product.MFRR else f"&product={product}")
