"""A provider says when an activation really ran, and the control room corrects the record or refuses."""

from datetime import datetime

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils.translation import gettext_noop

from markets import objections
from markets.activation.complaints import rules
from markets.activation.complaints.models import Complaint
from markets.activation.models import Order
from markets.activation.orders import answers
from markets.staff import operators, require_operator
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.history import audit
from portal.messaging import notices
from portal.models import Role
from portal.rules.citations import SECTION_8
from portal.rules.markettime import QUARTER, Period, day_of, day_period, label
from portal.rules.products import Product
from portal.rules.refusals import Refusal, Refused, refuse_any

RAISED = audit.Event("complaint.raised", gettext_noop("Complained that the bid really ran from %(start)s to %(end)s"))
ANSWERED = audit.Event("complaint.answered", gettext_noop("Answered the complaint about its times: %(state)s"))
RETIMED = audit.Event("order.retimed", gettext_noop("Corrected the block, which was %(start)s to %(end)s"))


def activation(order: Order) -> list[Order]:
    """The confirmed mFRR orders of one bid and day that run without a break, this one among them. Else none."""
    day, bid = day_period(day_of(order.quarter)), order.bid
    same = Order.objects.filter(party=order.party_id, quarter__gte=day.start, quarter__lt=day.end)
    same = same.filter(bid__ref=bid.ref, bid__group=bid.group_id, bid__direction=bid.direction)
    runs: list[list[Order]] = []
    for one in same.filter(state=Order.State.CONFIRMED, bid__product=Product.MFRR).order_by("start", "pk"):
        if one.start == one.end:
            continue
        if not runs or one.start > max(earlier.end for earlier in runs[-1]):
            runs.append([])
        runs[-1].append(one)
    return next((run for run in runs if order in run), [])


@transaction.atomic
def complain(*, order: Order, start: datetime, end: datetime, reason: str, by: Actor, at: datetime) -> Complaint:
    by.require(TRADERS)
    if order.party_id != by.party.pk:
        raise PermissionDenied
    by.party.lock()
    if not (orders := activation(order)):
        raise Refused(Refusal(gettext_noop("Only a confirmed mFRR order has times to correct"), article=SECTION_8))
    blocks, quarters = [one.profile for one in orders], [one.quarter for one in orders]
    bids, terms = Period(min(quarters), max(quarters) + QUARTER), terms_for(day_of(order.quarter))
    faults = list(rules.faults(blocks, bids, Period(start, end), terms, at))
    if Complaint.objects.filter(order__in=orders, state=Complaint.State.OPEN).exists():
        faults.append(Refusal(gettext_noop("This activation already has an open complaint")))
    if not reason.strip():
        faults.append(Refusal(gettext_noop("Say what happened"), column="reason"))
    refuse_any(faults)
    recorded = rules.span(blocks)
    times = {"recorded_start": recorded.start, "recorded_end": recorded.end, "start": start, "end": end}
    complaint = Complaint.objects.create(party=by.party, order=orders[0], reason=reason, raised_at=at, **times)
    RAISED.record(by=by, at=at, subject=orders[0], data={"start": label(start), "end": label(end)})
    message = gettext_noop("%(party)s complains of the recorded times of an activation at %(start)s.")
    args, url = {"party": by.party, "start": label(recorded.start)}, complaint.get_absolute_url()
    for tso in operators():
        notices.notify(
            tso, message, args, kind=notices.Kind.COMPLAINT, at=at, url=url, article=SECTION_8, mail_to=[Role.MARKET]
        )
    return complaint


@transaction.atomic
def answer(*, complaint: Complaint, upheld: bool, text: str, by: Actor, at: datetime) -> None:
    """Passing the thresholds gives no right to a correction, so staff decide."""
    require_operator(by)
    objections.decide(complaint, upheld, text, at)
    if upheld:
        _retime(complaint, by, at)
        message = gettext_noop("Your complaint about the activation at %(start)s is upheld: %(answer)s")
    else:
        message = gettext_noop("Your complaint about the activation at %(start)s is rejected: %(answer)s")
    ANSWERED.record(by=by, at=at, party=complaint.party, subject=complaint.order, data={"state": complaint.state})
    args, url = {"start": label(complaint.recorded_start), "answer": text}, complaint.get_absolute_url()
    notices.notify(complaint.party, message, args, kind=notices.Kind.COMPLAINT, at=at, url=url, article=SECTION_8)


def _retime(complaint: Complaint, by: Actor, at: datetime) -> None:
    """The next night then settles both the provider's payment and its BRP's adjustment again."""
    orders = activation(complaint.order)
    blocks = [order.profile for order in orders]
    if not blocks or rules.span(blocks) != Period(complaint.recorded_start, complaint.recorded_end):
        raise Refused(Refusal(gettext_noop("The activation's record has changed since the complaint. Reject it")))
    for order, block in zip(orders, rules.retimed(blocks, Period(complaint.start, complaint.end)), strict=True):
        if block != order.profile:
            was = {"start": label(order.start), "end": label(order.end)}
            RETIMED.record(by=by, at=at, party=complaint.party, subject=order, data=was)
            order.start, order.end = block.start, block.end
            order.save(update_fields=["start", "end"])
            answers.touch(order, at)
