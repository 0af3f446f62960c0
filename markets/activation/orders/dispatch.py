"""Sends orders, for mFRR and mFRR-D alike."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any
from uuid import uuid4

from markets.activation.bids.book import Bid
from markets.activation.bids.rules.figures import RESPONSE_TIME
from markets.activation.channels import CHANNELS
from markets.activation.energy.rules.profiles import Process, Profile
from markets.activation.models import Order, Purpose
from portal.calendar.clock import terms_for
from portal.rules.markettime import day_of
from portal.scheduling import schedule

EXPIRY = "order-deadline"


def draft(bid: Bid, profile: Profile, process: Process, purpose: str = Purpose.BALANCING, **more: Any) -> Order:
    """An order that `send` completes. `more` sets other fields, such as `reason` and `in_merit_order`."""
    return Order(
        party_id=bid.party_id,
        bid_id=bid.id,
        process=process.value,
        purpose=purpose,
        quarter=bid.offer.start,
        mw=profile.mw,
        start=profile.start,
        end=profile.end,
        ramp_up=profile.ramp_up,
        ramp_down=profile.ramp_down,
        **more,
    )


def send(orders: Sequence[Order], *, at: datetime) -> None:
    """Call it in a transaction. The orders have one process; each provider gets one document.

    An order `by_telephone` is confirmed as it is recorded, keeps an `ordered_at` that it has, and has no document.
    """
    if not orders:
        return
    answer_by = at + terms_for(day_of(at))[RESPONSE_TIME]
    numbers = {party: str(uuid4()) for party in {order.party_id for order in orders}}
    for order in orders:
        order.number, order.ordered_at, order.answer_by = numbers[order.party_id], order.ordered_at or at, answer_by
        if order.by_telephone:
            order.state, order.answered_at = Order.State.CONFIRMED, order.ordered_at
    Order.objects.bulk_create(orders)
    announce([order for order in orders if not order.by_telephone], at=at)
    if waiting := [order for order in orders if order.state == Order.State.OPEN]:
        # An answer at exactly two minutes is in time.
        schedule.add(EXPIRY, waiting[0].number, answer_by + timedelta(seconds=1))


def announce(orders: Sequence[Order], *, at: datetime) -> None:
    if orders:
        for channel in CHANNELS:
            channel.send_orders(orders, at)
