"""Warns of bids that the limits on the day before's awards may keep a provider from delivering (Art. 35(3))."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from django.utils.translation import gettext_noop

from markets.capacity import stored
from markets.capacity.rules import together
from markets.capacity.rules.offers import Offer
from markets.obligations.models import Obligation
from portal.models import Organisation
from portal.rules.markettime import DAY, label
from portal.rules.products import Product
from portal.rules.refusals import Refusal


def _by_limit_group(offers: Sequence[Offer]) -> dict[str, list[Offer]]:
    found = defaultdict(list)
    for offer in offers:
        if offer.product == Product.MFRR and offer.limit_key:
            found[offer.limit_key].append(offer)
    return found


def warnings(party: Organisation, day: date, placed: Sequence[Offer]) -> Iterator[Refusal]:
    """No refusal: a name can mean other plant on another day, and only the provider knows."""
    if not (today := _by_limit_group(placed)):
        return
    before = stored.with_offers(stored.standing(day - DAY).filter(party=party))
    won: dict[str, set[datetime]] = defaultdict(set)
    awards = Obligation.objects.filter(party=party, day=day - DAY, product=Product.MFRR, ended_at=None)
    for ref, start in awards.values_list("bid", "start"):
        won[ref].add(start)
    for name, members in _by_limit_group([offer for _bid, offer in before]).items():
        awarded = {start for offer in members for start in won[offer.ref]}
        offered = {slot.start: (offer, slot) for offer in today.get(name, ()) for slot in offer.slots}
        if clash := together.first_clash(awarded, offered.keys(), *together.limits_of(members)):
            offer, slot = offered[clash]
            message = gettext_noop(
                "With what %(group)s won the day before, its duration or rest may keep it from delivering at %(time)s. "
                "Do not bid for hours in which it is unavailable"
            )
            yield offer.refusal(message, "35(3)", "start", slot, group=name, time=label(clash))
