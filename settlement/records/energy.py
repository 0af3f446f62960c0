"""Energy bids by provider. Their prices follow the day-ahead price, so it is the margins over it that are compared."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Sum

from markets.activation.bids import book
from markets.activation.bids.rules.figures import BID_FIGURES
from markets.activation.energy.rules.deductions import QUARTER_HOURS
from markets.oversight.monitoring.queries import Row, Span, percent, ratio, summed, total
from markets.oversight.monitoring.rules.supply import hhi
from portal.models import Organisation
from portal.rules.markettime import day_period, hours
from portal.rules.numbers import ZERO
from portal.rules.products import Direction
from portal.storage import columns
from qualification import register
from settlement.records import needs
from settlement.records.models import EnergyOffers

Key = tuple[int, str, str, str]  # a party, product, zone and direction


@dataclass
class Offered:
    offered: Decimal = ZERO
    priced: Decimal = ZERO
    margins: Decimal = ZERO
    highest: Decimal | None = None
    dearest: int | None = None
    qualified: Decimal = ZERO


def of_day(day: date) -> dict[Key, Offered]:
    period = day_period(day)
    day_ahead, found = book.day_ahead(period), defaultdict[Key, Offered](Offered)
    names = ("pk", "party", "product", "zone", "direction", "start", "mw", "price")
    bids = columns.each_row(columns.batches(book.standing(period).order_by(), names))
    for pk, party, product, zone, direction, start, mw, price in bids:
        own, mwh = found[party, product, zone, direction], mw * QUARTER_HOURS
        own.offered += mwh
        if price is not None and (base := day_ahead.get((zone, start))) is not None:
            margin = price - base if direction == Direction.UP else base - price
            own.priced += mwh
            own.margins += mwh * margin
            if own.highest is None or margin > own.highest:
                own.highest, own.dearest = margin, pk
    for group in register.groups_on(day).values():
        for product, direction in itertools.product(BID_FIGURES, Direction):
            if mw := group.qualified(product, direction):  # also where it offered nothing
                found[group.party_id, product, group.zone, direction].qualified += mw * len(hours(day))
    return found


def providers(span: Span) -> list[Row]:
    """By zone, the largest first."""
    kept = EnergyOffers.objects.filter(span.days)
    rows = summed(kept, ("zone", "party"), ("offered", "priced", "margins", "activated", "qualified"))
    pivotal = needs.pivotal(span)
    earlier = EnergyOffers.objects.filter(span.before.days).values_list("zone", "party")
    before = {row[:2]: row[2:] for row in earlier.annotate(Sum("margins"), Sum("priced"))}
    tops = kept.filter(highest__in={row["highest"] for row in rows} - {None}).order_by("day")
    dearest = {row[:3]: row[3] for row in tops.values_list("zone", "party", "highest", "dearest")}
    parties, zones = Organisation.objects.in_bulk({row["party"] for row in rows}), defaultdict(list)
    for row in rows:
        zones[row["zone"]].append(row)
    for zone, together in zones.items():
        whole = {name: total(together, name) for name in ("offered", "priced", "margins", "activated")}
        concentration = hhi([row["offered"] for row in together])
        for row in together:
            row |= {
                "party": parties[row["party"]],
                "offered": ratio(row["offered"], 1, 0),
                "offered_percent": percent(row["offered"], row["qualified"]),
                "pivotal_quarters": pivotal[zone, row["party"]],
                "offered_share": percent(row["offered"], whole["offered"]),
                "activated_share": percent(row["activated"], whole["activated"]),
                "hhi": concentration,
                "margin": ratio(row["margins"], row["priced"]),
                "margin_before": ratio(*before.get((zone, row["party"]), (None, None))),
                "zone_margin": ratio(whole["margins"], whole["priced"]),
                "dearest": dearest.get((zone, row["party"], row["highest"])),
            }
    return sorted(rows, key=lambda row: (row["zone"], -row["offered"]))
