"""A limit on what a station group can give."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from portal.rules.markettime import QUARTER, Period
from portal.rules.numbers import ZERO


class Cause(StrEnum):
    """Decides what an obligation's shortfall costs."""

    GRID = "grid"  # factor 1 (44(3))
    PROVIDER = "provider"  # as if the volume had not been offered (44(1))


@dataclass(frozen=True, slots=True, kw_only=True)
class Limit:
    """In each quarter that the period touches, the group's bids of a product and direction give at most `mw`."""

    group_id: int
    period: Period
    mw: Decimal = ZERO
    direction: str = ""  # empty for both
    product: str = ""  # empty for both
    ref: str = ""  # only this bid
    cause: Cause = Cause.GRID
    reason: str  # the provider reads it
    article: str = "63(2)"

    def applies(self, product: str, direction: str, quarter: datetime) -> bool:
        start, end = self.period.start, self.period.end
        in_time = start < end and start - QUARTER < quarter < end
        return in_time and self.product in ("", product) and self.direction in ("", direction)
