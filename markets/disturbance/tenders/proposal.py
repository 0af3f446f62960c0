"""The selection that a closed tender would publish now, or did. It is worked out afresh, and nothing is stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from hashlib import sha256

from django.conf import settings
from django_scopes import scopes_disabled

from markets.disturbance.models import Decision, Ground, Segment, Tender, TenderBid
from markets.disturbance.tenders import stored
from markets.disturbance.tenders.rules import selection
from markets.disturbance.tenders.rules.selection import Candidate, Departure, Selection, Where
from markets.outages.queries import activation_limits
from markets.rules.limits import Cause, Limit
from portal.rules.markettime import HOUR, Period
from portal.rules.products import Direction, Product


@dataclass(frozen=True)
class Proposal:
    """For one segment."""

    segment: Segment
    hours: list[datetime]
    demand: dict[Where, Decimal]
    bids: list[TenderBid]
    candidates: list[Candidate]

    @cached_property
    def selection(self) -> Selection:
        extra, seconds = self.segment.tender.extends_id is not None, settings.AUCTION_TIME_LIMIT_S
        return selection.select(self.demand, self.candidates, extra=extra, time_limit_s=seconds)


@scopes_disabled()
def propose(tender: Tender) -> list[Proposal]:
    bids = list(stored.standing().filter(tender=tender).select_related("party"))
    latest = {decision.bid_id: decision for decision in Decision.objects.filter(bid__tender=tender).order_by("pk")}
    departures = {key: Departure(d.ground, d.mw, d.reason) for key, d in latest.items() if d.ground != Ground.NONE}
    limits = list(activation_limits(tender.period))
    hours, proposals = stored.hours_of(tender), []
    for segment in tender.segments.prefetch_related("lots"):
        own = [bid for bid in bids if bid.lot.segment_id == segment.pk]
        candidates = [
            Candidate(b.pk, b.group_id, (b.lot.zone, b.lot.direction), b.mw, b.min_mw, b.price, departures.get(b.pk))
            for b in own
        ]
        if segment.case is None:
            candidates = selection.behind_bottlenecks(candidates, _room(limits, hours[segment.name]))
        else:
            candidates = selection.as_selected(candidates, segment.case)
        demand = {(lot.zone, lot.direction): lot.mw for lot in segment.lots.all()}
        proposals.append(Proposal(segment, hours[segment.name], demand, own, candidates))
    return proposals


def _room(limits: Sequence[Limit], hours: Sequence[datetime]) -> dict[tuple[int, str], Departure]:
    """A bid is for every hour of its segment, so the tightest bottleneck in any of them counts."""
    return {
        (limit.group_id, direction): Departure(Ground.BOTTLENECK.value, limit.mw, limit.reason)
        for limit in sorted(limits, key=lambda limit: -limit.mw)
        if limit.cause == Cause.GRID and limit.product in ("", Product.MFRR_D) and not limit.ref
        if any(limit.period.overlaps(Period(start, start + HOUR)) for start in hours)
        for direction in map(str, Direction)
        if limit.direction in ("", direction)
    }


def fingerprint(proposals: Sequence[Proposal]) -> str:
    """Changes with anything that the selection depends on."""
    return sha256(repr([proposal.candidates for proposal in proposals]).encode()).hexdigest()
