"""What prices and costs have been lately, and how far beyond that a result may lie before staff must see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from statistics import median_low

RECENT_DAYS = 28
SETTLED_AFTER_DAYS = 5  # with fewer, one wild day could pass for the usual


@dataclass(frozen=True)
class Range:
    """The medians of each day's lowest and highest value, which a few wild days do not move."""

    low: Decimal
    high: Decimal
    days: int

    @classmethod
    def of(cls, daily: Sequence[tuple[Decimal, Decimal]]) -> "Range":
        return cls(median_low(low for low, _ in daily), median_low(high for _, high in daily), len(daily))


@dataclass(frozen=True)
class Threshold:
    factor: Decimal  # times the top of the recent range
    least: Decimal  # nothing up to this is far out
    fixed: Decimal  # where there is no history

    def limit(self, recent: Range | None) -> Decimal:
        if recent is None:
            return self.fixed
        limit = max(self.least, self.factor * recent.high)
        return limit if recent.days >= SETTLED_AFTER_DAYS else min(limit, self.fixed)
