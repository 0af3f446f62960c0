"""Reads a day's inputs in bulk, and gives each BRP's volumes."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import TypeVar

from django.db.models import Model, Q, QuerySet
from django_scopes import scopes_disabled

from markets.fcr.models import Plan as FcrPlan
from markets.prices.rules.imbalance import PERIOD
from markets.settling import ADJUSTMENTS, Adjustment
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import DAY, Period, day_period, quarters
from portal.storage import columns
from qualification.models import GroupPeriod, valid_on
from settlement.imbalance.models import AreaExchange, MeteredDay, Metering, Ramping, Responsibility, Trade
from settlement.imbalance.rules import trades
from settlement.imbalance.rules.structure import DIFFERENCE, METERED, Series, Structure
from settlement.imbalance.rules.volumes import Account, Book, Volumes

M = TypeVar("M", bound=Model)
EXPECTED_FOR = 7 * DAY  # after a day on which a series came


def during(rows: QuerySet[M], period: Period) -> QuerySet[M]:
    return rows.filter(start__gte=period.start, start__lt=period.end)


def ramping(day: date) -> Iterator[Adjustment]:
    rows = during(Ramping.objects.all(), day_period(day))
    return map(Adjustment._make, rows.values_list("party", "zone", "start", "service", "mwh"))


@scopes_disabled()  # a BRP is adjusted for the orders of other providers
def adjustments(day: date, party_id: int | None = None) -> list[Adjustment]:
    return [one for source in ADJUSTMENTS for one in source(day) if party_id in (None, one.brp_id)]


@scopes_disabled()  # the counterparty's report is its own row
def deals(period: Period, party_id: int | None = None) -> list[trades.Deal]:
    rows = during(Trade.objects.all(), period)
    if party_id is not None:
        rows = rows.filter(Q(party=party_id) | Q(counterparty=party_id))
    reports = columns.each_row(columns.batches(rows, ("party", "counterparty", "zone", "start", "bought", "sold")))
    return [deal for deal in trades.deals(reports) if party_id in (None, deal.party)]


@scopes_disabled()
def structure_on(day: date) -> Structure:
    """Also expects a total where a BRP answers for a station group or plans FCR, or where one has lately come."""
    groups = GroupPeriod.objects.filter(valid_on(day), kind__in=METERED).values_list("brp", "zone", "kind")
    planned = during(FcrPlan.objects.filter(mw__gt=0, portfolio__side__in=METERED), day_period(day))
    lately = MeteredDay.objects.filter(day__gte=day - EXPECTED_FOR, day__lt=day).values_list("party", "zone", "type")
    totals = {*groups, *planned.values_list("party", "portfolio__zone", "portfolio__side").distinct(), *lately}
    brps = {party.pk for party in Organisation.objects.exclude(brp_since=None) if party.is_brp(day)}
    return Structure(
        map(Series._make, Responsibility.on(day).values_list("party", *Series._fields[1:])),
        (Series(party, zone, kind, "") for party, zone, kind in totals if party in brps),
    )


@scopes_disabled()
def carriers_on(day: date) -> dict[str, int]:
    """The BRP that answers for each grid area's difference."""
    return dict(Responsibility.on(day).filter(type=DIFFERENCE).values_list("grid_area", "party"))


@scopes_disabled()
def has_trades(period: Period) -> bool:
    return during(Trade.objects.all(), period).exists()


def accounts(day: date, party_id: int | None = None) -> dict[Account, dict[datetime, Volumes]]:
    """By BRP and zone, and then by the start of the settlement period. Periods without any input are left out."""
    return Inputs(day).accounts(party_id)


class Inputs:
    """A day's inputs. Those that all BRPs share are read once."""

    def __init__(self, day: date) -> None:
        self.day, self.period = day, day_period(day)
        self.structure, self.adjustments = structure_on(day), adjustments(day)
        self.exchange: dict[str, dict[datetime, Decimal]] = defaultdict(dict)
        exchanged = during(AreaExchange.objects.all(), self.period)
        for area, start, mwh in exchanged.values_list("grid_area", "start", "mwh"):
            self.exchange[area][start] = mwh

    @scopes_disabled()
    def are_any(self) -> bool:
        expected = self.structure.metered or self.structure.carriers or self.adjustments
        return bool(expected) or has_trades(self.period) or during(Metering.objects.all(), self.period).exists()

    @scopes_disabled()  # a grid area's difference follows from the metering of all BRPs there
    def _metering(self, party_id: int | None) -> dict[Series, dict[datetime, Decimal]]:
        rows = during(Metering.objects.all(), self.period)
        if party_id is not None:
            carried = {area for area, carrier in self.structure.carriers.items() if carrier.party == party_id}
            beside = {series.party for series in self.structure.metered if series.grid_area in carried}
            rows = rows.filter(Q(party__in={party_id, *beside}) | Q(grid_area__in=carried))
        values: dict[tuple[int, str, str, str], dict[datetime, Decimal]] = defaultdict(dict)
        for row in rows.values_list("party", "zone", "type", "grid_area", "start", "mwh").iterator(10_000):
            values[row[:4]][row[4]] = row[5]
        return {Series._make(key): series for key, series in values.items()}

    def accounts(self, party_id: int | None = None) -> dict[Account, dict[datetime, Volumes]]:
        metering, book = self._metering(party_id), Book(quarters(self.day), terms_for(self.day)[PERIOD])
        book.trade(deals(self.period, party_id))
        book.meter(metering, self.structure, party_id)
        book.add_differences(metering, self.exchange, self.structure)
        book.adjust(one for one in self.adjustments if party_id in (None, one.brp_id))
        return {
            key: dict(sorted(book.accounts[key].items())) for key in sorted(book.accounts) if party_id in (None, key[0])
        }
