"""The one value that a capacity bid becomes, whether it came from the grid, a table, JSON or XML."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from operator import itemgetter

from markets.capacity.rules.terms import MARKETS
from portal.reading import Row
from portal.rules.markettime import HOUR, day_of
from portal.rules.refusals import Refusal, gettext_noop

# The columns that describe a whole bid, in the order of Offer's fields.
TRAITS = ("product", "station_group", "direction", "block", "curve", "link", "limit_group", "max_duration", "rest")
_traits_of = itemgetter(*TRAITS)


@dataclass(slots=True)
class Slot:
    """One hour of a bid."""

    start: datetime
    mw: Decimal
    min_mw: Decimal | None  # None if the bid is divisible down to the step
    price: Decimal
    row: int | None = field(default=None, compare=False)


@dataclass(slots=True)
class Offer:
    ref: str
    day: date
    product: str
    station_group: str
    direction: str
    block: bool
    curve: str
    link: str
    limit_group: str
    max_duration: int | None
    rest: int | None
    slots: list[Slot]  # in order of time; none withdraws the bid
    row: int | None = field(default=None, compare=False)  # None for a bid that stands already

    @property
    def link_key(self) -> str:
        """A link is a label that the bids share, or the id of the other bid."""
        return self.link or self.ref

    @property
    def limit_key(self) -> str:
        """A bid with a duration or a rest, and no named group, is a group of its own."""
        return self.limit_group or (self.ref if self.max_duration or self.rest else "")

    def refusal(self, message: str, article: str, column: str, slot: Slot | None = None, **args: object) -> Refusal:
        row, start = (slot.row, slot.start) if slot else (self.row, None)
        return Refusal(message, {"id": self.ref, **args}, article, row, column, self.ref, start)


def offers_in(rows: Iterable[Row]) -> tuple[list[Offer], list[Refusal]]:
    """Gathers the hourly rows of a `capacity-bids` table into bids, one for each id and delivery day."""
    grouped: dict[tuple[date, str], list[Row]] = defaultdict(list)
    for row in rows:
        grouped[day_of(row.values["start"]), row.values["id"]].append(row)
    offers, refusals = [], []
    for (day, ref), own in grouped.items():
        traits = _traits_of(own[0].values)
        slots = [
            Slot(v["start"], v["mw"], v["min_mw"] or None, v["price"], r.number) for r in own if (v := r.values)["mw"]
        ]
        slots.sort(key=lambda slot: slot.start)
        offer = Offer(ref, day, *traits, slots=slots, row=own[0].number)  # type: ignore[misc]
        offers.append(offer)
        if odd := next((row for row in own if _traits_of(row.values) != traits), None):
            refusals.append(_mixed(offer, own[0], odd))
    return offers, refusals + _blocks_over_midnight(offers)


def _mixed(offer: Offer, first: Row, odd: Row) -> Refusal:
    column = next(name for name in TRAITS if odd[name] != first[name])
    message = gettext_noop("The bid %(id)s has another %(name)s in row %(first)s. Give each bid its own id")
    letter = {"station_group": "(1)(b)", "direction": "(1)(c)"}.get(column, "(2)")
    article = MARKETS[offer.product].bidding + letter
    return offer.refusal(message, article, column, first=first.number, name=column).at_row(odd.number)


def _blocks_over_midnight(offers: list[Offer]) -> list[Refusal]:
    blocks = [offer for offer in offers if offer.block and offer.slots]
    ends = {(offer.slots[-1].row, offer.slots[-1].start + HOUR) for offer in blocks}
    message = gettext_noop("The block %(id)s runs past midnight, and each day has its own auction. Split it")
    return [
        offer.refusal(message, f"{MARKETS[offer.product].bidding}(5)", "end")
        for offer in blocks
        if (offer.slots[0].row, offer.slots[0].start) in ends
    ]
