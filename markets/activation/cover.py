"""Obligations against the energy bids that must cover them (Art. 42, 44(1), 55, 57(1)). The settlement uses them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation import links, published
from markets.activation.availability import SetAside, set_aside
from markets.activation.bids import book, services
from markets.activation.bids.book import Bid
from markets.activation.bids.rules.figures import BID_FIGURES, ONE_PRICE_AN_HOUR
from markets.activation.bids.rules.market import gate_closes, on_step, preliminary_deadline
from markets.activation.bids.rules.offers import ID_LENGTH, EnergyOffer, total_mw
from markets.activation.energy import delivered
from markets.activation.energy.rules import deductions
from markets.activation.energy.rules.deductions import Cover
from markets.activation.rules.articles import article_for
from markets.activation.selection.cases import activations_of
from markets.bidding import doubts, partly
from markets.capacity.prices import marginal_prices
from markets.obligations import ledger
from markets.obligations.ledger import Holding
from markets.obligations.shares import share
from markets.prices.models import DayAheadPrice
from markets.rules.charges import Charge
from markets.rules.limits import Cause
from portal.access import TRADERS, Actor
from portal.accounts.agents import Right, require_right
from portal.calendar.clock import terms_for
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import HOUR, QUARTER, Period, clock_label, day_of, day_period, floor, label
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, Refused
from qualification import register
from qualification.rules.group import Group

# On the day before: while the desk is staffed, and half an hour before the deadline of Art. 42(2).
WARNINGS = (time(15), time(21))

LACKING = gettext_noop(
    "Your %(product)s obligations lack energy bids in %(count)s quarters from %(first)s. Bids are due by %(deadline)s"
)
LACKING_AT_COST = gettext_noop(
    "Your %(product)s obligations lack energy bids in %(count)s quarters from %(first)s. "
    "Bids are due by %(deadline)s, and the gaps would cost EUR %(cost)s"
)

SHORT = gettext_noop(
    "%(group)s has no room for all of its obligation %(direction)s: "
    "it lacks up to %(mw)s MW in %(count)s quarters from %(first)s"
)
MOST_MARGIN = 10_000

Margins = Mapping[str, Decimal | None]  # by a station group's code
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
    return [found for found in doubtful if any(_unbid(found).values())]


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


def _unbid(position: Position) -> dict[int, Decimal]:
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


def ask_about(margins: Iterable[Decimal | None], sure: str | None) -> None:
    """A margin that would put every bid far outside the usual range."""
    message = gettext_noop("Check the margin %(price)s. It is far beyond what this market usually pays")
    far = sorted({margin for margin in margins if margin and services.ENERGY.usual.is_far(margin, None)})
    doubts.ask([Refusal(message, {"price": money(margin)}) for margin in far], sure)


@transaction.atomic
def fill(
    *,
    day: date,
    margin: Decimal,
    margins: Margins | None = None,
    product: Product = Product.MFRR,
    sure: str | None = None,
    by: Actor,
    at: datetime,
) -> services.Receipt:
    """For a person who asks, and must hear why if nothing was placed."""
    ask_about([margin], sure)
    receipt, unopened = fill_what_it_can(day=day, margin=margin, margins=margins or {}, product=product, by=by, at=at)
    reasons = [*receipt.warnings, *unopened]
    if not (receipt.new or receipt.changed):
        raise Refused(*reasons or [Refusal(gettext_noop("No quarter that is still open lacks a bid"))])
    return replace(receipt, warnings=reasons)


@transaction.atomic
def fill_what_it_can(
    *,
    day: date,
    margin: Decimal,
    margins: Margins,
    product: Product,
    by: Actor,
    at: datetime,
) -> tuple[services.Receipt, list[Refusal]]:
    """Bids each open gap from the group that carries it, `margin` EUR/MWh beyond the quarter's day-ahead price.

    `margins` has the groups' own, and None for one that is left out. The warnings name the groups that fall short.
    It also gives the zones that wait for their day-ahead prices.
    """
    require_right(by, Right.BID)
    by.party.lock()
    groups = {group.id: group for group in register.groups_on(day, by.party).values()}
    prices, terms, offers = book.day_ahead(day_period(day)), terms_for(day), []
    short: dict[tuple[str, str], dict[datetime, Decimal]] = defaultdict(dict)
    unopened: dict[str, Refusal] = {}
    for position in open_gaps(day, at, by.party, product):
        direction = Direction(position.direction)
        for group_id, mw in _unbid(position).items():
            group = groups.get(group_id)
            if not mw or group is None or (own := margins.get(group.code, margin)) is None:
                continue
            try:
                price = asking_price(product, position.zone, direction, position.quarter, own, prices)
            except Refused as refused:
                unopened[position.zone] = refused.refusals[0]
                break
            offer, missing = _filler(position, group, mw, price, terms)
            offers += [offer] if offer else []
            if missing:
                short[group.code, direction][position.quarter] = missing
    outcome = partly.place(services.ENERGY, offers=offers, outcome=partly.Outcome(), by=by, at=at)
    warnings = [
        Refusal(
            SHORT,
            {
                "group": code,
                "direction": str(way),
                "mw": plain(max(gaps.values())),
                "count": len(gaps),
                "first": label(min(gaps)),
            },
            article_for(product, "44(1)"),
        )
        for (code, way), gaps in short.items()
    ]
    return replace(outcome.receipt, warnings=[*warnings, *outcome.refused.values()]), list(unopened.values())


def _filler(
    position: Position, group: Group, gap: Decimal, price: Decimal, terms: Edition
) -> tuple[EnergyOffer | None, Decimal]:
    """The bid, as large as the group's other bids leave room for, and the MW that it still lacks."""
    product, direction = position.product, Direction(position.direction)
    ref = f"cover{'' if product == Product.MFRR else '-d'}-{direction}-{group.code}"[:ID_LENGTH]
    earlier = sum((bid.offer.mw for bid in position.bids if bid.offer.ref == ref and bid.offer.open_to_direct), ZERO)
    others = [bid.offer for bid in position.bids if bid.group_id == group.id and bid.offer.ref != ref]
    room = (group.qualified(product, direction) - total_mw(others)).to_integral_value(ROUND_FLOOR)
    smallest = smallest_bid(product, others, terms)
    mw = min(max(earlier + gap, smallest), room)
    if mw < smallest or mw <= earlier:
        return None, gap
    offer = EnergyOffer(
        ref=ref,
        product=product,
        station_group=group.code,
        direction=direction,
        start=position.quarter,
        mw=mw,
        price=price,
    )
    return offer, max(earlier + gap - mw, ZERO)


