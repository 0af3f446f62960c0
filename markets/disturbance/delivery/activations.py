"""The control room activates mFRR-D, continues an activation, and classifies it (Art. 79, 80)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from hashlib import sha256

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.activation import links
from markets.activation.availability import OUTPRICED
from markets.activation.bids import book
from markets.activation.bids.rules.figures import ACTIVATION_STEP, DEFAULT_MFRR_D
from markets.activation.energy.rules import profiles
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import EnergyBid, Order, Purpose
from markets.activation.orders import answers, manual
from markets.activation.outcomes import worded
from markets.activation.selection import cases, rules
from markets.disturbance.delivery.rules import activations
from markets.disturbance.delivery.rules.activations import Step
from markets.disturbance.models import Classification
from markets.staff import require_operator
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.rules.markettime import QUARTER, Period, day_of, floor, label
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.text.wording import cited

CLASSIFIED = audit.Event("order.classified", gettext_noop("Classified the order (%(purpose)s): %(justification)s"))


@dataclass(frozen=True)
class Choice:
    """A bid as an order given now would meet it."""

    bid: book.Bid
    step: Step
    price: Decimal
    activation_time: timedelta
    block: Period
    barred: str  # why it cannot be ordered

    @property
    def minutes(self) -> Decimal:
        return Decimal(self.activation_time.seconds) / 60


@scopes_disabled()
def merit_order(zone: str, direction: str, at: datetime) -> list[Choice]:
    """An order starts after the bid's own activation time, which decides the quarter that it comes from (80(2))."""
    first = floor(at, QUARTER)
    found = [choice for start in (first, first + QUARTER) for choice in _choices(start, zone, direction, at)]
    return sorted(found, key=lambda choice: (choice.step.cost, choice.activation_time, choice.bid.id))


def _choices(start: datetime, zone: str, direction: str, at: datetime) -> Iterator[Choice]:
    terms, sign = terms_for(day_of(start)), 1 if direction == Direction.UP else -1
    quarter = cases.build(start, {zone: Decimal(sign)}, zones=[zone], product=Product.MFRR_D, at=at)
    if not quarter.bids:
        return
    barred = {True: rules.unavailable(quarter.case | {"process": "direct"}), False: rules.unavailable(quarter.case)}
    taken = cases.taken_next(start, list(quarter.bids.values()))
    for entry in quarter.case["bids"]:
        bid = quarter.bids[int(entry["id"])]
        offer, price = bid.offer, Decimal(entry["price"])
        activation_time = offer.activation_time or terms[DEFAULT_MFRR_D]
        profile = profiles.disturbance(ZERO, at + activation_time, direct=offer.open_to_direct)
        if offer.direction == direction and profile.quarter == start:
            # The same in the next quarter, so that a form outlives the turn of the quarter.
            key = sha256(f"{bid.party_id} {offer.ref}".encode()).hexdigest()[:16]
            least = max(Decimal(entry.get("min_mw", 0)), terms[ACTIVATION_STEP])
            step = Step(key, sign * price, least, Decimal(entry["mw"]))
            code = barred[offer.open_to_direct].get(entry["id"])
            why = _why(code, bid, quarter) if code else ""
            if offer.open_to_direct and bid.id in taken and not why:
                why = worded("taken", {}, product=Product.MFRR_D)
            yield Choice(bid, step, price, activation_time, Period(profile.start, profile.end), why)


def _why(code: str, bid: book.Bid, quarter: cases.Quarter) -> str:
    if code == "blocked" and (cut := quarter.aside.cuts.get(bid.id)) and cut.reason:
        return worded("set-aside", cut._asdict()) if cut.reason == OUTPRICED else cited(cut.reason, cut.article)
    code = quarter.blocked.get(bid.id, "heartbeat") if code == "blocked" else code
    limits = {"max_minutes": 15 * (bid.offer.max_quarters or 0), "rest_minutes": 15 * (bid.offer.rest_quarters or 0)}
    return worded(code, limits, product=Product.MFRR_D)


def unexplained(**texts: str) -> Iterator[Refusal]:
    message = gettext_noop("Every activation of mFRR-D is logged with its background and the reason for its class")
    yield from (Refusal(message, article="80(8)", column=name) for name, text in texts.items() if not text.strip())


@scopes_disabled()
@transaction.atomic
def activate(
    *,
    zone: str,
    direction: str,
    volumes: Mapping[str, Decimal],
    purpose: str,
    background: str,
    justification: str,
    departure: str = "",
    by: Actor,
    at: datetime,
) -> list[Order]:
    """`volumes` are MW by the key of a `Step`. All the orders leave, or none."""
    require_operator(by)
    by.party.lock()
    usable = {choice.step.key: choice for choice in merit_order(zone, direction, at) if not choice.barred}
    departed = activations.departures([choice.step for choice in usable.values()], volumes)
    faults = list(unexplained(background=background, justification=justification))
    if not volumes:
        faults.append(Refusal(gettext_noop("Give the MW to order from at least one bid"), article="80(1)"))
    elif not volumes.keys() <= usable.keys():
        message = gettext_noop("A bid that you chose is no longer available. Look at the merit order again")
        faults.append(Refusal(message, article="79(1)"))
    elif departed and not departure.strip():
        message = gettext_noop("A better-priced bid has volume to spare. Say which properties made you pass it over")
        faults.append(Refusal(message, article="79(3)", column="departure"))
    refuse_any(faults)
    orders = []
    for key, choice in ((key, choice) for key, choice in usable.items() if key in volumes):
        bid = EnergyBid.objects.get(pk=choice.bid.id)
        try:
            order = _order(bid, volumes[key], purpose, background, by, at)
        except Refused as refused:
            raise Refused(*(replace(fault, column=f"mw-{key}") for fault in refused.refusals)) from None
        log_order(order, justification, departure if key in departed else "", by, at)
        orders.append(order)
    return orders


