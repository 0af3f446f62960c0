"""Imbalance netting in one settlement period (Art. 8). Exact fractions throughout, and rounded once at the end."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from portal.rules.numbers import ZERO
from settlement.tso.rules.money import rounded, to_cents


@dataclass(frozen=True, slots=True)
class Position:
    tso: str
    import_mwh: Decimal
    export_mwh: Decimal
    value_up: Decimal | None = None  # of avoided aFRR; needed only with an import
    value_down: Decimal | None = None  # needed only with an export
    region: str = ""  # its optimisation region for aFRR
    afrr_demand: Decimal = ZERO  # upward is positive
    afrr_import: Decimal = ZERO  # net, from the aFRR process

    @property
    def lacking(self) -> list[str]:
        needs = ("value_up", self.import_mwh, self.value_up), ("value_down", self.export_mwh, self.value_down)
        return [name for name, mwh, value in needs if mwh and value is None]

    @property
    def net(self) -> Fraction:
        return Fraction(self.import_mwh - self.export_mwh)

    @property
    def avoided_up(self) -> Fraction:
        return Fraction(self.import_mwh) * Fraction(self.value_up or 0)

    @property
    def avoided_down(self) -> Fraction:
        return Fraction(self.export_mwh) * Fraction(self.value_down or 0)

    @property
    def opportunity_cost(self) -> Fraction:
        """Art. 8(6)(a)."""
        return self.avoided_up - self.avoided_down


class Netted(NamedTuple):
    position: Position
    initial_price: Decimal
    opportunity_cost: Decimal
    initial_rent: Decimal
    price: Decimal
    pays: Decimal
    article: str


def initial_price(positions: Sequence[Position]) -> Fraction:
    """Art. 8(4)(b). Zero where nothing was netted."""
    volume = sum(position.import_mwh + position.export_mwh for position in positions)
    values = sum((position.avoided_up + position.avoided_down for position in positions), Fraction())
    return values / Fraction(volume) if volume else Fraction()


def settle(positions: Sequence[Position]) -> list[Netted]:
    """Imports must equal exports, and then the payments add up to zero."""
    price = initial_price(positions)
    # Those with equal import and export stay out of the adjustment (Art. 8(10)).
    initial = {one: one.opportunity_cost - price * one.net for one in positions if one.net}
    rents, article = _adjusted(initial)
    pooled = _in_regions(rents)
    rents |= pooled
    amounts = [one.opportunity_cost - rents[one] if one.net else Fraction() for one in positions]
    return [
        Netted(
            one,
            rounded(price, 6),
            rounded(one.opportunity_cost, 2),
            rounded(initial.get(one, Fraction()), 2),
            rounded(amount / one.net if one.net else price, 6),
            pays,
            "8(11)" if one in pooled else article if one.net else "8(10)",
        )
        for one, amount, pays in zip(positions, amounts, to_cents(amounts), strict=True)
    ]


def _adjusted(rents: dict[Position, Fraction]) -> tuple[dict[Position, Fraction], str]:
    """A rent against the sign of their sum becomes zero, and the others shrink in proportion.

    Art. 8(8)(c) adds where 8(7)(c) subtracts. That would create money, so both are read as 8(7)(c).
    """
    overall = sum(rents.values())
    if not overall:
        return dict.fromkeys(rents, Fraction()), "8(9)"
    if all(rent * overall >= 0 for rent in rents.values()):
        return dict(rents), "8(5)"
    kept = sum(rent for rent in rents.values() if rent * overall > 0)
    final = {one: rent * overall / kept if rent * overall > 0 else Fraction() for one, rent in rents.items()}
    return final, "8(7)" if overall > 0 else "8(8)"


def _in_regions(rents: dict[Position, Fraction]) -> dict[Position, Fraction]:
    """Art. 8(11) gives no formula. A region's rent is shared by the aFRR demand that its aFRR exchange left open."""
    regions: dict[str, dict[Position, Fraction]] = defaultdict(dict)
    for one in rents:
        if one.region:
            regions[one.region.casefold()][one] = Fraction(abs(one.afrr_demand - one.afrr_import))
    shared: dict[Position, Fraction] = {}
    for weights in regions.values():
        if len(weights) > 1 and (whole := sum(weights.values())):
            rent = sum(rents[one] for one in weights)
            shared |= {one: rent * weight / whole for one, weight in weights.items()}
    return shared
