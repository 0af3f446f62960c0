"""The money of an imbalance (Art. 100), and the fees that stand apart from it (Art. 102)."""

from decimal import Decimal

from markets.rules.charges import ONE, Charge, Kind


def imbalance_charge(mwh: Decimal, price: Decimal, note: str = "") -> Charge:
    """One price for surplus and shortage. A negative price turns the payment round."""
    return Charge(Kind.IMBALANCE, mwh, price, ONE, "100(2)(b)" if mwh * price < 0 else "100(2)(a)", note=note)


def fee_charge(quantity: Decimal, level: Decimal, unit: str, note: str) -> Charge:
    return Charge(Kind.FEE, -quantity, level, ONE, "102", unit, note)
