"""What one capacity bid must meet, whatever else its sender has bid (Art. 18, 19 and 33-35)."""

from collections.abc import Iterator
from datetime import datetime

from markets.bidding.rules.hourly import Slot
from markets.capacity.rules.offers import Offer
from markets.capacity.rules.terms import MARKETS
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, Period, label
from portal.rules.numbers import CENT, plain
from portal.rules.products import Product
from portal.rules.refusals import Refusal, gettext_noop
from qualification.rules.group import BRP_ARTICLE, NO_BRP, Group


def check_time(offer: Offer, window: Period, terms: Edition, at: datetime, *, stands: bool) -> Iterator[Refusal]:
    market = MARKETS[offer.product]
    if at < window.start:
        message = gettext_noop("Bidding for %(day)s opens %(time)s")
        yield offer.refusal(message, terms.article(market.opens), "start", day=offer.day, time=label(window.start))
    elif at >= window.end and stands:
        message = gettext_noop("The gate closed %(time)s, so the bid %(id)s is binding")
        yield offer.refusal(message, market.binding, "start", time=label(window.end))
    elif at >= window.end:
        message = gettext_noop("The gate for %(day)s closed %(time)s")
        yield offer.refusal(message, terms.article(market.gate), "start", day=offer.day, time=label(window.end))


def check_group(offer: Offer, group: Group | None) -> Iterator[Refusal]:
    if group is None:  # the same words whether it is another's or nobody's
        message = gettext_noop("You have no station group %(group)s on %(day)s")
        article = f"{MARKETS[offer.product].bidding}(1)(b)"
        yield offer.refusal(message, article, "station_group", group=offer.station_group, day=offer.day)
    elif not group.has_brp:
        yield offer.refusal(NO_BRP, BRP_ARTICLE, "station_group", group=group.code, day=offer.day)
    elif group.flexible and offer.product == Product.AFRR:
        yield offer.refusal(gettext_noop("Flexibility groups bid in the mFRR markets only"), "8a(1)", "station_group")


def check_hours(offer: Offer, terms: Edition) -> Iterator[Refusal]:
    market = MARKETS[offer.product]
    step, largest = terms[market.step_mw], terms[market.indivisible_mw]
    for slot in offer.slots:
        if slot.mw < step or slot.mw % step:
            message = gettext_noop("A bid is at least %(step)s MW, in steps of %(step)s MW, and this is %(mw)s MW")
            yield offer.refusal(message, terms.article(market.step_mw), "mw", slot, mw=plain(slot.mw), step=plain(step))
        elif slot.min_mw is not None and (not step <= slot.min_mw <= slot.mw or slot.min_mw % step):
            message = gettext_noop("The minimum, %(least)s MW, must be whole MW and at most the bid's %(mw)s MW")
            article = f"{market.bidding}(3)(b)"
            yield offer.refusal(message, article, "min_mw", slot, least=plain(slot.min_mw), mw=plain(slot.mw))
        elif slot.min_mw is not None and slot.min_mw > largest:
            message = gettext_noop("Bids above %(mw)s MW must be divisible, with a minimum of at most %(mw)s MW")
            yield offer.refusal(message, terms.article(market.indivisible_mw), "min_mw", slot, mw=plain(largest))
        if slot.price < 0 or slot.price % CENT:
            message = gettext_noop("The price, %(price)s, must be 0 or more, in whole cents")
            yield offer.refusal(message, f"{market.bidding}(2)(b)", "price", slot, price=plain(slot.price))


def check_form(offer: Offer) -> Iterator[Refusal]:
    if offer.limit_key and offer.product != Product.MFRR:
        column = "limit_group" if offer.limit_group else "max_duration" if offer.max_duration else "rest"
        yield offer.refusal(gettext_noop("Only mFRR bids can limit their duration and rest"), "35(1)", column)
    if not offer.block:
        return
    bidding = MARKETS[offer.product].bidding
    if offer.curve:
        yield offer.refusal(gettext_noop("A block cannot be part of a curve"), f"{bidding}(6)(c)", "curve")
    if offer.link:
        yield offer.refusal(gettext_noop("A block cannot be linked to the other market"), "13(1)(b)", "link")
    if offer.limit_key and offer.product == Product.MFRR:
        yield offer.refusal(gettext_noop("A block cannot limit its duration or rest"), "35(4)", "block")
    first = offer.slots[0]
    for n, slot in enumerate(offer.slots):
        if slot.start != first.start + n * HOUR:
            yield offer.refusal(
                gettext_noop("The hours of a block must follow each other"), f"{bidding}(5)", "mw", slot
            )
            break
        if odd := _differs(slot, first):
            message = gettext_noop("A block has the same MW, minimum and price in all its hours")
            yield offer.refusal(message, f"{bidding}(5)", odd, slot)


def _differs(slot: Slot, other: Slot) -> str | None:
    return next((name for name in ("mw", "price", "min_mw") if getattr(slot, name) != getattr(other, name)), None)
