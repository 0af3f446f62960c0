"""An obligation moves only to a station group with the limitations of the bid that won it (Art. 53(3))."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from django.utils.translation import gettext_noop

from markets.disturbance.tenders import stored
from markets.disturbance.tenders.awards import origin_of
from markets.obligations.ledger import Holding
from markets.obligations.models import Obligation
from portal.rules.markettime import day_period, label
from portal.rules.refusals import Refusal
from qualification.register import Group


@dataclass(frozen=True)
class Proposal:
    """A move or transfer that meets the common checks. `parts` are the obligations that it would take, by hour."""

    product: str
    direction: str
    day: date
    source: Group
    target: Group
    parts: list[Holding]


def unequal_limitations(move: Proposal) -> Iterator[Refusal]:
    """A group's limitations are those of its own bids for the hour, accepted or not. Without one it has stated none.

    Art. 54 has no such ground for a transfer, where the refusal would also tell the sender about the receiver's bids.
    """
    if move.source.party_id != move.target.party_id:
        return
    won = Obligation.objects.filter(pk__in=[part.obligation_id for part in move.parts])
    bids = stored.standing().filter(
        lot__direction=move.direction, group__in=[move.target.id, *won.values_list("group", flat=True)]
    )
    limits, stated = {}, defaultdict(set)
    for bid in stored.by_hour(bids, day_period(move.day)):
        limits[origin_of(bid)] = stored.offer_of(bid).limits
        if bid.group_id == move.target.id:
            stated[bid.hour].add(limits[origin_of(bid)])  # type: ignore[attr-defined]
    for origin, hour in won.order_by("start").values_list("origin", "start"):
        if origin in limits and stated[hour] and limits[origin] not in stated[hour]:
            message = gettext_noop(
                "%(group)s has bid for %(time)s with other limits on duration and rest than the bid that won this "
                "obligation"
            )
            yield Refusal(message, {"group": move.target.code, "time": label(hour)}, "53(3)")
            return
