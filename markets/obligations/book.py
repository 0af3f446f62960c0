"""One delivery day of the ledger in memory, so that many changes can be checked against each other and stored at once.

It reads every party's rows, so it needs `scopes_disabled`, and it is only as good as the locks that its caller holds.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from django.db.models import QuerySet

from markets.obligations import ledger
from markets.obligations.ledger import Holding
from markets.obligations.models import Entry
from portal.models import Organisation
from portal.rules.markettime import day_period
from portal.rules.numbers import ZERO
from portal.rules.products import Product
from qualification import register
from qualification.rules.group import Group


def lock(parties: QuerySet[Organisation]) -> None:
    """Always in one order, so that two who trade with each other cannot deadlock."""
    list(parties.select_for_update(no_key=True).order_by("pk").values_list("pk"))


class Book:
    def __init__(self, day: date, codes: Collection[str]) -> None:
        self.day = day
        self.groups = {code: group for code, group in register.groups_on(day).items() if code in codes}
        self.entries: list[Entry] = []
        self._held: dict[tuple[int, str, str, datetime], dict[int, Holding]] = defaultdict(dict)
        for held in ledger.holdings(day_period(day), groups=[group.id for group in self.groups.values()]):
            self._held[held.group_id, held.product, held.direction, held.start][held.obligation_id] = held

    def holdings(self, group: Group, product: str, direction: str, hour: datetime) -> Iterable[Holding]:
        return self._held[group.id, product, direction, hour].values()

    def held(self, group: Group, product: str, direction: str, hour: datetime) -> Decimal:
        return sum((held.mw for held in self.holdings(group, product, direction, hour)), ZERO)

    def free_in_product(self, group: Group, product: str, direction: str, hour: datetime) -> Decimal:
        return group.qualified(product, direction) - self.held(group, product, direction, hour)

    def free_in_all(self, group: Group, direction: str, hour: datetime) -> Decimal:
        return group.capacity[direction] - sum(self.held(group, product, direction, hour) for product in Product)

    def free(self, group: Group, product: str, direction: str, hour: datetime) -> Decimal:
        """The whole MW that the group can still take on."""
        mw = min(self.free_in_product(group, product, direction, hour), self.free_in_all(group, direction, hour))
        return max(ZERO, mw // 1)

    def pick(
        self, source: Group, target: Group, product: str, direction: str, hour: datetime, mw: Decimal
    ) -> list[Holding]:
        """The parts that a move takes: first what goes back to its winner, then the sender's own, then the oldest."""
        parts = []
        for held in sorted(
            self.holdings(source, product, direction, hour),
            key=lambda held: (held.payee_id != target.party_id, held.payee_id != source.party_id, held.obligation_id),
        ):
            if mw <= 0:
                break
            parts.append(replace(held, mw=min(mw, held.mw)))
            mw -= held.mw
        return parts

    def move(self, parts: Iterable[Holding], target: Group, *, cause: str, at: datetime) -> None:
        for part in parts:
            self._add(replace(part, mw=-part.mw), cause, at)
            self._add(replace(part, carrier_id=target.party_id, group_id=target.id), cause, at)

    def _add(self, part: Holding, cause: str, at: datetime) -> None:
        place = self._held[part.group_id, part.product, part.direction, part.start]
        before = place.pop(part.obligation_id, None)
        mw = part.mw + (before.mw if before else ZERO)
        if mw < 0:
            raise RuntimeError(f"obligation {part.obligation_id} would be given away twice")
        if mw:
            place[part.obligation_id] = replace(part, mw=mw)
        where = {"party_id": part.carrier_id, "obligation_id": part.obligation_id, "group_id": part.group_id}
        self.entries.append(Entry(**where, start=part.start, mw=part.mw, at=at, cause=cause))

    def save(self) -> None:
        Entry.objects.bulk_create(self.entries)
        self.entries = []
