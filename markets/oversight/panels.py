"""What waits for staff's decision or a provider's answer, for the home page."""

from typing import Any

from markets.capacity.models import Auction, WaitingResult
from markets.capacity.purchases.models import Call
from markets.outages.models import Disconnection
from markets.oversight import inquiries
from markets.oversight.models import Inquiry, PriceHold
from markets.staff import runs_the_market
from portal.access import Request
from portal.rules.markettime import DAY

FORGOTTEN_AFTER = 30 * DAY


def asked(request: Request) -> dict[str, Any] | None:
    """Staff are reminded only of those that are overdue."""
    rows = Inquiry.objects.filter(due__gt=request.at - FORGOTTEN_AFTER).select_related("party").defer("file")
    rows = rows.filter(due__lte=request.at) if request.actor.is_staff else rows
    unmet = [row for row in rows.order_by("due") if not inquiries.is_met(row)]
    return {"inquiries": unmet} if unmet else None


def waiting(request: Request) -> dict[str, Any] | None:
    actor, at = request.actor, request.at
    calls = Call.objects.filter(decided_at=None).order_by("closes_at")
    found: dict[str, Any] = {}
    if actor.is_staff:
        claims = Disconnection.objects.filter(status=Disconnection.Status.CLAIMED)
        found["claims"] = list(claims.select_related("party", "group").order_by("pk"))
    elif actor.party.bsp_since:
        found["calls"] = list(calls.filter(closes_at__gt=at))
    if runs_the_market(actor):
        results = WaitingResult.objects.filter(ended_at=None).select_related("auction").defer("case", "result")
        found["results"] = list(results.order_by("until"))
        manual = Auction.objects.filter(manual=True).exclude(pk__in=[row.auction_id for row in found["results"]])
        found["auctions"] = list(manual.order_by("day", "product"))
        found["holds"] = list(PriceHold.objects.filter(released_at=None).order_by("pk"))
        found["calls"] = list(calls)
    return found if any(found.values()) else None
