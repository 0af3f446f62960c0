"""What the TSO reports after a delivery day (4.4.1) and after its settlement (4.5)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Sum

from markets.fcr import energy
from portal.models import Organisation
from portal.rules.markettime import quarters
from portal.rules.numbers import ZERO, cents
from portal.rules.products import Fcr
from settlement.models import Run, latest_run, lines_of
from settlement.sweden.rules import INVOICED, stamp


class Quarter(NamedTuple):
    start: str
    hz: Decimal | None


class Energy(NamedTuple):
    start: str
    product: str
    zone: str
    side: str
    plan_mw: Decimal
    mwh: Decimal | None  # none until the hour's frequency is known
    price: Decimal | None
    eur: Decimal | None


class Capacity(NamedTuple):
    product: str
    zone: str  # empty in a product's total
    eur: Decimal


@dataclass(frozen=True)
class Report:
    run: Run | None
    frequency: list[Quarter]
    energy: list[Energy]
    capacity: list[Capacity]


PARTS: dict[str, tuple[str, ...]] = {
    "frequency": Quarter._fields,
    "energy": Energy._fields,
    "capacity": Capacity._fields,
}


def report(party: Organisation, day: date) -> Report:
    run, measured = latest_run(day), energy.frequencies(day)
    frequency = [Quarter(stamp(start), measured[start].hz if start in measured else None) for start in quarters(day)]
    return Report(run, frequency, list(_energy(party, day)), list(_capacity(party, run)) if run else [])


def _energy(party: Organisation, day: date) -> Iterator[Energy]:
    prices, order = energy.regulating_prices(day), list(Fcr)
    for hour in sorted(
        energy.activated(day, party), key=lambda one: (order.index(Fcr(one.product)), str(one.portfolio))
    ):
        price = eur = None
        if charge := energy.charge(hour, prices):
            price, eur = charge.price, charge.amount
        elif hour.product == Fcr.N and hour.mwh == 0:
            eur = cents(ZERO)
        place = hour.product, hour.portfolio.zone, hour.portfolio.side
        yield Energy(stamp(hour.start), *place, hour.plan_mw, hour.mwh, price, eur)


def _capacity(party: Organisation, run: Run) -> Iterator[Capacity]:
    lines = lines_of(run).filter(party=party, kind__in=INVOICED)
    sums = list(lines.values_list("product", "zone").annotate(Sum("amount")).order_by("zone"))
    for product in Fcr:
        if own := [Capacity(*row) for row in sums if row[0] == product]:
            yield from own
            yield Capacity(product.value, "", sum((row.eur for row in own), ZERO))
