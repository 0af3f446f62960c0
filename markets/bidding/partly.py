"""Placing the bids that pass and naming the rest, for bids that the portal makes up for a provider."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.bidding import services
from markets.bidding.market import Kept, Market, Record, Sender
from markets.bidding.services import Receipt
from portal.access import Actor
from portal.reading import Table, read_records
from portal.rules.refusals import Refusal, Refused
from portal.text.wording import as_on_the_page, sentence

MOST_ROUNDS = 20  # a sum that is too large blames one bid at a time


@dataclass
class Outcome:
    receipt: Receipt = field(default_factory=Receipt)
    refused: dict[str, Refusal] = field(default_factory=dict)  # by a bid's id, the first reason

    def refuse(self, ref: str, why: Refusal) -> None:
        self.refused.setdefault(ref, replace(why, row=None, subject=ref))

    @property
    def reasons(self) -> list[Refusal]:
        """For a reader now, since the reason is put in words."""
        message = gettext_noop("%(id)s is left out: %(why)s")
        return [
            replace(why, message=message, args={"id": ref, "why": sentence(why.message, as_on_the_page(why.args))})
            for ref, why in self.refused.items()
        ]


def table_of(market: Market[Any], records: Sequence[Record]) -> Table:
    rows = [record | {"end": record["start"] + market.step} for record in records]
    return read_records(rows, market.layout, partial=True)


@transaction.atomic
def place_rows(
    market: Market[Any], *, records: Sequence[Record], instead_of: Iterable[Kept], by: Actor, at: datetime
) -> Outcome:
    """Withdraws what `instead_of` has beyond them. Where a bid is refused, the one that it would replace stays."""
    outcome, table = Outcome(), table_of(market, records)
    offers, faults = market.offers_in(table)
    reasons = {fault.row: fault for fault in [*table.faults, *faults]}
    for row in sorted({*range(1, len(records) + 1)} - {*table.numbers} | {fault.row or 1 for fault in faults}):
        outcome.refuse(records[row - 1]["id"], reasons.get(row) or table.faults[0])
    keys = {offer.key for offer in offers}
    gone = [one.offer.withdrawal() for one in instead_of if one.offer.key not in keys]
    sound = [offer for offer in [*offers, *gone] if offer.ref not in outcome.refused]
    return place(market, offers=sound, outcome=outcome, by=by, at=at)


@transaction.atomic
def place(market: Market[Any], *, offers: Sequence[Any], outcome: Outcome, by: Actor, at: datetime) -> Outcome:
    market, bars = (
        market.by_period(),
        {name: market.bar(by.party, name, at) for name in {one.product for one in offers}},
    )
    for offer in offers:
        if (barred := bars[offer.product]) and not offer.cancels:
            outcome.refuse(offer.ref, barred)
    offers = [offer for offer in offers if offer.cancels or not bars[offer.product]]
    refusals: Sequence[Refusal] = ()
    for _round in range(MOST_ROUNDS):
        try:
            outcome.receipt = services.place(market, offers=offers, by=by, at=at)
            return outcome
        except Refused as refused:
            refusals = _all_refusals(market, offers, Sender(by, at)) or refused.refusals
        if len(rest := _without_blamed(market, offers, refusals, outcome)) == len(offers):
            break
        offers = rest
    for offer in offers:
        outcome.refuse(offer.ref, refusals[0])
    return outcome


def _all_refusals(market: Market[Any], offers: Sequence[Any], sender: Sender) -> list[Refusal]:
    """The service cuts its list short, for a reader."""
    return market.review(offers, {one.offer.key: one.offer for one in market.standing(offers, sender)}, sender).refusals


def _without_blamed(
    market: Market[Any], offers: Sequence[Any], refusals: Iterable[Refusal], outcome: Outcome
) -> list[Any]:
    by_ref, by_row, blamed = defaultdict(set), {}, set[Any]()
    for offer in offers:
        by_ref[offer.ref].add(offer.key)
        by_row[offer.row] = offer
    for refusal in refusals:
        named = by_row.get(refusal.row) if refusal.row else None
        if (ref := refusal.subject or (named.ref if named else "")) in by_ref:
            blamed |= {market.key_of(ref, refusal.start)} if refusal.start else by_ref[ref]
            outcome.refuse(ref, refusal)
    return [offer for offer in offers if offer.key not in blamed]
