"""Answers as a provider's software would."""

from collections.abc import Callable, Collection, Sequence
from datetime import datetime

from markets.activation.models import Order
from markets.activation.orders import answers
from portal.models import Installation
from sandbox.autopilot.models import Autopilot

# The simulation names the orders that its parties refuse, with their reasons.
REFUSALS: list[Callable[[Sequence[Order]], dict[int, str]]] = []


def _piloted(party_ids: Collection[int], what: str) -> set[int]:
    if not Installation.objects.filter(sandbox=True).exists():
        return set()
    return set(party_ids) - set(Autopilot.objects.filter(**{what: False}).values_list("party", flat=True))


def stand_in(party_ids: Collection[int]) -> set[int]:
    return _piloted(party_ids, "heartbeats")


def answer_orders(orders: Sequence[Order], at: datetime) -> None:
    piloted = _piloted({order.party_id for order in orders}, "orders")
    if mine := [order for order in orders if order.party_id in piloted and order.state == Order.State.OPEN]:
        answers.record(mine, {key: why for source in REFUSALS for key, why in source(mine).items()}, at=at)
