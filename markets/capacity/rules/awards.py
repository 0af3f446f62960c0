"""What a result buys, read from the case and the result alone."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from portal.rules.numbers import ZERO


class Award(NamedTuple):
    """One hour of an accepted bid."""

    id: str
    zone: str
    direction: str
    hour: int
    mw: Decimal
    asked: Decimal
    paid: Decimal


def hours_of(bid: Mapping[str, Any]) -> range:
    return range(bid["hour"], bid["hour"] + bid.get("block_hours", 1))


def awards(case: Mapping[str, Any], result: Mapping[str, Any]) -> Iterator[Award]:
    as_bid = case.get("pricing") == "pay-as-bid"
    for bid in case["bids"]:
        if mw := Decimal(result["accepted"].get(bid["id"], 0)):
            zone, direction = bid["zone"], bid["direction"]
            for hour in hours_of(bid):
                paid = Decimal(bid["price"] if as_bid else result["prices"][zone][direction][hour])
                yield Award(bid["id"], zone, direction, hour, mw, Decimal(bid["price"]), paid)


def payment(bought: Iterable[Award]) -> Decimal:
    return sum((award.mw * award.paid for award in bought), ZERO)
