"""How bids share the room that is left at a station group."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from portal.rules.numbers import ZERO


@dataclass(frozen=True)
class Claim:
    """What a bid asks of the room at a station group: an hour, or all the hours of a block."""

    places: Sequence[Hashable]
    mw: Decimal
    min_mw: Decimal
    curve: str = ""


def fit(claims: Sequence[Claim], room: Mapping[Hashable, Decimal]) -> list[Decimal]:
    """The whole MW that each keeps, when served in this order. A place without `room` has no limit.

    At most one bid of a curve is accepted, so they can use the same room.
    """
    left, kept = {place: max(mw, ZERO) // 1 for place, mw in room.items()}, []
    largest: dict[tuple[Hashable, str], Decimal] = {}
    for claim in claims:
        shared = {place: largest.get((place, claim.curve), ZERO) for place in claim.places if place in left}
        mw = min([claim.mw, *(left[place] + used for place, used in shared.items())])
        kept.append(mw := mw if mw >= claim.min_mw else ZERO)
        for place, used in shared.items():
            left[place] -= max(mw - used, ZERO)
            if claim.curve:
                largest[place, claim.curve] = max(mw, used)
    return kept
