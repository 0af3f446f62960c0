"""Delivery is measured at whoever carries an obligation, and charged to whoever won it (Art. 24(6), 40(6))."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from markets.obligations.ledger import Holding
from portal.rules.numbers import ZERO, quantity


def share(missing: Decimal, holdings: Iterable[Holding]) -> dict[int, Decimal]:
    """Splits a carrier's shortfall pro rata over what it carries, by payee. The parts add up exactly."""
    held: dict[int, Decimal] = defaultdict(Decimal)
    for holding in holdings:
        held[holding.payee_id] += holding.mw
    total = sum(held.values(), ZERO)
    parts = {payee: quantity(missing * mw / total) for payee, mw in held.items()}
    if parts:
        parts[max(held, key=held.__getitem__)] += missing - sum(parts.values())
    return parts
