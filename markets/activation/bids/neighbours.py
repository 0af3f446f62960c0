"""The standing bids that new ones replace or are checked with, found without reading the rest of the day."""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from operator import or_

from django.db.models import Q, QuerySet, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Cast

from markets.activation.bids import book
from markets.activation.bids.rules.offers import EnergyOffer, GroupKind
from markets.activation.models import EnergyBid
from markets.bidding.market import Kept, Sender
from portal.rules.markettime import QUARTER, Period, day_of, day_period

REACH = 2 * QUARTER  # of a conditional link
MOST_NAMES = 5000  # beyond this it is quicker to read them all than to name them


def within(periods: Iterable[Period]) -> Q:
    return reduce(or_, (Q(start__gte=period.start, start__lt=period.end) for period in periods))


def among(lookup: str, names: Collection[object]) -> Q:
    return Q(**{f"{lookup}__among": names}) if len(names) <= MOST_NAMES else Q()


def spans(offers: Sequence[EnergyOffer]) -> list[Period]:
    """For each delivery day, from the first of their quarters to the last."""
    found: dict[object, Period] = {}
    for start in sorted({offer.start for offer in offers}):
        first = found.get(day_of(start))
        found[day_of(start)] = Period(first.start if first else start, start + QUARTER)
    return list(found.values())


def standing(offers: Sequence[EnergyOffer], sender: Sender, *, on_any_day: bool) -> list[Kept]:
    """With `on_any_day`, an id names one bid whatever its day, as in a document."""
    mine, periods = EnergyBid.objects.filter(party=sender.party, ended_at=None), spans(offers)
    whole = [day_period(day_of(period.start)) for period in periods]
    days = within(whole)
    near = within(Period(period.start - REACH, period.end + REACH) for period in periods)
    refs = {offer.ref for offer in offers}
    found: dict[int, Kept] = {}

    def add(bids: QuerySet[EnergyBid]) -> None:
        if not found or not found.keys() >= set(bids.values_list("pk", flat=True)):
            found.update((one.id, one) for one in book.kept(bids))

    if on_any_day:
        add(mine.filter(ref__among=refs))
    else:
        add(mine.filter(days, among("ref", refs)))
    both = [*offers, *(one.offer for one in found.values())]
    codes, first_days = {offer.station_group for offer in both}, {day_of(period.start) for period in periods}
    ids = {group.id for day in first_days for code, group in sender.groups(day).items() if code in codes}
    add(mine.filter(near, group__in=ids))
    if links := {offer.link for offer in offers} - {""}:
        add(mine.filter(near, among("link", links), link__gt=""))
    if targets := {ref for one in offers for ref in (*one.shift_links, *(link.ref for link in one.conditions))}:
        add(mine.filter(near, among("ref", targets)))
    tied = mine.filter(within(Period(day.start - REACH, day.end + REACH) for day in whole), attributes__isnull=False)
    wanted = near & Q(attributes__has_key="conditions")
    for kind in GroupKind:
        if groups := {getattr(offer, kind) for offer in both} - {""}:
            tied = tied.alias(**{kind.value: Cast(KT(f"attributes__{kind}"), TextField())})
            wanted |= days & (among(kind.value, groups) or Q(attributes__has_key=kind.value))
    add(tied.filter(wanted))  # in one pass, since no index holds these names
    return list(found.values())
