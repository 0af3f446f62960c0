"""Puts one day's bids in place of another's, for all station groups and products."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.bidding import doubts, partly
from markets.bidding.market import Kept, Market, Record, Sender
from markets.bidding.rules.clocks import dated, undated
from markets.portfolio import queries
from markets.portfolio.rules import Difference, PriceChange, differences
from portal.access import Actor
from portal.accounts.agents import Right, require_right
from portal.rules.numbers import money
from portal.rules.refusals import Refusal, Refused


@dataclass(frozen=True)
class Copy:
    """Of the periods that are open."""

    market: Market[Any]
    copied: list[Record]  # before the change of price
    records: list[Record]
    replaces: list[Kept]
    versions: str  # stands for the versions of both days

    @property
    def standing(self) -> list[Record]:
        return queries.records_of(self.market, self.replaces)

    def differences(self) -> list[Difference]:
        return differences(self.standing, self.records, self.market.step)


def repriced(market: Market[Any], records: Iterable[Record], change: PriceChange, sender: Sender) -> list[Record]:
    def price(record: Record) -> str:
        euro = market.euro(record.get("currency", ""), sender)
        return money(market.on_step(change.of(Decimal(record["price"]), euro), record))

    return [record | {"price": price(record)} if change and record.get("price") else record for record in records]


def prepare(market: Market[Any], *, source: date, day: date, change: PriceChange, by: Actor, at: datetime) -> Copy:
    """A day may be copied onto itself, to change its prices."""
    window, standing = market.windows(day), queries.standing_on(market, by.party, day)
    copied = standing if source == day else queries.standing_on(market, by.party, source)
    if not copied:
        message = gettext_noop("You have no bids for %(day)s to copy")
        raise Refused(Refusal(message, {"day": source}, column="source"))
    records = queries.records_of(market, copied)
    records = records if source == day else dated(undated(records), day, market.step)
    if not (records := [record for record in records if at in window(record)]):
        message = gettext_noop("Bidding for %(day)s is not open in the periods of these bids")
        raise Refused(Refusal(message, {"day": day}, column="day"))
    replaces = [one for one in standing if at in window(market.records(one.offer)[0])]
    versions = hashlib.sha256(repr(sorted(one.id for one in [*copied, *standing])).encode()).hexdigest()[:16]
    return Copy(market, records, repriced(market, records, change, Sender(by, at)), replaces, versions)


@transaction.atomic
def save(
    market: Market[Any],
    *,
    source: date,
    day: date,
    change: PriceChange,
    seen: str | None = None,
    sure: str | None = None,
    by: Actor,
    at: datetime,
) -> partly.Outcome:
    """A page gives the versions that it showed, and is asked before a bid is left out or has an unusual price."""
    require_right(by, Right.BID)
    by.party.lock()
    copy = prepare(market, source=source, day=day, change=change, by=by, at=at)
    if seen not in (None, copy.versions):
        raise Refused(Refusal(gettext_noop("The bids have changed since you looked. Check the differences again")))
    outcome = partly.place_rows(market, records=copy.records, instead_of=copy.replaces, by=by, at=at)
    doubts.ask([*outcome.reasons, *outcome.receipt.doubts], sure)
    return outcome
