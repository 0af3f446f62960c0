"""What a provider reports: a technical fault after the gate (Art. 77(5)), and wrong times of an order (85(4))."""

from datetime import datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation import links
from markets.activation.bids import book
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import EnergyBid, Order
from markets.activation.orders import answers
from markets.activation.staff import operators
from markets.disturbance.delivery.calling import going
from markets.disturbance.delivery.rules import calling
from markets.disturbance.models import Correction, Withdrawal
from markets.settling import FINAL_AFTER
from portal import audit, notices
from portal.access import Actor
from portal.accounts.agents import Right, require_right
from portal.clock import terms_for
from portal.models import Role
from portal.rules.markettime import QUARTER, Period, day_of, floor, label
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused, refuse_any

WITHDREW = audit.Event(
    "energy.bids.faulted",
    gettext_noop("%(party)s withdrew mFRR-D bids of %(group)s from %(start)s to %(end)s for a fault: %(fault)s"),
)
CORRECTED = audit.Event(
    "order.corrected",
    gettext_noop("%(party)s corrected the order of %(quarter)s from %(was)s to %(now)s: %(reason)s"),
)


@transaction.atomic
def withdraw(
    *,
    station_group: str,
    direction: str = "",
    ref: str = "",
    period: Period,
    fault: str,
    evidence: str,
    by: Actor,
    at: datetime,
) -> int:
    """Gives the number of quarter bids withdrawn. An empty direction or `ref` stands for all of the group's."""
    require_right(by, Right.BID)
    tsos = list(operators())
    for party in (by.party, *tsos):  # the TSO's lock keeps an order from leaving for these bids meanwhile
        party.lock()
    mine = book.standing(period).filter(party=by.party, product=Product.MFRR_D, group__code=station_group)
    bids = mine.filter(**{name: value for name, value in (("direction", direction), ("ref", ref)) if value})
    message, texts = gettext_noop("The fault must be one that you can document"), {"fault": fault, "evidence": evidence}
    faults = [Refusal(message, article="77(5)", column=name) for name, text in texts.items() if not text.strip()]
    if period.end <= period.start:
        faults.append(Refusal(gettext_noop("The end must come after the start"), column="end"))
    elif period.start < floor(at, QUARTER):
        message = gettext_noop("A bid is withdrawn from the current quarter or later")
        faults.append(Refusal(message, article="77(5)", column="start"))
    elif ordered := Order.objects.filter(bid__in=bids).select_related("bid").order_by("quarter").last():
        message = gettext_noop(
            "%(bid)s has been ordered for %(quarter)s, and that stands. Withdraw from a later quarter"
        )
        args = {"bid": ordered.bid.ref, "quarter": label(ordered.quarter)}
        faults.append(Refusal(message, args, "81(6)", column="start"))
    elif not bids.exists():
        message = gettext_noop("You have no such mFRR-D bid for %(group)s in this period")
        faults.append(Refusal(message, {"group": station_group}, "77(5)"))
    refuse_any(faults)
    keys = bids.order_by("start", "pk").values_list("pk", flat=True)
    Withdrawal.objects.bulk_create(Withdrawal(party=by.party, bid_id=key, at=at, **texts) for key in keys)
    count = bids.update(state=EnergyBid.State.WITHDRAWN, ended_at=at)
    about = {"party": by.party.name, "group": station_group, "start": label(period.start), "end": label(period.end)}
    WITHDREW.record(by=by, at=at, data=about | texts)
    for tso in tsos:
        url = reverse("fault-withdrawals")
        notices.notify(tso, WITHDREW.message, about | texts, at=at, url=url, article="77(5)", mail_to=[Role.MARKET])
    return count


def correctable(order: Order) -> dict[str, tuple[datetime, datetime]]:
    first = Correction.objects.filter(order=order).order_by("pk").first()
    ordered = Period(first.old_start, first.old_end) if first else Period(order.start, order.end)
    others = going().filter(links.tied_to(book.one(order.bid), "bid__")).exclude(pk=order.pk)
    joined = {"continued": others.filter(end=ordered.start), "runs_on": others.filter(start=ordered.end)}
    terms = terms_for(day_of(order.quarter))
    return calling.correctable(order.ordered_at, ordered, terms, **{k: rows.exists() for k, rows in joined.items()})


def uncorrectable(order: Order, at: datetime) -> Refusal | None:
    day = day_of(order.quarter)
    if order.process != Process.DISTURBANCE or order.state != Order.State.CONFIRMED:
        return Refusal(gettext_noop("Only a confirmed order for mFRR-D has times to correct"), article="85(4)")
    if at < order.end:
        return Refusal(gettext_noop("The times are corrected after the activation has ended"), article="85(4)")
    if day_of(at) > day + terms_for(day)[FINAL_AFTER]:
        return Refusal(gettext_noop("The settlement of %(day)s is final"), {"day": day}, "85(6)")
    return None


@transaction.atomic
def correct(*, order: Order, start: datetime, end: datetime, reason: str, by: Actor, at: datetime) -> Order:
    """The payment and the BRP's adjustment follow the new times."""
    require_right(by, Right.ANSWER)
    order = Order.objects.select_for_update().get(pk=order.pk, party=by.party)
    if barred := uncorrectable(order, at):
        raise Refused(barred)
    faults = list(calling.check_correction({"start": start, "end": end}, correctable(order)))
    if not faults and end > at:
        faults.append(Refusal(gettext_noop("The stop lies in the future"), article="85(4)", column="end"))
    if not reason.strip():
        faults.append(Refusal(gettext_noop("Give the reason"), article="85(4)", column="reason"))
    refuse_any(faults)
    if (start, end) == (order.start, order.end):
        return order
    Correction.objects.create(
        party=by.party, order=order, old_start=order.start, old_end=order.end, reason=reason, at=at
    )
    about = {"party": by.party.name, "quarter": label(order.quarter), "reason": reason}
    about |= {"was": _span(order.start, order.end), "now": _span(start, end)}
    order.start, order.end = start, end
    order.save(update_fields=["start", "end"])
    answers.touch(order, at)
    CORRECTED.record(by=by, at=at, subject=order, data=about)
    for tso in operators():
        url = order.get_absolute_url()
        notices.notify(tso, CORRECTED.message, about, at=at, url=url, article="85(4)", mail_to=[Role.SETTLEMENT])
    return order


def _span(start: datetime, end: datetime) -> str:
    return f"{calling.clock(start)}–{calling.clock(end)}"
