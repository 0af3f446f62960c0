"""A provider confirms or refuses an order within two minutes (Art. 59(1)(b), 64(3))."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import product

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation.models import Order
from markets.activation.rules.articles import article_for
from markets.staff import operators, require_operator
from portal.access import TRADERS, Actor
from portal.accounts.agents import Right, require_right
from portal.history import audit, changes
from portal.messaging import notices
from portal.models import Role
from portal.rules.markettime import LEGAL, QUARTER, day_of, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.scheduling import intake
from portal.scheduling.schedule import NotYet

State = Order.State

ANSWERED = audit.Event("order.answered", gettext_noop("Answered order %(number)s for bid %(bid)s: %(state)s"))
BY_TELEPHONE = audit.Event("order.telephoned", gettext_noop("Recorded a confirmation by telephone: %(reason)s"))
CHANGED = gettext_noop("An activation was recorded or changed")


@transaction.atomic
def answer(*, answers: Mapping[int, str | None], by: Actor, at: datetime) -> None:
    """By the order's row: None confirms it, and a text refuses it. The same answer again changes nothing."""
    require_right(by, Right.ANSWER)
    mine = Order.objects.filter(party=by.party, pk__in=answers).select_related("bid", "party").order_by("pk")
    orders = list(mine.select_for_update(of=["self"]))
    news = [order for order in orders if order.state != _state(answers[order.pk])]
    refuse_any(fault for order in news for fault in _too_late(order, at))
    record(news, answers, at=at)
    entries = ((by.party, one, {"number": one.number, "bid": one.bid.ref, "state": one.state}) for one in news)
    ANSWERED.record_each(entries, by=by, at=at)


def _state(refusal: str | None) -> State:
    return State.CONFIRMED if refusal is None else State.REFUSED


def _too_late(order: Order, at: datetime) -> Iterator[Refusal]:
    if order.state in (State.CONFIRMED, State.REFUSED):
        message = gettext_noop("The order has been answered already. Call the control room to change the answer")
        yield Refusal(message, article=article_for(order.bid.product, "64(3)"), subject=order.bid.ref)
    elif at > order.answer_by or order.state == State.UNANSWERED:
        message = gettext_noop("The answer was due by %(due)s. Call the control room if you can still deliver")
        due = f"{order.answer_by.astimezone(LEGAL):%Y-%m-%d %H:%M:%S}"
        yield Refusal(message, {"due": due}, article_for(order.bid.product, "59(1)(b)"), subject=order.bid.ref)


def record(orders: Sequence[Order], refusals: Mapping[int, str | None], *, at: datetime) -> None:
    """Stores answers that are in time. An order that `refusals` does not name is confirmed."""
    for order in orders:
        refusal = refusals.get(order.pk)
        order.state, order.answered_at, order.answer = _state(refusal), at, refusal or ""
        if order.failed:
            order.save(update_fields=["state", "answered_at", "answer"])
    refused = [order for order in orders if order.failed]
    _tell_staff(refused, gettext_noop("%(party)s refused %(mw)s MW in %(zone)s for %(quarter)s"), at)
    if confirmed := [order.pk for order in orders if not order.failed]:
        Order.objects.filter(pk__in=confirmed).update(state=State.CONFIRMED, answered_at=at)


def expire(*, at: datetime) -> None:
    if not intake.answers_are_in(before=at):
        raise NotYet
    with transaction.atomic(), notices.together():
        late = Order.objects.filter(state=State.OPEN, answer_by__lt=at).select_related("bid", "party").order_by("pk")
        orders = list(late.select_for_update(of=["self"]))
        Order.objects.filter(pk__in=[order.pk for order in orders]).update(state=State.UNANSWERED)
        message = gettext_noop("%(party)s did not answer the order of %(mw)s MW in %(zone)s for %(quarter)s")
        _tell_staff(orders, message, at)
        for order in orders:
            article = article_for(order.bid.product, "59(1)(b)")
            notices.notify(
                order.party,
                message,
                _about(order),
                kind=notices.Kind.ORDER_FAILED,
                at=at,
                url=order.get_absolute_url(),
                article=article,
            )


def _about(order: Order) -> dict[str, str]:
    return {"party": order.party.name, "mw": plain(order.mw), "zone": order.bid.zone, "quarter": label(order.quarter)}


def tell_provider(order: Order, message: str, article: str, at: datetime, **more: str) -> None:
    url, article = order.get_absolute_url(), article_for(order.bid.product, article)
    notices.notify(
        order.party,
        message,
        _about(order) | more,
        kind=notices.Kind.ORDER_CHANGED,
        at=at,
        url=url,
        article=article,
        mail_to=TRADERS,
    )


def _tell_staff(orders: Sequence[Order], message: str, at: datetime) -> None:
    url = reverse("control-room")
    with notices.together():
        for tso, order in product(operators() if orders else (), orders):
            notices.notify(
                tso, message, _about(order), kind=notices.Kind.ORDER_FAILED, at=at, url=url, mail_to=[Role.MARKET]
            )


def overtaken(order: Order, at: datetime) -> Refusal | None:
    """Why a confirmation now would change what others have acted on."""
    if order.covered_at:
        message = gettext_noop(
            "The control room closed this order at %(at)s, and other bids may have been ordered in its place"
        )
        return Refusal(message, {"at": label(order.covered_at)}, column="nevertheless")
    if order.end <= at:
        message = gettext_noop("This order ended at %(at)s, and its quarter has been priced without it")
        return Refusal(message, {"at": label(order.end)}, column="nevertheless")
    return None


@transaction.atomic
def confirm_by_telephone(*, order: Order, reason: str, nevertheless: bool = False, by: Actor, at: datetime) -> None:
    """Where electronic communication failed, the provider's word on the telephone counts (Art. 59(3), 70(3))."""
    require_operator(by)
    order = Order.objects.select_for_update().get(pk=order.pk)
    if order.state == State.CONFIRMED:
        raise Refused(Refusal(gettext_noop("The order is confirmed already")))
    if not nevertheless and (warning := overtaken(order, at)):
        raise Refused(warning)
    order.state, order.answered_at = State.CONFIRMED, at
    order.save(update_fields=["state", "answered_at"])
    message = gettext_noop(
        "Staff have recorded that you confirmed the order of %(mw)s MW in %(zone)s for %(quarter)s by telephone: "
        "%(reason)s"
    )
    tell_provider(order, message, "70(3)", at, reason=reason)
    BY_TELEPHONE.record(by=by, at=at, party=order.party, subject=order, data={"reason": reason})
    touch(order, at)


def touch(order: Order, at: datetime) -> None:
    """Tells the settlement of each day that the order's ramps can reach."""
    changes.touch({day_of(order.quarter - QUARTER), day_of(order.quarter + 2 * QUARTER)}, CHANGED, at=at)
