"""Two of the history's providers give monitoring something to find."""

from datetime import date, time
from decimal import Decimal
from typing import Any

from portal.rules.markettime import DAY, legal
from portal.rules.products import Direction, Product
from sandbox.simulation import opening_day

WITHHOLDS_IN, FAILS_IN = "NO1", "NO4"  # the simulated provider of each
DAYS_BEFORE_OPENING = (1, 3)


def withheld(day: date, zone: str, bid: dict[str, Any]) -> dict[str, Any]:
    """On two mornings it offers a third of its upward mFRR, at four times the price."""
    place = zone, bid["product"], bid["direction"], bid["start"], bid["id"].endswith("base")
    if place != (WITHHOLDS_IN, Product.MFRR, Direction.UP, legal(day, time(6)), True):
        return bid
    if (opening_day() - day) // DAY not in DAYS_BEFORE_OPENING:
        return bid
    return bid | {"mw": bid["mw"] // 3, "price": bid["price"] * 4}


def delivered(zone: str, draw: float) -> Decimal:
    """The share of an order. The others rarely fall short, and then by little."""
    chance, share = (0.6, "0.3") if zone == FAILS_IN else (0.01, "0.8")
    return Decimal(share if draw < chance else 1)
