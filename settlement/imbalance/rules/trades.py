"""What counts of the trades that BRPs report (Art. 91(3), 95(2))."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from portal.rules.numbers import ZERO

EXCHANGE = 0  # in place of a counterparty's id
BUY, SELL = "buy", "sell"

Report = tuple[int, int, str, datetime, Decimal, Decimal]  # party, counterparty, zone, quarter, MW bought, MW sold


class Deal(NamedTuple):
    """A party's trade with one counterparty in one quarter. A purchase by `party` is positive, in both reports."""

    party: int
    counterparty: int
    zone: str
    start: datetime
    ours: Decimal | None
    theirs: Decimal | None

    @property
    def mw(self) -> Decimal:
        """A single report stands. Of two the lower counts, and nothing where both claim the same side."""
        if self.ours is None or self.theirs is None:
            return self.ours or self.theirs or ZERO
        return min(self.ours, self.theirs, key=abs) if self.ours * self.theirs > 0 else ZERO

    @property
    def is_mismatch(self) -> bool:
        return self.ours is not None and self.theirs is not None and self.ours != self.theirs


def deals(reports: Iterable[Report]) -> Iterator[Deal]:
    """A bilateral trade comes once for each of its parties. Purchases and sales on the exchange stay apart."""
    bilateral = {}
    for party, other, zone, start, bought, sold in reports:
        if other != EXCHANGE:
            bilateral[party, other, zone, start] = bought - sold
            continue
        if bought:
            yield Deal(party, other, zone, start, bought, None)
        if sold:
            yield Deal(party, other, zone, start, -sold, None)
    for (party, other, zone, start), ours in bilateral.items():
        theirs = bilateral.get((other, party, zone, start))
        yield Deal(party, other, zone, start, ours, None if theirs is None else -theirs)
        if theirs is None:
            yield Deal(other, party, zone, start, None, -ours)
