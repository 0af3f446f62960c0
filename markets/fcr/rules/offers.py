"""A bid as a value, and the rules of 3.2 that concern one bid."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from markets.bidding.rules.hourly import HourlyOffer
from markets.fcr.rules.terms import BIDDING, GATES, STAGES, STEP
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, gettext_noop


@dataclass(slots=True)
class Offer(HourlyOffer):
    auction: str
    zone: str
    side: str
    currency: str

    def article_on(self, column: str) -> str:
        return BIDDING


def gate_fault(stage: str, day: date, at: datetime, terms: Edition, *, closed: bool = False) -> Refusal | None:
    window, args = STAGES[stage].window(day, terms), {"auction": stage, "day": day}
    if at < window.start:
        return Refusal(
            gettext_noop("The %(auction)s auction for %(day)s opens at %(at)s"),
            args | {"at": label(window.start)},
            GATES,
        )
    if closed or at >= window.end:
        return Refusal(
            gettext_noop("The %(auction)s auction for %(day)s closed at %(at)s"),
            args | {"at": label(window.end)},
            GATES,
        )
    return None


def form_faults(offer: Offer, terms: Edition) -> Iterator[Refusal]:
    for slot in {slot.row or slot.start: slot for slot in offer.slots if slot.mw % terms[STEP]}.values():
        message = gettext_noop("%(mw)s MW is not a multiple of %(step)s MW")
        yield offer.refusal(message, STEP.article, "mw", slot, mw=plain(slot.mw), step=plain(terms[STEP]))
    if not (offer.block and offer.slots):
        return
    first, longest = offer.slots[0], terms[STAGES[offer.auction].block_hours]
    if offer.slots[-1].start - first.start != (len(offer.slots) - 1) * HOUR:
        yield offer.refusal(gettext_noop("The hours of the block %(id)s must follow each other"), BIDDING, "block")
    if len(offer.slots) > longest:
        message = gettext_noop(
            "A block in the %(auction)s auction lasts at most %(limit)s hours, and %(id)s has %(hours)s"
        )
        yield offer.refusal(message, BIDDING, "block", auction=offer.auction, limit=longest, hours=len(offer.slots))
    if other := next((slot for slot in offer.slots if slot.mw != first.mw), None):
        yield offer.refusal(gettext_noop("A block has the same volume in all its hours"), BIDDING, "mw", other)
    if other := next((slot for slot in offer.slots if slot.price != first.price), None):
        yield offer.refusal(gettext_noop("A block has one price"), BIDDING, "price", other)