def asking_price(
    product: Product,
    zone: str,
    direction: Direction,
    quarter: datetime,
    margin: Decimal,
    prices: Mapping[tuple[str, datetime], Decimal],
) -> Decimal:
    """`margin` beyond the day-ahead `prices`."""
    terms = terms_for(day := day_of(quarter))
    if (day_ahead := prices.get((zone, quarter))) is None:
        message = gettext_noop("Bidding for %(day)s opens when %(zone)s has its day-ahead prices")
        raise Refused(Refusal(message, {"day": day, "zone": zone}, article_for(product, "61(1)")))
    # Where a bid keeps its price through the hour, that price must clear each quarter's day-ahead price.
    hour = floor(quarter, HOUR)
    alike = Period(hour, hour + HOUR).starts(QUARTER) if terms[ONE_PRICE_AN_HOUR] else []
    bounds = [day_ahead, *(prices.get((zone, start), day_ahead) for start in alike)]
    return on_step(max(bounds) + margin if direction == Direction.UP else min(bounds) - margin, direction, terms)


def smallest_bid(product: Product, others: Iterable[EnergyOffer], terms: Edition) -> Decimal:
    """A station group may have one mFRR-D bid below the ordinary size (Art. 78(6)(a))."""
    usual = terms[BID_FIGURES[product].smallest]
    may_be_small = product == Product.MFRR_D and all(offer.mw >= usual for offer in others)
    return terms[BID_FIGURES[product].small_bid] if may_be_small else usual


def url(day: date, product: str = Product.MFRR) -> str:
    return f"{reverse('cover')}?day={day}" + ("" if product == Product.MFRR else f"&product={product}")


@transaction.atomic
def warn(*, day: date, at: datetime) -> None:
    for product in PRODUCTS:
        _warn(day, product, at)


def _warn(day: date, product: Product, at: datetime) -> None:
    terms, gaps = terms_for(day), defaultdict(list)
    for position in open_gaps(day, at, product=product):
        gaps[position.carrier_id].append(position)
    for party in Organisation.objects.filter(pk__in=gaps):
        args = {
            "product": product,
            "count": len({position.quarter for position in gaps[party.pk]}),
            "first": label(min(position.quarter for position in gaps[party.pk])),
            "deadline": clock_label(preliminary_deadline(product, day, terms)),
        }
        cost = cost_of(gaps[party.pk], terms)
        message, args = (LACKING, args) if cost is None else (LACKING_AT_COST, args | {"cost": money(cost)})
        article = article_for(product, "42(2)")
        notices.notify(
            party,
            message,
            args,
            kind=notices.Kind.COVER_LACKING,
            at=at,
            url=url(day, product),
            article=article,
            mail_to=TRADERS,
        )
