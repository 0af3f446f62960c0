"""What an exchange of balancing energy costs each side, and who gets its congestion income (Art. 5 to 7)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from portal.rules.numbers import cents
from settlement.tso.rules.money import rounded, to_cents

EXPORT, IMPORT, CONGESTION = "export", "import", "congestion"
HALF, ONE = Decimal("0.5"), Decimal(1)


class Share(NamedTuple):
    owner: str
    part: Decimal | Fraction
    article: str


@dataclass(frozen=True, slots=True)
class Exchange:
    from_tso: str
    to_tso: str
    mwh: Decimal
    from_price: Decimal
    to_price: Decimal
    key: Sequence[tuple[str, Decimal]] = ()  # owners and shares that add up to 1; without any, half each
    requested_by: Sequence[str] = ()  # the TSOs that asked for the border's capacity to be adjusted

    @property
    def exported(self) -> Decimal:
        return cents(self.mwh * self.from_price)

    @property
    def imported(self) -> Decimal:
        return cents(self.mwh * self.to_price)

    @property
    def income(self) -> Decimal:
        """Art. 6(2). It is the difference of the rounded amounts, since that is what is there to share."""
        return self.imported - self.exported


class Payment(NamedTuple):
    """A positive amount is paid to the party."""

    party: str
    kind: str
    quantity: Decimal
    price: Decimal
    factor: Decimal
    amount: Decimal
    article: str


def shares(exchange: Exchange) -> list[Share]:
    sides = exchange.from_tso, exchange.to_tso
    if exchange.to_price < exchange.from_price and exchange.requested_by:
        return [Share(tso, Fraction(1, len(exchange.requested_by)), "7(1)") for tso in exchange.requested_by]
    if exchange.key:
        return [Share(owner, part, "7(3)" if owner in sides else "7(4)") for owner, part in exchange.key if part]
    if exchange.from_tso == exchange.to_tso:
        return [Share(exchange.from_tso, ONE, "7(2)")]
    return [Share(tso, HALF, "7(2)") for tso in sides]


def payments(exchange: Exchange) -> list[Payment]:
    """They add up to zero."""
    mwh, spread = exchange.mwh, exchange.to_price - exchange.from_price
    found = [
        Payment(exchange.from_tso, EXPORT, mwh, exchange.from_price, ONE, exchange.exported, "5(1)"),
        Payment(exchange.to_tso, IMPORT, -mwh, exchange.to_price, ONE, -exchange.imported, "5(1)"),
    ]
    if mwh and spread:
        key, income = shares(exchange), Fraction(exchange.income)
        for share, amount in zip(key, to_cents([income * Fraction(share.part) for share in key]), strict=True):
            factor = rounded(Fraction(share.part), 9)
            found.append(Payment(share.owner, CONGESTION, mwh, spread, factor, amount, share.article))
    return found
