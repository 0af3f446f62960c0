"""Delivery is measured at whoever carries an obligation, and charged to whoever won it (Art. 24(6), 40(6))."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from markets.obligations.ledger import Holding
from markets.rules.charges import Behind, in_common
from portal.rules.numbers import ZERO, quantity


def _part(holding: Holding) -> tuple[int, Decimal, bool]:
    return holding.payee_id, holding.marginal_price, holding.is_secret


def behind(part: Holding, holdings: Iterable[Holding]) -> Behind:
    """Of a part that `share` gave. Where another provider carried it, the group is the one that won."""
    own = part.payee_id == part.carrier_id
    alike = (held for held in holdings if _part(held) == _part(part))
    return in_common(Behind(held.group_id if own else held.won_by, held.bid) for held in alike)


def share(missing: Decimal, holdings: Iterable[Holding]) -> list[tuple[Holding, Decimal]]:
    """Splits a carrier's shortfall pro rata over what it carries. The parts add up exactly.

    There is one part for each payee and price, under its largest holding.
    """
    alike = defaultdict(list)
    for holding in holdings if missing else ():
        alike[_part(holding)].append(holding)
    held = {max(same, key=lambda one: one.mw): sum((one.mw for one in same), ZERO) for same in alike.values()}
    total = sum(held.values(), ZERO)
    parts = {holding: quantity(missing * mw / total) for holding, mw in held.items()}
    if parts:
        parts[max(held, key=held.__getitem__)] += missing - sum(parts.values())
    return [(holding, part) for holding, part in parts.items() if part]
