"""A bid as a value, and the rules of 3.2 that concern one bid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from markets.fcr.rules.terms import BIDDING, GATES, STAGES, STEP
from portal.reading import Row
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, day_of, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal
from portal.rules.refusals import gettext_noop as _

HEAD = ("auction", "product", "zone", "side", "currency", "block")


@dataclass(frozen=True)
class Slot:
    start: datetime
    mw: Decimal
    price: Decimal
    row: int | None = field(default=None, compare=False)


@dataclass
class Offer:
    """One bid for one delivery day. Without slots, it withdraws the bid."""

    ref: str
    day: date
    auction: str
    product: str
    zone: str
    side: str
    currency: str
    block: bool
    slots: list[Slot] = field(default_factory=list)
    row: int | None = field(default=None, compare=False)

    def refusal(
        self, message: str, article: str, column: str = "", slot: Slot | None = None, **args: object
    ) -> Refusal:
        row, start = (slot.row, slot.start) if slot else (self.row, None)
        return Refusal(message, {"id": self.ref, **args}, article, row, column, self.ref, start)


def offers_in(rows: Sequence[Row]) -> tuple[list[Offer], list[Refusal]]:
    """`rows` are one hour each."""
    offers: dict[tuple[date, str], Offer] = {}
    faults: dict[tuple[int, str], Refusal] = {}
    first_days: dict[int, date] = {}
    for row in rows:
        day = day_of(row["start"])
        head = {name: row[name] for name in HEAD}
        offer = offers.get((day, row["id"])) or Offer(row["id"], day, **head, row=row.number)
        offers[day, row["id"]] = offer
        for name in HEAD:
            if row[name] != getattr(offer, name):
                message = _("The rows of %(id)s differ in %(name)s. Use another id for another bid")
                faults[row.number, name] = offer.refusal(message, BIDDING, name, name=name).at_row(row.number)
        if row["block"] and first_days.setdefault(row.number, day) != day:
            message = _("A block must lie within one delivery day")
            faults[row.number, "end"] = offer.refusal(message, BIDDING, "end").at_row(row.number)
        if row["mw"]:
            offer.slots.append(Slot(row["start"], row["mw"], row["price"], row.number))
    for offer in offers.values():
        offer.slots.sort(key=lambda slot: slot.start)
    return list(offers.values()), list(faults.values())


def gate_fault(stage: str, day: date, at: datetime, terms: Edition, *, closed: bool = False) -> Refusal | None:
    window, args = STAGES[stage].window(day, terms), {"auction": stage, "day": day}
    if at < window.start:
        return Refusal(
            _("The %(auction)s auction for %(day)s opens at %(at)s"), args | {"at": label(window.start)}, GATES
        )
    if closed or at >= window.end:
        return Refusal(
            _("The %(auction)s auction for %(day)s closed at %(at)s"), args | {"at": label(window.end)}, GATES
        )
    return None


def form_faults(offer: Offer, terms: Edition) -> Iterator[Refusal]:
    for slot in {slot.row or slot.start: slot for slot in offer.slots if slot.mw % terms[STEP]}.values():
        message = _("%(mw)s MW is not a multiple of %(step)s MW")
        yield offer.refusal(message, STEP.article, "mw", slot, mw=plain(slot.mw), step=plain(terms[STEP]))
    if not (offer.block and offer.slots):
        return
    first, longest = offer.slots[0], terms[STAGES[offer.auction].block_hours]
    if offer.slots[-1].start - first.start != (len(offer.slots) - 1) * HOUR:
        yield offer.refusal(_("The hours of the block %(id)s must follow each other"), BIDDING, "block")
    if len(offer.slots) > longest:
        message = _("A block in the %(auction)s auction lasts at most %(limit)s hours, and %(id)s has %(hours)s")
        yield offer.refusal(message, BIDDING, "block", auction=offer.auction, limit=longest, hours=len(offer.slots))
    if other := next((slot for slot in offer.slots if slot.mw != first.mw), None):
        yield offer.refusal(_("A block has the same volume in all its hours"), BIDDING, "mw", other)
    if other := next((slot for slot in offer.slots if slot.price != first.price), None):
        yield offer.refusal(_("A block has one price"), BIDDING, "price", other)
