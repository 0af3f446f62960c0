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


def waiting(request: Request) -> dict[str, Any] | None:
    actor, at = request.actor, request.at
    asked = Inquiry.objects.filter(due__gt=at - FORGOTTEN_AFTER).select_related("party").defer("file").order_by("due")
    calls = Call.objects.filter(decided_at=None).order_by("closes_at")
    found: dict[str, Any] = {}
    if actor.is_staff:
        claims = Disconnection.objects.filter(status=Disconnection.Status.CLAIMED)
        found["claims"] = list(claims.select_related("party", "group").order_by("pk"))
        found["inquiries"] = [row for row in asked.filter(due__lte=at) if not inquiries.is_met(row)]
    elif actor.party.bsp_since:
        found["calls"] = list(calls.filter(closes_at__gt=at))
        found["inquiries"] = [row for row in asked if not inquiries.is_met(row)]
    if runs_the_market(actor):
        results = WaitingResult.objects.filter(ended_at=None).select_related("auction").defer("case", "result")
        found["results"] = list(results.order_by("until"))
        manual = Auction.objects.filter(manual=True).exclude(pk__in=[row.auction_id for row in found["results"]])
        found["auctions"] = list(manual.order_by("day", "product"))
        found["holds"] = list(PriceHold.objects.filter(released_at=None).order_by("pk"))
        found["calls"] = list(calls)
    return found if any(found.values()) else None
