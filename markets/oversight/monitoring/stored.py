"""An auction as the monitoring's rules take it."""

from collections import defaultdict
from copy import deepcopy
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from markets.capacity import auctions, case, stored
from markets.capacity.models import Bid, BidHour, Clearing
from markets.clearing.rules.case import Node
from markets.oversight.monitoring.rules import supply
from markets.oversight.monitoring.rules.habits import Sent
from portal.rules.markettime import LEGAL, hours
from qualification import register


class Examined:
    """It reads every provider's bids, so it needs a scope that has them all."""

    def __init__(self, product: str, day: date, case: dict[str, Any], result: dict[str, Any] | None) -> None:
        self.product, self.day, self.case, self.result = product, day, case, result
        self.starts = hours(day)
        self.clock = [start.astimezone(LEGAL).hour for start in self.starts]
        self.standing = stored.standing(day).filter(product=product)
        rows = (
            Bid.objects.filter(day=day, product=product).order_by("pk").values_list("group__code", "ref", "party", "pk")
        )
        self._bids = {f"{code}/{ref}": (party, pk) for code, ref, party, pk in rows}

    @classmethod
    def published(cls, clearing: Clearing) -> "Examined":
        """With its prices as they stand, after any that staff have corrected."""
        auction, result = clearing.auction, clearing.proof.result
        prices, starts = deepcopy(result["prices"]), hours(auction.day)
        for zone, direction, start, price in clearing.zones.values_list("zone", "direction", "start", "price"):
            prices[zone][direction][starts.index(start)] = price
        return cls(auction.product, auction.day, clearing.proof.case, result | {"prices": prices})

    @classmethod
    def coming(cls, product: str, day: date) -> "Examined":
        """With the bids, demand and borders of this moment."""
        return cls(product, day, case.prepare(product, day, auctions.STEPS).case, None)

    def owner(self, case_id: str) -> int:
        return self._bids[case_id.rpartition("/")[0]][0]

    def bid(self, case_id: str) -> int:
        return self._bids[case_id.rpartition("/")[0]][1]

    @cached_property
    def market(self) -> dict[Node, supply.Hour]:
        return supply.market(self.case, self.result, self.owner)

    @cached_property
    def groups(self) -> dict[int, register.Group]:
        return {group.id: group for group in register.groups_on(self.day).values()}

    @cached_property
    def sent(self) -> Sent:
        offers, index = defaultdict(list), {start: n for n, start in enumerate(self.starts)}
        names = ("bid__party", "bid__group", "bid__zone", "bid__direction", "bid__curve", "start", "mw", "price")
        rows = BidHour.objects.filter(bid__in=self.standing.order_by()).values_list(*names)
        for party, group, zone, direction, curve, start, mw, price in rows:
            node = Node(self.groups[group].zone if group in self.groups else zone, direction, index[start])
            offers[node, party].append(supply.Offer(price, mw, curve))
        found: dict[tuple[Node, int], Decimal] = {key: supply.Position.of(own).offered for key, own in offers.items()}
        return found
