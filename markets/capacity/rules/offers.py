"""The one value that a capacity bid becomes, whether it came from the grid, a table, JSON or XML."""

from collections.abc import Iterable
from dataclasses import dataclass

from markets.bidding.rules.hourly import HourlyOffer, gather
from markets.capacity.rules.terms import MARKETS
from portal.reading import Row
from portal.rules.refusals import Refusal


@dataclass(slots=True)
class Offer(HourlyOffer):
    station_group: str
    direction: str
    curve: str
    link: str
    limit_group: str
    max_duration: int | None
    rest: int | None

    @property
    def link_key(self) -> str:
        """A link is a label that the bids share, or the id of the other bid."""
        return self.link or self.ref

    @property
    def limit_key(self) -> str:
        """A bid with a duration or a rest, and no named group, is a group of its own."""
        return self.limit_group or (self.ref if self.max_duration or self.rest else "")

    def article_on(self, column: str) -> str:
        paragraph = {"station_group": "(1)(b)", "direction": "(1)(c)", "end": "(5)"}.get(column, "(2)")
        return MARKETS[self.product].bidding + paragraph


def offers_in(rows: Iterable[Row]) -> tuple[list[Offer], list[Refusal]]:
    """`rows` are those of a `capacity-bids` table, one for each hour."""
    return gather(Offer, rows)
