"""How bids hang together across quarters: technical and conditional links (Art. 62(11))."""

from collections import defaultdict
from collections.abc import Sequence

from django.db.models import Q

from markets.activation.bids import book
from markets.activation.bids.book import Bid
from markets.activation.bids.rules.offers import EnergyOffer, Key, target_of
from portal.rules.markettime import QUARTER, Period


def ties(bid: Bid) -> list[str]:
    """Bids that share one of these are one resource, on any day. The first names it in a case.

    The quarters of one id, or of one exclusive group, need no link from their sender to be tied.
    """
    offer = bid.offer
    found = [f"{bid.party_id}:{offer.link}"] if offer.link else []
    if offer.exclusive:
        found.append(f"group {bid.group_id}#{offer.exclusive}")
    return [*found, f"group {bid.group_id}/{offer.direction}/{offer.ref}"]


def tied_to(bid: Bid, prefix: str = "") -> Q:
    """`ties` as a filter on bids, or with the prefix "bid__" on orders."""

    def having(**values: object) -> Q:
        return Q(**{f"{prefix}{name}": value for name, value in values.items()})

    offer = bid.offer
    tied = having(group=bid.group_id, direction=offer.direction, ref=offer.ref)
    if offer.exclusive:
        tied |= having(group=bid.group_id, attributes__exclusive=offer.exclusive)
    return tied | having(party=bid.party_id, link=offer.link) if offer.link else tied


def targets(bids: Sequence[Bid]) -> dict[int, list[tuple[int, str]]]:
    """For each bid with conditions: the row that each names, and its code. A cancelled target is left out."""
    dependent = [bid for bid in bids if bid.offer.conditions]
    if not dependent:
        return {}
    starts = [bid.offer.start for bid in dependent]
    named = {condition.ref for bid in dependent for condition in bid.offer.conditions}
    earlier = book.load(book.standing(Period(min(starts) - 2 * QUARTER, max(starts))).filter(ref__in=named))
    ids = {(bid.party_id, bid.offer.key): bid.id for bid in earlier}
    offers: dict[int, dict[Key, EnergyOffer]] = defaultdict(dict)
    for bid in earlier:
        offers[bid.party_id][bid.offer.key] = bid.offer
    return {
        bid.id: [
            (ids[bid.party_id, target.key], code)
            for ref, code in bid.offer.conditions
            if (target := target_of(bid.offer, ref, offers[bid.party_id]))
        ]
        for bid in dependent
    }
