"""How a limit on a station group falls on its bids (Art. 61(5), 63(2), 63(4) and 68(4))."""

from collections.abc import Iterable, Mapping
from decimal import ROUND_DOWN, Decimal

from markets.activation.bids.rules.offers import EnergyOffer
from portal.rules.numbers import ZERO
from portal.rules.products import Direction

_STEP = Decimal("0.1")


def capped(offers: Mapping[int, EnergyOffer], limit_mw: Decimal, left: Mapping[int, Decimal]) -> dict[int, Decimal]:
    """The MW that each bid keeps, of what `left` still gives it. The best-priced bids keep theirs first."""
    kept: dict[int, Decimal] = {}
    largest: dict[str, Decimal] = {}  # the members of an exclusive group can use the same room
    room = limit_mw.quantize(_STEP, ROUND_DOWN)
    for key, offer in in_merit_order(offers.items()):
        shared = largest.get(offer.exclusive, ZERO)
        mw = min(left.get(key, offer.mw), room + shared)
        kept[key] = mw = mw if mw >= offer.min_mw else ZERO
        room -= max(mw - shared, ZERO)
        if offer.exclusive:
            largest[offer.exclusive] = max(shared, mw)
    return kept


def rank(offer: EnergyOffer) -> tuple[bool, Decimal]:
    """Sorts the bids of one direction from the best price to the worst."""
    return offer.shift_only, (offer.price or ZERO) * (1 if offer.direction == Direction.UP else -1)


def in_merit_order(offers: Iterable[tuple[int, EnergyOffer]]) -> list[tuple[int, EnergyOffer]]:
    return sorted(offers, key=lambda item: (rank(item[1]), item[0]))
