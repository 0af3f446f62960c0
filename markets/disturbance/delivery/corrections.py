"""A provider corrects an order's start and stop (Art. 85(4)). Measurement or staff decide how far that counts."""

from collections.abc import Collection
from datetime import date, datetime
from decimal import Decimal

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.activation import links
from markets.activation.bids import book
from markets.activation.energy.rules.profiles import Process
from markets.activation.imbalance_prices import computed
from markets.activation.models import Delivery, Order
from markets.activation.orders import answers
from markets.disturbance.delivery.activations import going
from markets.disturbance.delivery.rules import activations
from markets.disturbance.delivery.rules.activations import Level
from markets.disturbance.models import Correction
from markets.settling import FINAL_AFTER
from markets.staff import operators
from portal.access import TRADERS, Actor
from portal.accounts.agents import Right, require_right
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.models import Role
from portal.rules.markettime import HOUR, QUARTER, Period, day_of, day_period, label
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, Refused, refuse_any

State = Correction.State
DECIDERS = frozenset({Role.MARKET, Role.SETTLEMENT})
MOST_PER_ORDER = 5

CORRECTED = audit.Event(
    "order.corrected",
    gettext_noop("%(party)s corrected the order of %(quarter)s from %(was)s to %(now)s: %(reason)s"),
)
APPROVED = audit.Event(
    "order.correction.approved", gettext_noop("Approved the times %(times)s for the order of %(quarter)s: %(reason)s")
)
REFUSED = audit.Event(
    "order.correction.refused", gettext_noop("Refused the times %(times)s for the order of %(quarter)s: %(reason)s")
)
WAITS = gettext_noop("The corrected times of %(party)s for the order of %(quarter)s wait for your decision")


def _as_ordered(order: Order) -> Period:
    first = Correction.objects.filter(order=order).order_by("pk").first()
    return Period(first.old_start, first.old_end) if first else Period(order.start, order.end)


def correctable(order: Order) -> dict[str, tuple[datetime, datetime]]:
    ordered = _as_ordered(order)
    others = going().filter(links.tied_to(book.one(order.bid), "bid__")).exclude(pk=order.pk)
    joined = {"continued": others.filter(end=ordered.start), "runs_on": others.filter(start=ordered.end)}
    terms = terms_for(day_of(order.quarter))
    return activations.correctable(order.ordered_at, ordered, terms, **{k: rows.exists() for k, rows in joined.items()})


def uncorrectable(order: Order, at: datetime) -> Refusal | None:
    day = day_of(order.quarter)
    if order.process != Process.DISTURBANCE or order.state != Order.State.CONFIRMED:
        return Refusal(gettext_noop("Only a confirmed order for mFRR-D has times to correct"), article="85(4)")
    if at < order.end:
        return Refusal(gettext_noop("The times are corrected after the activation has ended"), article="85(4)")
    if day_of(at) > day + terms_for(day)[FINAL_AFTER]:
        return Refusal(gettext_noop("The settlement of %(day)s is final"), {"day": day}, "85(6)")
    if order.corrections.count() >= MOST_PER_ORDER:
        message = gettext_noop("An order's times can be corrected %(most)s times. Dispute its lines instead")
        return Refusal(message, {"most": MOST_PER_ORDER}, "85(4)")
    return None


@transaction.atomic
def correct(*, order: Order, start: datetime, end: datetime, reason: str, by: Actor, at: datetime) -> None:
    """The payment and the BRP's adjustment follow the new times, as far as those count."""
    require_right(by, Right.ANSWER)
    order = Order.objects.select_for_update().get(pk=order.pk, party=by.party)
    if barred := uncorrectable(order, at):
        raise Refused(barred)
    faults = list(activations.check_correction({"start": start, "end": end}, correctable(order)))
    if not faults and end > at:
        faults.append(Refusal(gettext_noop("The stop lies in the future"), article="85(4)", column="end"))
    if not reason.strip():
        faults.append(Refusal(gettext_noop("Give the reason"), article="85(4)", column="reason"))
    refuse_any(faults)
    claimed = _live(order).last() or order
    if (start, end) == (claimed.start, claimed.end):
        return
    order.corrections.filter(state=State.WAITING).update(state=State.REPLACED)
    times = {"old_start": order.start, "old_end": order.end, "start": start, "end": end}
    Correction.objects.create(party=by.party, order=order, **times, reason=reason, at=at)
    about = {"party": by.party.name, "quarter": label(order.quarter), "reason": reason}
    about |= {"was": _span(order.start, order.end), "now": _span(start, end)}
    CORRECTED.record(by=by, at=at, subject=order, data=about)
    for tso in operators():
        notices.notify(
            tso,
            CORRECTED.message,
            about,
            kind=notices.Kind.ORDER_CORRECTED,
            at=at,
            url=order.get_absolute_url(),
            article="85(4)",
        )
    _apply(order, at)
    if order.corrections.filter(state=State.WAITING).exists():
        _ask_staff(order, at)


