"""Fills the open gaps in a provider's cover with bids."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime
from decimal import ROUND_FLOOR, Decimal

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.activation.bids import book, services
from markets.activation.bids.rules.figures import BID_FIGURES, ONE_PRICE_AN_HOUR
from markets.activation.bids.rules.market import on_step
from markets.activation.bids.rules.offers import ID_LENGTH, EnergyOffer, total_mw
from markets.activation.cover import Position, open_gaps, unbid
from markets.activation.rules.articles import article_for
from markets.bidding import doubts, partly
from portal.access import Actor
from portal.accounts.agents import Right, require_right
from portal.calendar.clock import terms_for
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, QUARTER, Period, day_of, day_period, floor, label
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, Refused
from qualification import register
from qualification.rules.group import Group

SHORT = gettext_noop(
    "%(group)s has no room for all of its obligation %(direction)s: "
    "it lacks up to %(mw)s MW in %(count)s quarters from %(first)s"
)
MOST_MARGIN = 10_000

Margins = Mapping[str, Decimal | None]  # by a station group's code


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
        for group_id, mw in unbid(position).items():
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
