"""One of Sweden's FCR auctions. The whole control area is its zone."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from markets.clearing.rules.case import Node
from markets.fcr import book
from markets.fcr.auctions import AREA, case_direction
from markets.fcr.models import Bid, Proof
from markets.oversight.monitoring.examined.base import Examined, Seller
from portal.rules.numbers import ZERO
from portal.rules.tsos import SWEDEN
from qualification.units import approved
from qualification.units.models import Portfolio


class FcrAuction(Examined):
    country = SWEDEN

    def __init__(self, proof: Proof) -> None:
        auction, self.case, self.result = proof.auction, proof.case, proof.result
        self.product, self.stage, self.day = auction.product, auction.stage, auction.day
        self.source, self.published_at = {"fcr_auction": auction}, auction.published_at
        self._bids, self._direction = auction.bids.in_bulk(), case_direction(auction.product)

    def bid(self, case_id: str) -> Bid:
        return self._bids[int(case_id.partition("/")[0])]

    def earlier_bids(self, zone: str, direction: str) -> QuerySet[Bid]:
        bids = Bid.objects.filter(auction__product=self.product, day__range=(self.day - self.looks_back, self.day))
        return bids.order_by("day", "pk")

    def lock(self) -> None:
        book.lock([(self.day, self.stage, self.product)])

    def qualified(self, day: date) -> dict[Seller, Decimal]:
        limits, found = approved.on(day), defaultdict[Seller, Decimal](Decimal)
        for portfolio, party in Portfolio.objects.values_list("pk", "party"):
            if mw := limits.of(portfolio, self.product):
                found[party, AREA, self._direction] += mw
        return found

    def sellable(self) -> dict[tuple[Node, int], Decimal]:
        """What is approved, less what the day's other auction and special deals have taken."""
        parties, owed = dict(Portfolio.objects.values_list("pk", "party")), defaultdict[object, Decimal](Decimal)
        for (portfolio, product, start), mw in book.owed(self.day).items():
            owed[parties[portfolio], product, start] += mw
        qualified, found = self.qualified(self.day), {}
        for node, hour in self.market.items():
            for (party, _zone, _direction), mw in qualified.items():
                won = hour.providers[party].accepted if party in hour.providers else ZERO
                found[node, party] = mw - max(ZERO, owed[party, self.product, self.starts[node.hour]] - won)
        return found