@transaction.atomic
def decide(*, correction: Correction, approve: bool, reason: str, by: Actor, at: datetime) -> None:
    """An approved correction still counts only as far as a measurement, once there is one, bears it out."""
    by.require(DECIDERS)
    order = Order.objects.select_for_update().get(pk=correction.order_id)
    state, event = (State.APPROVED, APPROVED) if approve else (State.REFUSED, REFUSED)
    if not waiting().filter(pk=correction.pk).update(state=state, decision=reason):
        raise Refused(Refusal(gettext_noop("This correction no longer waits for a decision"), article="85(4)"))
    about = {"times": _span(correction.start, correction.end), "quarter": label(order.quarter), "reason": reason}
    event.record(by=by, at=at, party=order.party, subject=order, data=about)
    url = order.get_absolute_url()
    notices.notify(
        order.party,
        event.message,
        about,
        kind=notices.Kind.ORDER_CORRECTED,
        at=at,
        url=url,
        article="85(4)",
        mail_to=TRADERS,
    )
    _apply(order, at)


def waiting() -> QuerySet[Correction]:
    return Correction.objects.filter(state=State.WAITING).select_related("order__bid", "party").order_by("pk")


@scopes_disabled()
def after_delivery(days: Collection[date], at: datetime) -> None:
    span = day_period(min(days)).start - HOUR, day_period(max(days)).end + HOUR
    corrected = Correction.objects.filter(order__quarter__range=span).values("order")
    for order in Order.objects.filter(pk__in=corrected).select_for_update().order_by("pk"):
        waited = order.corrections.filter(state=State.WAITING).exists()
        _apply(order, at)
        if not waited and order.corrections.filter(state=State.WAITING).exists():
            _ask_staff(order, at)


def _live(order: Order) -> QuerySet[Correction]:
    return order.corrections.exclude(state__in=[State.REFUSED, State.REPLACED]).order_by("pk")


@scopes_disabled()  # the imbalance price follows from everyone's orders
def _apply(order: Order, at: datetime) -> None:
    """Works the times out afresh from the order, so that a mended measurement leaves no trace of the wrong one."""
    before, ordered = Period(order.start, order.end), _as_ordered(order)
    times, levels = ordered, _levels(order, ordered)
    for claim in _live(order):
        claimed = Period(claim.start, claim.end)
        borne = activations.borne_out(claimed, ordered, order.mw, levels)
        if claim.state == State.APPROVED:
            times = borne or claimed
            continue
        if borne and (borne == times or _prices_with(order, borne) == _prices_with(order, times)):
            times, claim.state = borne, State.MEASURED
        else:
            claim.state = State.WAITING
        claim.save(update_fields=["state"])
    _set_times(order, times)
    if times != before:
        answers.touch(order, at)


def _levels(order: Order, ordered: Period) -> dict[datetime, Level]:
    near = Period(order.quarter - QUARTER, ordered.end + QUARTER)
    place = {"group": order.bid.group_id, "product": order.bid.product, "direction": order.bid.direction}
    measured = Delivery.objects.filter(**place, start__in=near.starts(QUARTER)).values_list("start", "mw")
    others = going().filter(bid__group=order.bid.group_id, bid__direction=order.bid.direction).exclude(pk=order.pk)
    running = list(others.filter(quarter__range=(near.start - HOUR, near.end)))

    def taken(quarter: datetime) -> Decimal:
        return sum((other.mw for other in running if other.start < quarter + QUARTER and quarter < other.end), ZERO)

    return {quarter: Level(mw, taken(quarter)) for quarter, mw in measured}


def _set_times(order: Order, times: Period) -> None:
    order.start, order.end = times.start, times.end
    order.save(update_fields=["start", "end"])


def _prices_with(order: Order, times: Period) -> list[object]:
    _set_times(order, times)
    days = sorted({day_of(order.quarter - QUARTER), day_of(order.quarter + 2 * QUARTER)})
    return [(place, own.price, own.direction) for day in days for place, own in sorted(computed(day).items())]


def _ask_staff(order: Order, at: datetime) -> None:
    about = {"party": order.party.name, "quarter": label(order.quarter)}
    for tso in operators():
        url = order.get_absolute_url()
        notices.notify(
            tso,
            WAITS,
            about,
            kind=notices.Kind.ORDER_CORRECTED,
            at=at,
            url=url,
            article="85(4)",
            mail_to=[Role.SETTLEMENT],
        )


def _span(start: datetime, end: datetime) -> str:
    return f"{activations.clock(start)}–{activations.clock(end)}"
