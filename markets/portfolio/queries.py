"""A provider's bids of a day as rows, and who acts on its standing instructions."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from markets.bidding.market import Kept, Market, Record
from markets.portfolio.models import Instruction
from portal.access import Actor, as_agent
from portal.accounts.models import Right
from portal.models import Organisation, Role


def standing_on(market: Market[Any], party: Organisation, day: date) -> list[Kept]:
    return market.load(market.model.objects.filter(market.on(day), party=party, ended_at=None))


def records_of(market: Market[Any], bids: Iterable[Kept]) -> list[Record]:
    return [record for one in bids for record in market.records(one.offer)]


def last_day_with_bids(market: Market[Any], party: Organisation, before: date) -> date | None:
    return market.last_day(market.model.objects.filter(party=party), before)


def executor(instruction: Instruction) -> Actor | None:
    """It is the company's, and outlasts the person who gave it. None once its agent may no longer bid."""
    if instruction.agent is None:
        return Actor(None, instruction.party, frozenset({Role.TRADER}))
    mandates = as_agent(None, [instruction.agent])
    return next((one for one in mandates if one.party == instruction.party and Right.BID in one.rights), None)
