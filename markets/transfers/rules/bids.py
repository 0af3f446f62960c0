"""Which energy bids go when an obligation has left a station group."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from math import ceil

from markets.activation.bids.rules.offers import EnergyOffer
from portal.rules.numbers import ZERO
from portal.rules.products import Direction


def counts(offer: EnergyOffer) -> bool:
    """Whether it covers an obligation in any quarter (Art. 32(1)(d))."""
    return offer.open_to_direct and not offer.shift_only


def _rank(offer: EnergyOffer) -> tuple[bool, Decimal]:
    return not counts(offer), (offer.price or ZERO) * (1 if offer.direction == Direction.UP else -1)


def trimmed(offers: Iterable[EnergyOffer], keep_mw: Decimal, smallest: Decimal) -> list[EnergyOffer]:
    """The changes that leave `keep_mw` of one quarter's bids: first those that cover, and then in merit order.

    A bid that is cut keeps at least the `smallest` size of the terms, so that what stays is never too little.
    """
    units = defaultdict(list)  # an exclusive group counts once
    for offer in sorted(offers, key=_rank):
        units[offer.exclusive, "" if offer.exclusive else offer.ref].append(offer)
    changes, left = [], Decimal(ceil(keep_mw))
    for members in units.values():
        most = max(left, smallest) if left > 0 else ZERO
        changes += [replace(offer, mw=most, min_mw=min(offer.min_mw, most)) for offer in members if offer.mw > most]
        left -= min(most, max(offer.mw for offer in members))
    return changes
