"""Answers as a provider's software would."""

from collections.abc import Collection, Sequence
from datetime import datetime

from markets.activation.models import Order
from markets.activation.orders import answers
from portal.models import Installation
from sandbox.autopilot.models import Autopilot
from sandbox.models import Simulated

REFUSED_ONE_IN = 400


def _piloted(party_ids: Collection[int], what: str) -> set[int]:
    if not Installation.objects.filter(sandbox=True).exists():
        return set()
    return set(party_ids) - set(Autopilot.objects.filter(**{what: False}).values_list("party", flat=True))


def stand_in(party_ids: Collection[int]) -> set[int]:
    return _piloted(party_ids, "heartbeats")


def answer_orders(orders: Sequence[Order], at: datetime) -> None:
    piloted = _piloted({order.party_id for order in orders}, "orders")
    if mine := [order for order in orders if order.party_id in piloted and order.state == Order.State.OPEN]:
        answers.record(mine, _refusals(mine), at=at)


def _refusals(orders: Sequence[Order]) -> dict[int, str]:
    unlucky = [order for order in orders if order.pk % REFUSED_ONE_IN == 0]
    return {
        order.pk: "The unit did not start"
        for order in unlucky
        if Simulated.objects.filter(party=order.party_id).exists()
    }
