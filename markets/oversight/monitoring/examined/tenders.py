"""An mFRR-D tender. Each segment stands as one hour of a case, and counts for all the hours that it has."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from markets.clearing.rules.case import Node
from markets.disturbance.models import Tender, TenderBid
from markets.disturbance.tenders.proposal import Proposal, propose
from markets.disturbance.tenders.rules.selection import REJECTIONS, Candidate, Selection, select
from markets.obligations import ledger
from markets.oversight.monitoring.examined.base import Examined, Seller, Totals, trial_seconds
from markets.oversight.monitoring.examined.daily import by_seller
from markets.oversight.monitoring.models import EXTRA
from markets.oversight.monitoring.rules.habits import Sent
from markets.oversight.monitoring.rules.supply import Hour, Offer, Position, residual_supply
from portal.rules.markettime import DAY, day_of
from portal.rules.numbers import CENT, ZERO
from portal.rules.products import Product
from qualification import register

Fates = Mapping[int, tuple[Decimal, Decimal | None]]  # by bid: the MW accepted, and the price paid


class TenderResult(Examined):
    """Before it is published, `proposed` gives it the selection that staff are reviewing."""

    product, looks_back, has_imports = Product.MFRR_D, 366 * DAY, False

    def __init__(self, tender: Tender, *, proposed: bool = False) -> None:
        self.tender, self.proposals = tender, propose(tender)
        self.day, self.stage = day_of(tender.start), EXTRA if tender.extends_id else ""
        self.source, self.published_at = {"tender": tender}, tender.published_at
        self._bids = {bid.pk: bid for proposal in self.proposals for bid in proposal.bids}
        self.case, self.result = {"bids": list(self._case_bids())}, None
        self._fates: Fates = {pk: (bid.accepted_mw or ZERO, bid.paid_price) for pk, bid in self._bids.items()}
        lots = (one.segment.lots.all() for one in self.proposals)
        self._prices = [{(lot.zone, lot.direction): lot.price for lot in own} for own in lots]
        if proposed:
            self._prices = [dict(one.selection.prices) for one in self.proposals]
            self._fates = {key: fate for one in self.proposals for key, fate in _fates(one.selection).items()}
        self._is_decided = proposed or tender.published_at is not None

    def _case_bids(self) -> Iterator[dict[str, Any]]:
        """Without what staff have rejected or a bottleneck shuts in."""
        for n, proposal in enumerate(self.proposals):
            for one in proposal.candidates:
                rejected = one.departure and one.departure.ground in REJECTIONS
                if not rejected and (mw := one.mw if one.is_decided else one.available_mw):
                    place = {"zone": one.where[0], "direction": one.where[1], "hour": n}
                    yield {"id": str(one.id), **place, "mw": mw, "price": one.price}

    def bid(self, case_id: str) -> TenderBid:
        return self._bids[int(case_id)]

    def earlier_bids(self, zone: str, direction: str) -> QuerySet[TenderBid]:
        recent = (self.tender.start - self.looks_back, self.tender.start)
        bids = TenderBid.objects.filter(lot__zone=zone, lot__direction=direction, tender__start__range=recent)
        return bids.order_by("tender__start", "pk")

    def lock(self) -> None:
        self.tender.lock()

    @property
    def labels(self) -> list[str]:
        return [proposal.segment.title for proposal in self.proposals]

    @property
    def clock(self) -> list[str]:
        return [proposal.segment.name for proposal in self.proposals]

    @cached_property
    def days(self) -> dict[date, list[int]]:
        found = defaultdict(list)
        for n, proposal in enumerate(self.proposals):
            for start in proposal.hours:
                found[day_of(start)].append(n)
        return dict(sorted(found.items()))

    @cached_property
    def market(self) -> dict[Node, Hour]:
        found = {
            Node(zone, direction, n): Hour(mw)
            for n, proposal in enumerate(self.proposals)
            for (zone, direction), mw in proposal.demand.items()
        }
        offers = defaultdict(list)
        for bid in self.case["bids"]:
            node = Node(bid["zone"], bid["direction"], bid["hour"])
            offers[node, self.owner(bid["id"])].append(Offer(bid["price"], bid["mw"], id=bid["id"]))
        for (node, provider), own in offers.items():
            hour, position = found[node], Position.of(own)
            hour.providers[provider] = position
            for mw, price in (self._fates[int(offer.id)] for offer in own):
                if price is not None:
                    position.accepted, position.paid = position.accepted + mw, position.paid + mw * price
                    hour.price = max(hour.price or ZERO, price)
        for node, hour in found.items():
            if self.stage != EXTRA:  # a bid that was chosen for its location sets no price
                hour.price = self._prices[node.hour].get((node.zone, node.direction))
            residual_supply([hour], (), CENT)
            hour.shortage = max(ZERO, hour.demand - hour.procured) if self._is_decided else ZERO
        return found

    @cached_property
    def sent(self) -> Sent:
        found: dict[tuple[Node, int], Decimal] = defaultdict(Decimal)
        for n, proposal in enumerate(self.proposals):
            for bid in proposal.bids:
                found[Node(bid.lot.zone, bid.lot.direction, n), bid.party_id] += bid.mw
        return found

    def qualified(self, day: date) -> dict[Seller, Decimal]:
        return by_seller(register.groups_on(day).values(), self.product)

    def sellable(self) -> dict[tuple[Node, int], Decimal]:
        """A bid is for every hour of its segment, so what other purchases have taken in the fullest one counts."""
        own, held = {bid.ref for bid in self._bids.values()}, defaultdict[Any, Decimal](Decimal)
        for one in ledger.holdings(self.tender.period):
            if not (one.product == self.product and one.bid in own):
                held[one.group_id, one.direction, one.start] += one.mw
        found: dict[tuple[Node, int], Decimal] = defaultdict(Decimal)
        for group in register.groups_on(self.day).values():
            for node in (node for node in self.market if node.zone == group.zone):
                if mw := group.qualified(self.product, node.direction):
                    taken = (held.get((group.id, node.direction, at), ZERO) for at in self.proposals[node.hour].hours)
                    left = group.capacity[node.direction] - max(taken, default=ZERO)
                    found[node, group.party_id] += max(ZERO, min(mw, left))
        return found

    @cached_property
    def totals(self) -> Totals:
        return _added([_totals(one, one.candidates, self._fates, one.segment.result) for one in self.proposals])

    def tried(self, case: dict[str, Any]) -> Totals:
        """With staff's departures from the merit order as they were."""
        prices, totals = {bid["id"]: Decimal(bid["price"]) for bid in case["bids"]}, []
        added = case["bids"][len(self.case["bids"]) :]
        for n, proposal in enumerate(self.proposals):
            bids = [replace(one, price=prices.get(str(one.id), one.price)) for one in proposal.candidates]
            bids += [
                Candidate(0, 0, (bid["zone"], bid["direction"]), Decimal(bid["mw"]), Decimal(1), prices[bid["id"]])
                for bid in added
                if bid["hour"] == n
            ]
            chosen = select(proposal.demand, bids, extra=self.stage == EXTRA, time_limit_s=trial_seconds())
            totals.append(_totals(proposal, bids, _fates(chosen), chosen.result))
        return _added(totals)


def _fates(chosen: Selection) -> Fates:
    return {key: (award.mw, award.price) for key, award in chosen.awards.items()}


def _totals(proposal: Proposal, bids: list[Candidate], fates: Fates, result: Any) -> Totals:
    left, paid = dict(proposal.demand), ZERO
    for bid in bids:
        mw, price = fates[bid.id]
        left[bid.where] -= mw
        paid += mw * (price or ZERO)
    short = sum((max(ZERO, mw) for mw in left.values()), ZERO)
    return Totals(paid * len(proposal.hours), short * len(proposal.hours), result["status"] == "optimal")


def _added(totals: list[Totals]) -> Totals:
    paid, short, proven = zip(*totals, strict=True)
    return Totals(sum(paid, ZERO), sum(short, ZERO), all(proven))
