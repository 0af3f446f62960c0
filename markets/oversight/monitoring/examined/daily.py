"""A daily auction of aFRR or mFRR."""

from collections import defaultdict
from collections.abc import Iterable
from copy import deepcopy
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from markets.capacity import auctions, case, gates, room, stored
from markets.capacity.models import Bid, BidHour, Clearing
from markets.clearing.rules.case import Node
from markets.oversight.monitoring.examined.base import Examined, Seller
from markets.oversight.monitoring.rules import supply
from markets.oversight.monitoring.rules.habits import Sent
from portal.rules.markettime import hours
from portal.rules.products import Direction
from qualification import register


class Daily(Examined):
    def __init__(self, product: str, day: date, case: dict[str, Any], result: dict[str, Any] | None) -> None:
        self.product, self.day, self.case, self.result = product, day, case, result
        rows = (
            Bid.objects.filter(day=day, product=product).order_by("pk").values_list("group__code", "ref", "party", "pk")
        )
        self._bids = {f"{code}/{ref}": (party, pk) for code, ref, party, pk in rows}

    @classmethod
    def published(cls, clearing: Clearing) -> "Daily":
        """With its prices as they stand, after any that staff have corrected."""
        auction, result = clearing.auction, clearing.proof.result
        prices, starts = deepcopy(result["prices"]), hours(auction.day)
        for zone, direction, start, price in clearing.zones.values_list("zone", "direction", "start", "price"):
            prices[zone][direction][starts.index(start)] = price
        found = cls(auction.product, auction.day, clearing.proof.case, result | {"prices": prices})
        found.source, found.published_at = {"clearing": clearing}, clearing.published_at
        return found

    @classmethod
    def coming(cls, product: str, day: date) -> "Daily":
        """With the bids, demand and borders of this moment."""
        return cls(product, day, case.prepare(product, day, auctions.STEPS).case, None)

    def owner(self, case_id: str) -> int:
        return self._bids[case_id.rpartition("/")[0]][0]

    def bid(self, case_id: str) -> Bid:
        party, pk = self._bids[case_id.rpartition("/")[0]]
        return Bid(pk=pk, party_id=party)  # enough to link and point to, and a national day has thousands

    def earlier_bids(self, zone: str, direction: str) -> QuerySet[Bid]:
        recent = (self.day - self.looks_back, self.day)
        bids = Bid.objects.filter(product=self.product, zone=zone, direction=direction, day__range=recent)
        return bids.order_by("day", "pk")

    def lock(self) -> None:
        gates.lock([(self.day, self.product)])

    @cached_property
    def groups(self) -> dict[int, register.Group]:
        return {group.id: group for group in register.groups_on(self.day).values()}

    def qualified(self, day: date) -> dict[Seller, Decimal]:
        return by_seller(self.groups.values(), self.product)

    def sellable(self) -> dict[tuple[Node, int], Decimal]:
        found: dict[tuple[Node, int], Decimal] = defaultdict(Decimal)
        for (group_id, direction, start), mw in room.sellable(self.product, self.day).items():
            group = self.groups[group_id]
            found[Node(group.zone, direction, self.starts.index(start)), group.party_id] += mw
        return found

    @cached_property
    def sent(self) -> Sent:
        offers, index = defaultdict(list), {start: n for n, start in enumerate(self.starts)}
        names = ("bid__party", "bid__group", "bid__zone", "bid__direction", "bid__curve", "start", "mw", "price")
        standing = stored.standing(self.day).filter(product=self.product).order_by()
        rows = BidHour.objects.filter(bid__in=standing).values_list(*names)
        for party, group, zone, direction, curve, start, mw, price in rows:
            node = Node(self.groups[group].zone if group in self.groups else zone, direction, index[start])
            offers[node, party].append(supply.Offer(price, mw, curve))
        found: dict[tuple[Node, int], Decimal] = {key: supply.Position.of(own).offered for key, own in offers.items()}
        return found


def by_seller(groups: Iterable[register.Group], product: str) -> dict[Seller, Decimal]:
    """The MW that are prequalified."""
    found: dict[Seller, Decimal] = defaultdict(Decimal)
    for group in groups:
        for direction in map(str, Direction):
            if mw := group.qualified(product, direction):
                found[group.party_id, group.zone, direction] += mw
    return found
