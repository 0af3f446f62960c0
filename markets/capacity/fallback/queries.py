"""Which bids and borders take part in a fallback."""

from django.utils.translation import gettext_noop

from markets.capacity import case, stored
from markets.capacity.fallback.models import Confirmation, Fallback
from markets.capacity.models import Auction, Bid
from markets.capacity.rules.articles import ARTICLES
from markets.clearing.rules import Reason


def article(auction: Auction, paragraph: str = "(2)(a)") -> str:
    return ARTICLES[auction.product].fallback + paragraph


def standing(fallback: Fallback) -> dict[Bid, bool]:
    """Each bid in scope, and whether it takes part: it does if confirmed, or received since the fallback began."""
    confirmed = {pk for row in Confirmation.objects.filter(fallback=fallback) for pk in row.bids}
    found = stored.standing(fallback.auction.day).filter(product=fallback.auction.product).select_related("party")
    return {bid: bid.pk in confirmed or bid.pk > fallback.last_bid for bid in found}


def shape(prepared: case.Prepared) -> None:
    """With no normal share of a border, the engine uses one only for a zone that lacks bids, as the article has it."""
    found = Fallback.objects.filter(auction__product=prepared.product, auction__day=prepared.day, ended_at=None)
    if (fallback := found.select_related("auction").first()) is None:
        return
    counts = standing(fallback)
    why = Reason("unconfirmed", gettext_noop("Not confirmed in the fallback"), {}, article(fallback.auction))
    for key, entrant in list(prepared.entrants.items()):
        if not counts.get(entrant.bid):
            prepared.leave_out(key, why)
    prepared.case |= {"borders": case.joined(dict(row) for row in fallback.borders), "share": "0", "raised_share": "1"}