def _order(
    bid: EnergyBid, mw: Decimal, purpose: str, reason: str, by: Actor, at: datetime, *, continuing: bool = False
) -> Order:
    how = manual.How.DISTURBANCE
    return manual.activate_bid(
        bid=bid, how=how, mw=mw, purpose=purpose, reason=reason, continuing=continuing, by=by, at=at
    )


def log_order(order: Order, justification: str, departure: str, by: Actor, at: datetime) -> None:
    # The merit order of mFRR-D spans two quarters, which `activate_bid` does not see.
    order.in_merit_order = not departure
    order.save(update_fields=["in_merit_order"])
    _record(order, justification, departure, by, at)


def _record(order: Order, justification: str, departure: str, by: Actor, at: datetime) -> None:
    given = {"purpose": order.purpose, "justification": justification}
    Classification.objects.create(party=order.party, order=order, departure=departure, at=at, **given)
    CLASSIFIED.record(by=by, at=at, party=order.party, subject=order, data=given)


def classification_of(order: Order) -> Classification | None:
    return Classification.objects.filter(order=order).order_by("pk").last()


def going() -> QuerySet[Order]:
    return Order.objects.filter(process=Process.DISTURBANCE, state__in=[Order.State.OPEN, Order.State.CONFIRMED])


def _next_bid(order: Order) -> EnergyBid | None:
    coming = book.standing(Period(order.end, order.end + QUARTER)).filter(product=Product.MFRR_D)
    return coming.filter(links.tied_to(book.one(order.bid)), direction=order.bid.direction).first()


def _left_to_continue(order: Order, bid: EnergyBid) -> Decimal:
    running = sum(going().filter(bid=order.bid, end=order.end).values_list("mw", flat=True), ZERO)
    continued = sum(going().filter(bid=bid, start=order.end).values_list("mw", flat=True), ZERO)
    return min(order.mw, min(running, bid.mw) - continued)


def is_continued(order: Order) -> bool:
    bid = None if order.failed else _next_bid(order)
    return bid is not None and _left_to_continue(order, bid) <= 0


def continue_by(order: Order) -> datetime:
    return order.end - terms_for(day_of(order.quarter))[activations.CONTINUATION_LEAD]


@scopes_disabled()
@transaction.atomic
def prolong(*, order: Order, by: Actor, at: datetime) -> Order:
    """Orders the same bid again from the instant at which this order ends (Art. 80(6)(b))."""
    require_operator(by)
    by.party.lock()
    order, article = Order.objects.get(pk=order.pk), activations.CONTINUATION_LEAD.article
    if order.process != Process.DISTURBANCE or order.failed:
        raise Refused(Refusal(gettext_noop("Only mFRR-D that runs to its end can be continued"), article=article))
    if at > (latest := continue_by(order)):
        message = gettext_noop("An order to continue had to leave by %(latest)s. Give a new order instead")
        raise Refused(Refusal(message, {"latest": activations.clock(latest)}, article))
    if (bid := _next_bid(order)) is None:
        message = gettext_noop("The bid is not offered for %(quarter)s")
        raise Refused(Refusal(message, {"quarter": label(order.end)}, article))
    if (mw := _left_to_continue(order, bid)) <= 0:
        raise Refused(Refusal(gettext_noop("The activation has been continued already"), article=article))
    following = _order(bid, mw, order.purpose, order.reason, by, at, continuing=True)
    if earlier := classification_of(order):
        log_order(following, earlier.justification, earlier.departure, by, at)
    return following


@transaction.atomic
def classify(*, order: Order, purpose: str, justification: str, by: Actor, at: datetime) -> None:
    """Balancing counts in the imbalance price, and system regulation does not (Art. 96(2), 97(2))."""
    require_operator(by)
    order = Order.objects.select_for_update().get(pk=order.pk)
    if order.process != Process.DISTURBANCE or purpose not in Purpose.values:
        raise Refused(Refusal(gettext_noop("mFRR-D is either balancing or system regulation"), article="80(7)"))
    refuse_any(unexplained(justification=justification))
    if purpose != order.purpose:
        order.purpose = purpose
        order.save(update_fields=["purpose"])
        answers.touch(order, at)
    earlier = classification_of(order)
    _record(order, justification, earlier.departure if earlier else "", by, at)
