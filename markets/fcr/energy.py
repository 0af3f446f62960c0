"""Activated energy (5.3), what FCR-N is paid for it (5.2), and how it adjusts the imbalance."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.activation import published
from markets.fcr import plans
from markets.fcr.models import EnergyPrice, Frequency
from markets.fcr.rules.equations import quarter_energy
from markets.rules.charges import ONE, Behind, Charge, Item, Kind, Missing
from markets.settling import Adjustment
from portal.models import Organisation
from portal.rules.editions import Edition
from portal.rules.markettime import HOUR, QUARTER, Period, day_period, hours
from portal.rules.numbers import ZERO, cents, quantity
from portal.rules.products import Direction, Fcr
from portal.rules.tsos import section
from qualification.units.models import Portfolio
from qualification.units.rules.terms import ZONES

NO_FREQUENCY = gettext_noop("The measured frequency is missing, and so the FCR energy. Hours held back: %(count)s")
NO_PRICE = gettext_noop("%(zone)s has no regulating price for its FCR-N energy. Hours held back: %(count)s")
NOTE = gettext_noop("The hour's net energy, from the plan and the mean frequency of each quarter.")


@dataclass(frozen=True)
class Hour:
    portfolio: Portfolio
    product: str
    start: datetime
    plan_mw: Decimal
    quarters: dict[datetime, Decimal]  # MWh, of those whose frequency is known

    @property
    def mwh(self) -> Decimal | None:
        return sum(self.quarters.values(), ZERO) if len(self.quarters) == 4 else None


def frequencies(day: date) -> dict[datetime, Frequency]:
    period = day_period(day)
    return {row.start: row for row in Frequency.objects.filter(start__gte=period.start, start__lt=period.end)}


def activated(day: date, party: Organisation | None = None) -> list[Hour]:
    """For each hour with a plan."""
    planned = {place: mw for place, mw in plans.planned(day, party).items() if mw}
    if not planned:
        return []
    measured, portfolios = (
        frequencies(day),
        Portfolio.objects.select_related("party").in_bulk({place[0] for place in planned}),
    )
    found = []
    for (portfolio, product, hour), mw in planned.items():
        known = [measured[start] for start in Period(hour, hour + HOUR).starts(QUARTER) if start in measured]
        band = Fcr(product).name.lower()
        quarters = {row.start: quantity(quarter_energy(product, mw, getattr(row, band))) for row in known}
        found.append(Hour(portfolios[portfolio], product, hour, mw, quarters))
    return found


@scopes_disabled()  # prices are everyone's
def regulating_prices(day: date) -> dict[tuple[str, datetime], tuple[Decimal, Decimal]]:
    """Up and down, by zone and hour. Where the activation market prices quarters, an hour has their mean."""
    quarters, found = published.prices(day), {}
    for zone in ZONES:
        for hour in hours(day):
            four = [
                price for start in Period(hour, hour + HOUR).starts(QUARTER) if (price := quarters.get((zone, start)))
            ]
            if len(four) == 4:
                up, down = (cents(sum((price.of(way) for price in four), ZERO) / 4) for way in Direction)
                found[zone, hour] = up, down
    imported = EnergyPrice.objects.filter(start__in=hours(day))
    return found | {(row.zone, row.start): (row.up, row.down) for row in imported}


def charge(hour: Hour, prices: dict[tuple[str, datetime], tuple[Decimal, Decimal]]) -> Charge | None:
    """None where there is nothing to price, or no price. FCR-D's energy is not paid."""
    if hour.product != Fcr.N or not (mwh := hour.mwh) or not (both := prices.get((hour.portfolio.zone, hour.start))):
        return None
    return Charge(Kind.ENERGY, mwh, both[mwh < 0], ONE, section("5.2"), note=NOTE)


def items(day: date, terms: Edition) -> Iterator[Item | Missing]:
    found = activated(day)
    prices = regulating_prices(day) if found else {}
    url, unpriced = f"{reverse('fcr-daily')}?day={day}", Counter[tuple[int, str]]()
    for hour in found:
        party, zone = hour.portfolio.party_id, hour.portfolio.zone
        if paid := charge(hour, prices):
            direction = Direction.UP if paid.quantity > 0 else Direction.DOWN
            yield Item(
                party,
                hour.start,
                zone,
                hour.product,
                direction,
                paid,
                hour.portfolio.side,
                f"{url}&party={hour.portfolio.party.code}",
                Behind(hour.portfolio.group_id),
            )
        elif hour.product == Fcr.N and hour.mwh:
            unpriced[party, zone] += 1
    unmeasured = {(hour.portfolio.party_id, hour.start) for hour in found if hour.mwh is None}
    for party, count in sorted(Counter(party for party, _start in unmeasured).items()):
        yield Missing(NO_FREQUENCY, {"count": str(count)}, party)
    for (party, zone), count in unpriced.items():
        yield Missing(NO_PRICE, {"zone": zone, "count": str(count)}, party)


def adjustments(day: date) -> Iterator[Adjustment]:
    for hour in activated(day):
        for start in Period(hour.start, hour.start + HOUR).starts(QUARTER):
            if (mwh := hour.quarters.get(start)) != 0:
                yield Adjustment(hour.portfolio.party_id, hour.portfolio.zone, start, hour.product, mwh)
