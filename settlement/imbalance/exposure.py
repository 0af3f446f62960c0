"""What a BRP could come to owe, as the collateral formula measures it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Sum
from django_scopes import scopes_disabled

from portal.models import Organisation
from portal.rules.markettime import DAY, Period, day_period, days, legal
from portal.rules.numbers import ZERO, cents
from portal.rules.zones import country
from settlement.imbalance import prices, volumes
from settlement.imbalance.models import Metering
from settlement.imbalance.rules.structure import CONSUMPTION
from settlement.imbalance.rules.volumes import QUARTERS_AN_HOUR
from settlement.models import Run

DAYS = 7


@dataclass(frozen=True)
class Exposure:
    consumption_mwh: Decimal  # in the last seven settled days
    sales_mwh: Decimal  # bilateral and on the exchange, from eight days ago to two days ago
    mean_price: Decimal | None  # of the last seven days, by the party's turnover in each zone; None if they have none


@scopes_disabled()
def exposures(parties: Iterable[Organisation], day: date) -> dict[int, Exposure]:
    """By party id."""
    wanted = {party.pk: party for party in parties}
    consumption, sales = dict.fromkeys(wanted, ZERO), dict.fromkeys(wanted, ZERO)
    turnover: dict[int, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for settled in Run.objects.filter(day__lt=day, number=1).order_by("-day").values_list("day", flat=True)[:DAYS]:
        rows = volumes.during(Metering.objects.filter(party__in=list(wanted)), day_period(settled))
        for party, zone, kind, mwh in rows.values_list("party", "zone", "type").annotate(total=Sum("mwh")):
            turnover[party][zone] += mwh
            if kind == CONSUMPTION:
                consumption[party] += mwh
    traded = Period(legal(day - (DAYS + 1) * DAY), legal(day - DAY))
    for deal in volumes.deals(traded, next(iter(wanted)) if len(wanted) == 1 else None):
        if deal.party in wanted:
            mwh = deal.mw / QUARTERS_AN_HOUR
            turnover[deal.party][deal.zone] += abs(mwh)
            sales[deal.party] += max(ZERO, -mwh)
    means = _mean_prices(day)
    return {
        pk: Exposure(consumption[pk], sales[pk], _weighted(means, turnover[pk], party.country))
        for pk, party in wanted.items()
    }


def _mean_prices(day: date) -> dict[str, Decimal]:
    found = defaultdict(list)
    for earlier in days(day - DAYS * DAY, day - DAY):
        for (zone, _start), quote in prices.quotes(earlier).items():
            found[zone].append(quote.price)
    return {zone: sum(values, ZERO) / len(values) for zone, values in found.items()}


def _weighted(means: dict[str, Decimal], turnover: dict[str, Decimal], home: str) -> Decimal | None:
    """With no turnover in a zone that has prices, the zones of the party's country weigh the same."""
    weights = {zone: mwh for zone, mwh in turnover.items() if mwh and zone in means}
    weights = weights or {zone: Decimal(1) for zone in means if country(zone) == home}
    if not weights:
        return None
    return cents(sum((means[zone] * weight for zone, weight in weights.items()), ZERO) / sum(weights.values()))
