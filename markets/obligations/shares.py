"""Delivery is measured at whoever carries an obligation, and charged to whoever won it (Art. 24(6), 40(6))."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from markets.obligations.ledger import Holding
from portal.rules.numbers import ZERO, quantity


def share(missing: Decimal, holdings: Iterable[Holding]) -> list[tuple[Holding, Decimal]]:
    """Splits a carrier's shortfall pro rata over what it carries. The parts add up exactly.

    There is one part for each payee and price, under its largest holding.
    """
    alike = defaultdict(list)
    for holding in holdings if missing else ():
        alike[holding.payee_id, holding.marginal_price, holding.is_secret].append(holding)
    held = {max(same, key=lambda one: one.mw): sum((one.mw for one in same), ZERO) for same in alike.values()}
    total = sum(held.values(), ZERO)
    parts = {holding: quantity(missing * mw / total) for holding, mw in held.items()}
    if parts:
        parts[max(held, key=held.__getitem__)] += missing - sum(parts.values())
    return [(holding, part) for holding, part in parts.items() if part]
