"""A provider withdraws bids after the gate, for a technical fault (Art. 77(5))."""

from datetime import datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.activation.bids import book
from markets.activation.models import EnergyBid, Order
from markets.disturbance.models import Withdrawal
from markets.staff import operators
from portal.access import Actor
from portal.accounts.agents import Right, require_right
from portal.history import audit
from portal.messaging import notices
from portal.models import Role
from portal.rules.markettime import QUARTER, Period, floor, label
from portal.rules.products import Product
from portal.rules.refusals import Refusal, refuse_any

WITHDREW = audit.Event(
    "energy.bids.faulted",
    gettext_noop("%(party)s withdrew mFRR-D bids of %(group)s from %(start)s to %(end)s for a fault: %(fault)s"),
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
        notices.notify(
            tso,
            WITHDREW.message,
            about | texts,
            kind=notices.Kind.FAULT,
            at=at,
            url=url,
            article="77(5)",
            mail_to=[Role.MARKET],
        )
    return count
