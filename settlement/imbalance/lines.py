"""A day's imbalance and fee lines."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import cache

from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.rules.charges import ONE, Item, Missing
from portal.calendar.options import Option
from portal.models import Organisation
from portal.rules.editions import Edition
from portal.rules.markettime import Week, iso, legal
from portal.rules.numbers import ZERO
from portal.rules.tsos import NORWAY, SWEDEN
from settlement.imbalance import options, prices, volumes
from settlement.imbalance.rules.charges import fee_charge, imbalance_charge
from settlement.imbalance.rules.structure import ADJUSTMENT, CONSUMPTION, DIFFERENCE, PRODUCTION, Series
from settlement.imbalance.rules.volumes import Account, Volumes

AT_PUBLISHED = gettext_noop("At the published imbalance price")
NO_PRICE = gettext_noop("%(zone)s has no day-ahead price, and so no imbalance price. Periods held back: %(count)s")
LACKS = {
    PRODUCTION: gettext_noop("Metered production in %(area)s (%(zone)s) is missing. Periods held back: %(count)s"),
    CONSUMPTION: gettext_noop("Metered consumption in %(area)s (%(zone)s) is missing. Periods held back: %(count)s"),
    DIFFERENCE: gettext_noop(
        "The difference of %(area)s (%(zone)s) waits for its exchange or metering. Periods held back: %(count)s"
    ),
    ADJUSTMENT: gettext_noop(
        "The imbalance in %(zone)s waits for the measured frequency. Periods held back: %(count)s"
    ),
}
LACKS_TOTAL = {
    PRODUCTION: gettext_noop("Metered production in %(zone)s is missing. Periods held back: %(count)s"),
    CONSUMPTION: gettext_noop("Metered consumption in %(zone)s is missing. Periods held back: %(count)s"),
}


def day_url(party_id: int, zone: str, day: date) -> str:
    return f"{reverse('imbalance')}?day={day}&party={party_id}&zone={zone}"


def period_url(party_id: int, zone: str) -> str:
    """To be followed by the period's start."""
    return f"{reverse('imbalance-period', args=[party_id, zone])}?start="


def items(day: date, terms: Edition) -> Iterator[Item | Missing]:
    accounts = volumes.accounts(day)
    quotes = prices.quotes(day) if accounts else {}
    stamp = cache(iso)
    for (party, zone), periods in accounts.items():
        url, unpriced = period_url(party, zone), 0
        lacking: Counter[Series] = Counter()
        for start, period in periods.items():
            if period.lacking:
                lacking.update(period.lacking)
            elif mwh := period.imbalance:
                if quote := quotes.get((zone, start)):
                    charge = imbalance_charge(mwh, quote.price, AT_PUBLISHED if quote.is_published else "")
                    yield Item(party, start, zone, "", "", charge, url=url + stamp(start))
                else:
                    unpriced += 1
        for series, count in sorted(lacking.items()):
            message = (LACKS if series.grid_area else LACKS | LACKS_TOTAL)[series.type]
            yield Missing(message, {"area": series.grid_area, "zone": zone, "count": str(count)}, party)
        if unpriced:
            yield Missing(NO_PRICE, {"zone": zone, "count": str(unpriced)}, party)
    swedish = set(Organisation.objects.filter(tso__country=SWEDEN).values_list("pk", flat=True)) if accounts else ()
    yield from _volume_fees(day, {key: own for key, own in accounts.items() if key[0] not in swedish})  # Norway's fees
    yield from _weekly_fees(day)


def fee_bases(periods: Mapping[datetime, Volumes]) -> dict[Option[Decimal], Decimal]:
    """The MWh on which each fee is charged. A fee waits until the whole day's are known."""
    lacking = {series.type for period in periods.values() for series in period.lacking}
    bases = {}
    if PRODUCTION not in lacking:
        bases[options.PRODUCTION_FEE] = sum((period.production for period in periods.values()), ZERO)
    if CONSUMPTION not in lacking:
        bases[options.CONSUMPTION_FEE] = sum((period.consumption for period in periods.values()), ZERO)
    if not lacking:
        bases[options.IMBALANCE_FEE] = sum((abs(period.imbalance) for period in periods.values()), ZERO)
    return bases


def _volume_fees(day: date, accounts: Mapping[Account, Mapping[datetime, Volumes]]) -> Iterator[Item]:
    """One line a day for each zone and fee, since rounding each quarter would swallow a small BRP's fee."""
    level = cache(lambda fee: fee.on(day))
    for (party, zone), periods in accounts.items():
        for fee, mwh in fee_bases(periods).items():
            if mwh and level(fee):
                charge = fee_charge(mwh, level(fee), "MWh", fee.label)
                yield Item(party, legal(day), zone, "", "", charge, _name(fee), day_url(party, zone, day))


def _weekly_fees(day: date) -> Iterator[Item]:
    """On the first day of each week on which the party is a BRP."""
    fee = options.WEEKLY_FEE
    if level := fee.on(day):
        for party in Organisation.objects.filter(tso__country=NORWAY).exclude(brp_since=None).order_by("pk"):
            if day == next(filter(party.is_brp, Week.of(day).days), None):
                yield Item(party.pk, legal(day), "", "", "", fee_charge(ONE, level, "week", fee.label), _name(fee))


def _name(fee: Option[Decimal]) -> str:
    return fee.key.rpartition(".")[2]
