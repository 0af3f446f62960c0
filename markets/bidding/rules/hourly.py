"""A bid for the hours of one delivery day."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime
from decimal import Decimal
from operator import itemgetter
from typing import Self, TypeVar

from portal.reading import Row
from portal.rules.markettime import HOUR, day_of
from portal.rules.refusals import Refusal, gettext_noop


@dataclass(slots=True)
class Slot:
    """One hour of a bid."""

    start: datetime
    mw: Decimal
    min_mw: Decimal | None  # None where the bid states no minimum of its own
    price: Decimal
    row: int | None = field(default=None, compare=False)


@dataclass(slots=True)
class HourlyOffer:
    """A market adds the table's columns that describe the whole bid, as fields of the same names."""

    ref: str
    day: date
    product: str
    block: bool = field(default=False, kw_only=True)  # all its hours or none
    slots: list[Slot] = field(kw_only=True)  # in order of time; none withdraws the bid
    row: int | None = field(default=None, compare=False, kw_only=True)

    @property
    def key(self) -> tuple[date, str]:
        return self.day, self.ref

    @property
    def cancels(self) -> bool:
        return not self.slots

    def withdrawal(self) -> Self:
        return replace(self, slots=[])

    def parts(self) -> list[list[Slot]]:
        """What an auction takes or leaves: a block whole, and any other bid hour by hour."""
        return [self.slots] if self.block else [[slot] for slot in self.slots]

    def article_on(self, column: str) -> str:
        """Which article makes all the bid's rows agree in a column. For `end`, it is that on blocks."""
        return ""

    def refusal(self, message: str, article: str, column: str, slot: Slot | None = None, **args: object) -> Refusal:
        row, start = (slot.row, slot.start) if slot else (self.row, None)
        return Refusal(message, {"id": self.ref, **args}, article, row, column, self.ref, start)

    @classmethod
    def traits(cls) -> list[str]:
        return [one.name for one in fields(cls) if one.name not in ("ref", "day", "slots", "row")]


H = TypeVar("H", bound=HourlyOffer)


def gather(kind: type[H], rows: Iterable[Row]) -> tuple[list[H], list[Refusal]]:
    """A table's hourly rows as bids, one for each id and delivery day."""
    names = kind.traits()
    traits_of = itemgetter(*names)
    grouped: dict[tuple[date, str], list[Row]] = defaultdict(list)
    for row in rows:
        grouped[day_of(row.values["start"]), row.values["id"]].append(row)
    offers, refusals = [], []
    for (day, ref), own in grouped.items():
        first, traits = own[0], traits_of(own[0].values)
        slots = [_slot(row) for row in own if row.values["mw"]]
        slots.sort(key=lambda slot: slot.start)
        offer = kind(ref=ref, day=day, **dict(zip(names, traits, strict=True)), slots=slots, row=first.number)
        offers.append(offer)
        if odd := next((row for row in own if traits_of(row.values) != traits), None):
            name = next(name for name in names if odd[name] != first[name])
            message = gettext_noop("The bid %(id)s has another %(name)s in row %(first)s. Give each bid its own id")
            mixed = offer.refusal(message, offer.article_on(name), name, first=first.number, name=name)
            refusals.append(mixed.at_row(odd.number))
    return offers, refusals + _blocks_over_midnight(offers)


def _slot(row: Row) -> Slot:
    values = row.values
    return Slot(values["start"], values["mw"], values.get("min_mw") or None, values["price"], row.number)


def _blocks_over_midnight(offers: Iterable[HourlyOffer]) -> list[Refusal]:
    blocks = [offer for offer in offers if offer.block and offer.slots]
    ends = {(offer.slots[-1].row, offer.slots[-1].start + HOUR) for offer in blocks}
    message = gettext_noop("The block %(id)s runs past midnight, and each day has its own auction. Split it")
    return [
        offer.refusal(message, offer.article_on("end"), "end")
        for offer in blocks
        if (offer.slots[0].row, offer.slots[0].start) in ends
    ]


def largest(parts: Iterable[tuple[H, Slot]]) -> tuple[H, Slot]:
    """The one to blame where bids together are too much, since a typing error is most likely there."""
    return max(parts, key=lambda part: (part[1].mw, part[1].row or 0))
