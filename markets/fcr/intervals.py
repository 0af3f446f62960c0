"""Whether a day's bids and obligations, taken together, fit the units behind them (1.1, 3.2)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from django.utils.translation import gettext_noop

from markets.fcr import book
from markets.fcr.rules.offers import Offer
from markets.fcr.rules.terms import BIDDING
from portal.calendar.clock import terms_for
from portal.calendar.options import Option
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, HOUR, hours, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal
from portal.rules.tsos import SWEDEN, section
from qualification.units.approved import Approved
from qualification.units.models import Portfolio
from qualification.units.rules import pooling

REST_BINDS = Option(
    "fcr.rest_binds",
    gettext_noop("Refuse bids that leave no time to recover"),
    False,
    Role.MARKET,
    article=BIDDING,
    note=gettext_noop("Otherwise they are taken with a warning. The terms do not say how much time is enough."),
    country=SWEDEN,
)


def faults(
    offers: Sequence[Offer],
    portfolios: Mapping[tuple[str, str], Portfolio],
    party: Organisation,
    limits: Mapping[date, Approved],
    ended: Sequence[Offer] = (),
) -> tuple[list[Refusal], list[Refusal]]:
    """Refusals and warnings, for offers that the caller's transaction has stored or `ended`."""
    taken, groups = cache(lambda day: book.taken(day, party)), defaultdict(list)

    def between_intervals(alike: list[Offer], day: date, portfolio: int, product: str) -> Iterator[Refusal]:
        if any(unit.min_mw for unit in limits[day].units_of(portfolio, product)):
            yield from _between_intervals(alike, portfolio, limits[day], taken(day))

    for offer in offers:
        groups[offer.day, portfolios[offer.zone, offer.side].pk, offer.product].append(offer)
    refusals: list[Refusal] = []
    warnings: list[Refusal] = []
    for (day, portfolio, product), alike in groups.items():
        units = limits[day].units_of(portfolio, product)
        refusals += between_intervals(alike, day, portfolio, product)
        if any(unit.endurance_min is not None for unit in units):
            around = {start: taken(one) for one in (day - DAY, day, day + DAY) for start in hours(one)}
            mw = {start: volumes[portfolio, product, start] for start, volumes in around.items()}
            (refusals if REST_BINDS.on(day) else warnings).extend(_unrested(alike, units, mw))
    for offer in ended:  # until the gate, a provider may always take a bid back
        warnings += between_intervals([offer], offer.day, portfolios[offer.zone, offer.side].pk, offer.product)
    return refusals, warnings


def _between_intervals(offers: list[Offer], portfolio: int, limits: Approved, taken: book.Volumes) -> Iterator[Refusal]:
    message = gettext_noop(
        "At %(time)s your bids and obligations of %(product)s in %(zone)s come to %(mw)s MW, "
        "which your units cannot deliver within their approved intervals"
    )
    for offer in offers:
        for slot in offer.slots:
            if not limits.fits(portfolio, offer.product, mw := taken[portfolio, offer.product, slot.start]):
                args = {"time": label(slot.start), "product": offer.product, "zone": offer.zone, "mw": plain(mw)}
                yield offer.refusal(message, section("1.1"), "mw", slot, **args)
                break


def _unrested(offers: list[Offer], units: list[pooling.Volume], mw: dict[datetime, Decimal]) -> list[Refusal]:
    """The shortest such stretch that these offers have a part in."""
    starts, sent = list(mw), {slot.start: (offer, slot) for offer in offers for slot in offer.slots}
    message = gettext_noop(
        "From %(start)s to %(end)s, your bids and obligations of %(product)s in %(zone)s "
        "leave your limited energy reserves too little time to recover"
    )
    for stretch in pooling.unrested(units, list(mw.values()), terms_for(offers[0].day)):
        if own := [sent[starts[n]] for n in stretch if starts[n] in sent]:
            offer, slot = own[-1]
            span = {"start": label(starts[stretch[0]]), "end": label(starts[stretch[-1]] + HOUR)}
            return [offer.refusal(message, BIDDING, "mw", slot, product=offer.product, zone=offer.zone, **span)]
    return []
