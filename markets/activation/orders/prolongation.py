"""The later quarters become orders of their own, so they are answered, settled and stopped like any other."""

from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.activation.bids import book
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import Order
from markets.activation.orders import manual
from markets.staff import require_operator
from portal.access import Actor
from portal.calendar.clock import terms_for
from portal.rules.editions import Figure
from portal.rules.markettime import QUARTER, Period, day_of, day_period, label
from portal.rules.refusals import Refusal, Refused

SECTION = "7.2"
RUNS_ON = Figure(
    "mfrr.runs_on",
    gettext_noop("An activation can run on until it is stopped"),
    True,
    "",
    SECTION,
    {"2025": (False, "65")},
)


def is_possible(order: Order, at: datetime) -> bool:
    running = not (order.failed or order.deactivated_at) and at < order.end
    ordinary = order.process in (Process.SCHEDULED, Process.DIRECT)
    return running and ordinary and terms_for(day_of(order.quarter))[RUNS_ON]


@transaction.atomic
def prolong(*, order: Order, until: datetime, reason: str, by: Actor, at: datetime) -> list[Order]:
    """A bid that was taken whole follows its offered volume. The activation stops where that volume ends."""
    require_operator(by)
    by.party.lock()
    order.refresh_from_db()
    if not is_possible(order, at):
        raise Refused(Refusal(gettext_noop("This activation cannot run on"), article=SECTION))
    if not order.end < until <= day_period(day_of(order.quarter)).end:
        message = gettext_noop("The stop must be after %(end)s, and at midnight at the latest")
        raise Refused(Refusal(message, {"end": label(order.end)}, SECTION, column="until"))
    first, rest = order.bid, Period(order.end, until)
    same = book.standing(rest).filter(party=first.party_id, ref=first.ref, group=first.group_id)
    bids = {bid.start: bid for bid in same.filter(product=first.product, direction=first.direction)}
    orders = []
    for start in rest.starts(QUARTER):
        if (bid := bids.get(start)) is None:
            break
        if not Order.objects.filter(bid=bid).exists():
            mw = bid.mw if order.mw == first.mw else min(order.mw, bid.mw)
            how, purpose = manual.How.SCHEDULED, order.purpose
            orders.append(manual.activate_bid(bid=bid, how=how, mw=mw, purpose=purpose, reason=reason, by=by, at=at))
    if not orders:
        raise Refused(Refusal(gettext_noop("The bid has no later quarter left to order"), article=SECTION))
    return orders
