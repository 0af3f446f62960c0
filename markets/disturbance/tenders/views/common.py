"""What the tender pages share."""

from datetime import datetime
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from markets.bidding.statuses import STATUSES, status
from markets.disturbance.models import Tender, TenderBid
from markets.disturbance.tenders import queries
from portal.templatetags.portal import badge
from portal.text.wording import word

STAGES = {
    "open": (_("Open for bids"), "good"),
    "closed": (_("Closed, awaiting the result"), "warn"),
    "awarded": (_("Awarded"), ""),
    "running": (_("In delivery"), "good"),
    "ended": (_("Ended"), ""),
}


def find(name: str) -> Tender:
    return get_object_or_404(Tender, name=name)


def stage(tender: Tender, at: datetime) -> str:
    return badge(*STAGES[tender.stage(at)])


def bid_row(bid: TenderBid) -> dict[str, Any]:
    fate = status(bid.state, bid.mw, bid.accepted_mw)
    return {
        "bid": bid,
        "status": badge(word(fate), STATUSES[fate]),
        "why": queries.reason(bid.reason) or bid.why_removed,
    }
