"""How far from the recent range a bid's price may lie before its sender is asked. The terms set no such limit."""

from dataclasses import dataclass
from decimal import Decimal

Range = tuple[Decimal, Decimal]  # the lowest and the highest
FACTOR = 5
LOW_FACTOR = 20


@dataclass(frozen=True)
class Usual:
    least: int = 50  # nothing up to this is too high
    fixed: int = 500  # the limit where there is no history
    paid_as_bid: bool = False  # then a price that is too low also costs its sender money

    def may_be_far(self, price: Decimal) -> bool:
        """Saves looking up the range for nearly every bid."""
        return self.paid_as_bid or abs(price) > self.least

    def is_far(self, price: Decimal, recent: Range | None) -> bool:
        if recent is None:
            return abs(price) > self.fixed
        too_low = self.paid_as_bid and price * LOW_FACTOR < recent[0]
        return too_low or abs(price) > max(Decimal(self.least), FACTOR * max(-recent[0], recent[1]))
