"""Figures of many periods' prices, which are given in whole cents."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from portal.rules.numbers import cents

PERCENTILES = (10, 25, 50, 75, 90)


def euros(amount: int) -> Decimal:
    return Decimal(amount).scaleb(-2)


def of_day(rows: Iterable[Sequence[int]]) -> list[int]:
    """Each row begins with its hour."""
    return [price for row in rows for price in row[1:]]


@dataclass(frozen=True)
class Spread:
    count: int
    lowest: Decimal
    percentiles: dict[int, Decimal]
    highest: Decimal
    mean: Decimal


def spread(prices: Sequence[int]) -> Spread | None:
    """A percentile is by nearest rank: the lowest price that so large a share of the periods did not exceed."""
    if not (count := len(prices)):
        return None
    ordered = np.sort(np.fromiter(prices, np.int64, count))  # a year has 35,000 quarters
    ranks = [0, *(-(-share * count // 100) - 1 for share in PERCENTILES), -1]
    lowest, *between, highest = map(euros, ordered[ranks].tolist())
    percentiles = dict(zip(PERCENTILES, between, strict=True))
    return Spread(count, lowest, percentiles, highest, cents(euros(int(ordered.sum())) / count))


@dataclass(frozen=True)
class WouldHaveWon:
    """For 1 MW that is offered in every period."""

    priced: int  # the periods that had a price
    won: int  # those priced above the bid
    tied: int  # those priced at it, in which it may or may not have been taken
    paid: Decimal  # for those won, at their marginal prices


def would_have_won(price: Decimal, prices: Sequence[int], per_hour: int = 1) -> WouldHaveWon:
    asked = int(100 * price)
    above = [one for one in prices if one > asked]
    return WouldHaveWon(len(prices), len(above), prices.count(asked), cents(euros(sum(above)) / per_hour))


def percent(part: Decimal | int, whole: Decimal | int) -> Decimal | None:
    return round(100 * Decimal(part) / whole, 1) if whole else None
