"""Checks of one bid by itself."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal

from markets.activation.bids.rules.figures import (
    ACTIVATION_STEP,
    BID_FIGURES,
    FULL_ACTIVATION,
    MINUTE,
    SLOWEST_MFRR_D,
    BidFigures,
)
from markets.activation.bids.rules.market import MarketState, gate_closes, opens_early
from markets.activation.bids.rules.offers import AVAILABLE_IF, ID_LENGTH, LINK_LENGTH, UNAVAILABLE_IF, EnergyOffer
from portal.rules.editions import Edition
from portal.rules.markettime import day_of, label
from portal.rules.numbers import money, plain
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, gettext_noop

# Bounds of form, which the terms do not set.
LARGEST_MW = Decimal(9999)
LONGEST_LIMIT_QUARTERS = 7 * 96


def check_form(offer: EnergyOffer) -> Iterator[Refusal]:
    """What every other check takes for granted."""
    if offer.product not in BID_FIGURES:
        yield offer.refusal(gettext_noop("An energy bid is for mFRR or mFRR-D"), "", "product")
    if not 0 < len(offer.ref) <= ID_LENGTH:
        yield offer.refusal(gettext_noop("A bid needs an id of at most %(most)s characters"), "", "id", most=ID_LENGTH)
    if len(offer.link) > LINK_LENGTH or max(map(len, (offer.exclusive, offer.multipart, offer.inclusive))) > ID_LENGTH:
        message = gettext_noop("The id of a group or link may have at most %(most)s characters")
        yield offer.refusal(message, "", "", most=ID_LENGTH)
    if offer.start.minute % 15 or offer.start.second or offer.start.microsecond:
        article = "78(2)(d)" if offer.product == Product.MFRR_D else "62(2)(d)"
        yield offer.refusal(gettext_noop("A bid must start on a whole quarter of an hour"), article, "start")
    if not (offer.mw.is_finite() and offer.min_mw.is_finite() and (offer.price is None or offer.price.is_finite())):
        yield offer.refusal(gettext_noop("Volumes and prices must be numbers"), "", "")
    elif offer.mw > LARGEST_MW:
        yield offer.refusal(gettext_noop("A bid may be at most %(most)s MW"), "", "mw", most=LARGEST_MW)


def check_offer(offer: EnergyOffer, market: MarketState, *, replaces: bool = False) -> Iterator[Refusal]:
    """A bid of sound form against gate, place, size, price and attributes. A cancellation only has to be in time."""
    day = day_of(offer.start)
    terms, figures = market.edition(day), BID_FIGURES[offer.product]
    closes = gate_closes(offer.product, offer.start, terms)
    if market.at >= closes and (replaces or not market.late):
        if replaces:
            message = gettext_noop("The bid for %(start)s has been binding since the gate closed at %(closed)s")
            article = figures.binding
        else:
            message = gettext_noop("The gate for %(start)s closed at %(closed)s")
            article = terms.article(figures.gate)
        yield offer.refusal(message, article, "start", start=label(offer.start), closed=label(closes))
    if offer.cancels:
        return

    zone = market.zone_of(offer.station_group, day)
    if zone is None:
        message = gettext_noop("You have no station group %(group)s on %(day)s")
        yield offer.refusal(message, figures.located, "station_group", group=offer.station_group, day=day)
    elif offer.zone and offer.zone != zone:
        message = gettext_noop("Station group %(group)s lies in %(zone)s, not in %(stated)s")
        yield offer.refusal(message, figures.located, "zone", group=offer.station_group, zone=zone, stated=offer.zone)
    elif (day_ahead := market.day_ahead.get((zone, offer.start))) is not None:
        yield from check_against_day_ahead(offer, day_ahead, terms)
    elif (opens := opens_early(offer.product, day, terms)) is None:
        message = gettext_noop("Bidding for %(day)s opens when %(zone)s has its day-ahead prices")
        yield offer.refusal(message, terms.article(figures.opens_early), "start", day=day, zone=zone)
    elif market.at < opens:
        message = gettext_noop("Bidding for %(day)s opens at %(opens)s")
        yield offer.refusal(message, terms.article(figures.opens_early), "start", day=day, opens=label(opens))

    yield from _size(offer, zone, figures, terms)
    yield from check_price(offer, figures, terms)
    yield from _limits(offer, figures)
    yield from check_disturbance(offer, terms) if offer.product == Product.MFRR_D else _attributes(offer, terms)


def check_against_day_ahead(offer: EnergyOffer, day_ahead: Decimal, terms: Edition) -> Iterator[Refusal]:
    """Also what decides on a held bid, once the price exists."""
    if offer.price is None:
        return
    figures = BID_FIGURES[offer.product]
    if offer.direction == Direction.UP:
        if offer.price > day_ahead:
            return
        message = gettext_noop(
            "An upward bid for %(start)s must be priced above the day-ahead price of %(price)s EUR/MWh"
        )
        article = figures.up_price
    else:
        if offer.price < day_ahead:
            return
        message = gettext_noop(
            "A downward bid for %(start)s must be priced below the day-ahead price of %(price)s EUR/MWh"
        )
        article = figures.down_price
    yield offer.refusal(message, terms.cite(article), "price", start=label(offer.start), price=money(day_ahead))


def is_faster(offer: EnergyOffer, terms: Edition) -> bool:
    """Whether an mFRR bid is open to faster activation (Art. 66(2))."""
    stated = offer.activation_time
    return offer.product == Product.MFRR and stated is not None and stated < terms[FULL_ACTIVATION]


def _size(offer: EnergyOffer, zone: str | None, figures: BidFigures, terms: Edition) -> Iterator[Refusal]:
    smallest = terms[figures.smallest]
    if offer.mw < smallest:
        article = terms.article(figures.smallest)
        if zone not in terms[figures.small_bid_zones]:
            yield offer.refusal(gettext_noop("A bid must be at least %(least)s MW"), article, "mw", least=smallest)
        elif offer.mw < (small := terms[figures.small_bid]):
            message = gettext_noop("A bid must be at least %(least)s MW, except for one of at least %(small)s MW")
            yield offer.refusal(message, article, "mw", least=smallest, small=small)
        if offer.mw < 0:
            return
    if offer.mw % (step := terms[figures.mw_step]):
        message = gettext_noop("The volume must be in steps of %(step)s MW")
        yield offer.refusal(message, terms.article(figures.mw_step), "mw", step=step)
    if not 0 <= offer.min_mw <= offer.mw:
        message = gettext_noop("The minimum volume must lie between 0 and the bid's %(mw)s MW")
        yield offer.refusal(message, figures.minimum, "min_mw", mw=plain(offer.mw))
    elif offer.min_mw != offer.mw and offer.min_mw % (step := terms[ACTIVATION_STEP]):
        message = gettext_noop("The minimum volume must be in steps of %(step)s MW")
        yield offer.refusal(message, terms.article(ACTIVATION_STEP), "min_mw", step=step)


def check_price(offer: EnergyOffer, figures: BidFigures, terms: Edition) -> Iterator[Refusal]:
    if offer.price is None:
        if not offer.shift_only:
            yield offer.refusal(gettext_noop("The bid needs a price"), figures.priced, "price")
    elif offer.price > (limit := terms[figures.highest_price]):
        message = gettext_noop("The price may be at most %(limit)s EUR/MWh")
        yield offer.refusal(message, terms.article(figures.highest_price), "price", limit=limit)
    elif offer.price < (limit := terms[figures.lowest_price]):
        message = gettext_noop("The price must be at least %(limit)s EUR/MWh")
        yield offer.refusal(message, terms.article(figures.lowest_price), "price", limit=limit)
    elif offer.price % (step := terms[figures.price_step]):
        message = gettext_noop("The price must be in steps of %(step)s EUR/MWh")
        yield offer.refusal(message, terms.article(figures.price_step), "price", step=step)


def _limits(offer: EnergyOffer, figures: BidFigures) -> Iterator[Refusal]:
    for quarters, article, column in (
        (offer.max_quarters, figures.duration, "max_duration"),
        (offer.rest_quarters, figures.rest, "rest"),
    ):
        if quarters is None:
            continue
        if not 1 <= quarters <= LONGEST_LIMIT_QUARTERS:
            message = gettext_noop("A maximum duration or resting time runs from one quarter of an hour to a week")
            yield offer.refusal(message, article, column)


def _activation_time(offer: EnergyOffer, slowest: timedelta, article: str) -> Iterator[Refusal]:
    if offer.activation_time is not None and not timedelta() < offer.activation_time <= slowest:
        message = gettext_noop("The activation time must be above 0 and at most %(minutes)s minutes")
        yield offer.refusal(message, article, "activation_time", minutes=f"{slowest / MINUTE:g}")


def check_disturbance(offer: EnergyOffer, terms: Edition) -> Iterator[Refusal]:
    yield from _activation_time(offer, terms[SLOWEST_MFRR_D], terms.article(SLOWEST_MFRR_D))
    if offer.group or offer.conditions or offer.shift_links or offer.shift_start or offer.shift_end or offer.shift_only:
        message = gettext_noop("An mFRR-D bid cannot have groups, conditional links or period shift")
        yield offer.refusal(message, "78(4)", "product")


def _attributes(offer: EnergyOffer, terms: Edition) -> Iterator[Refusal]:
    if offer.activation_time is not None:
        yield from _activation_time(offer, terms[FULL_ACTIVATION], terms.article(FULL_ACTIVATION))
        if is_faster(offer, terms) and not offer.direct:
            message = gettext_noop("A bid for faster activation must be open to direct activation")
            yield offer.refusal(message, "66(2)(b)", "direct")
    if bool(offer.exclusive) + bool(offer.multipart) + bool(offer.inclusive) > 1:
        yield offer.refusal(gettext_noop("A bid can be in one group only"), "62(9)", "")
    if offer.shift_only and (offer.direct or offer.group or offer.min_mw != offer.mw):
        message = gettext_noop(
            "A bid for period shift alone must be simple, indivisible and closed to direct activation"
        )
        yield offer.refusal(message, "62(5)(b)", "shift_only")
    if (offer.shift_only or offer.shift_links) and not (offer.shift_start or offer.shift_end):
        message = gettext_noop("Say whether the period shift is offered at the start of the quarter, its end or both")
        yield offer.refusal(message, "62(5)(b)", "period_shift")
    if offer.conditions:
        yield from _conditions(offer)


def _conditions(offer: EnergyOffer) -> Iterator[Refusal]:
    codes = {condition.code for condition in offer.conditions}
    faults = (
        (offer.group, gettext_noop("Only a simple bid can have conditional links")),
        (
            not (codes <= UNAVAILABLE_IF or codes <= AVAILABLE_IF),
            gettext_noop("The conditional links of a bid must all have codes from A55-A60, or all from A67-A72"),
        ),
        (
            len({condition.ref for condition in offer.conditions}) < len(offer.conditions),
            gettext_noop("A bid can have only one conditional link to each earlier bid"),
        ),
    )
    yield from (offer.refusal(message, "62(11)(a)", "conditions") for broken, message in faults if broken)
