"""A day's volumes and lines, from the portal's own activations and the imported tables. Writes nothing."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from hashlib import sha256
from itertools import pairwise
from typing import Any, NamedTuple

from django.utils.translation import gettext_noop

from markets.activation import imbalance_prices, published
from markets.activation.energy.rules.profiles import Process
from portal.rules.markettime import HOUR, QUARTER, Period, day_period, floor, iso
from portal.rules.numbers import ZERO, money, plain
from portal.rules.products import Direction
from settlement.imbalance.volumes import during
from settlement.tso import register
from settlement.tso.models import Adjustment, AvoidedValue, Interchange
from settlement.tso.rules import netting, tables, volumes
from settlement.tso.rules.exchange import ONE, Exchange, payments
from settlement.tso.rules.money import cite

NO_PRICE = gettext_noop("%(name)s has no mFRR price. Periods held back: %(count)s")
NO_VALUE = gettext_noop("The value of avoided aFRR of %(name)s is missing. Netting periods held back: %(count)s")
_BOUNDLESS = 10**12


class Flow(NamedTuple):
    start: datetime
    process: str
    from_zone: str
    to_zone: str
    mwh: Decimal
    from_price: Decimal | None
    to_price: Decimal | None
    imported: bool
    income: Decimal | None = None


class Entry(NamedTuple):
    start: datetime
    process: str
    from_zone: str
    to_zone: str
    tso: str
    kind: str
    quantity: Decimal
    price: Decimal | None
    factor: Decimal
    amount: Decimal
    article: str
    working: dict[str, str] | None = None


@dataclass
class Result:
    flows: list[Flow] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    held: Counter[tuple[str, str]] = field(default_factory=Counter)  # periods, by message and name

    @property
    def missing(self) -> list[list[Any]]:
        return [[message, {"name": name, "count": count}] for (message, name), count in sorted(self.held.items())]

    @property
    def digest(self) -> str:
        """The same for the same figures, in whatever order they were imported."""
        rows = [json.dumps(row, default=_text, sort_keys=True) for row in (*self.flows, *self.entries, *self.missing)]
        return sha256("".join(sorted(rows)).encode()).hexdigest()


def _text(value: Decimal | datetime) -> str:
    return plain(value) if isinstance(value, Decimal) else iso(value)


def compute(day: date) -> Result:
    period, result = day_period(day), Result()
    near = Period(period.start - QUARTER, period.end)  # a direct activation flows into the next day
    rows = list(during(Interchange.objects.all(), near).order_by("start", "pk"))
    imported = [flow for row in rows if row.process != volumes.NETTING for flow in _imported(row)]
    # What a platform reports for a border and quarter stands in place of the portal's own flow.
    reported = {_place(flow) for flow in imported}
    flows = [flow for flow in _own(day) if _place(flow) not in reported] + imported
    if flows or rows:
        tsos = register.tsos_on(day)
        _exchanges(day, [flow for flow in flows if flow.mwh and flow.start in period], tsos, result)
        netted = [row for row in rows if row.process == volumes.NETTING and row.mw and row.start in period]
        _netting(period, netted, tsos, result)
    return result


def _place(flow: Flow) -> tuple[object, ...]:
    return flow.start, flow.process, register.pair(flow.from_zone, flow.to_zone)


def _imported(row: Interchange) -> Iterator[Flow]:
    border = row.process, row.from_zone, row.to_zone
    if row.process != volumes.DIRECT:
        yield Flow(row.start, *border, volumes.energy(row.mw, row.end - row.start), row.from_price, row.to_price, True)
        return
    (first, rest), (second, full) = volumes.direct_split(row.mw, row.start)
    yield Flow(first, *border, rest, row.from_price, row.to_price, True)
    from_price = row.from_price if row.next_from_price is None else row.next_from_price
    yield Flow(
        second, *border, full, from_price, row.to_price if row.next_to_price is None else row.next_to_price, True
    )


def _own(day: date) -> Iterator[Flow]:
    """A direct run has one direction. A scheduled one has both, so each zone takes its dominant direction's price."""
    flows = published.flows(day)
    if not flows:
        return
    prices, regulated = published.prices(day), imbalance_prices.computed(day)

    def price(zone: str, start: datetime, direction: str) -> Decimal | None:
        if (zone, start) not in prices:
            return None
        if not direction and (found := regulated.get((zone, start)) or regulated.get((zone, floor(start, HOUR)))):
            direction = found.direction
        known = prices[zone, start]
        return known.of(direction) if direction in (Direction.UP, Direction.DOWN) else known.day_ahead

    for flow in flows:
        zones, mw = (flow.from_zone, flow.to_zone), flow.profile.mw
        if flow.process == Process.DIRECT:
            process, parts = volumes.DIRECT, volumes.direct_split(mw, flow.profile.start)
        else:
            process, parts = volumes.SCHEDULED, [(flow.start, volumes.energy(mw, QUARTER))]
        for start, mwh in parts:
            from_price, to_price = (price(zone, start, flow.direction) for zone in zones)
            yield Flow(start, process, *zones, mwh, from_price, to_price, False)


def _exchanges(day: date, flows: list[Flow], tsos: dict[str, str], result: Result) -> None:
    keys, requests = register.keys_on(day), defaultdict(list)
    for asked in during(Adjustment.objects.filter(requested=True), day_period(day)).order_by("tso"):
        requests[asked.start, (asked.from_zone, asked.to_zone)].append(asked.tso)
    for flow in flows:
        if flow.from_price is None or flow.to_price is None:
            result.held[NO_PRICE, flow.from_zone if flow.from_price is None else flow.to_zone] += 1
            result.flows.append(flow)
            continue
        border = register.pair(flow.from_zone, flow.to_zone)
        exchange = Exchange(
            tsos[flow.from_zone],
            tsos[flow.to_zone],
            flow.mwh,
            flow.from_price,
            flow.to_price,
            keys.get(border, ()),
            requests.get((floor(flow.start, QUARTER), border), ()),
        )
        result.flows.append(flow._replace(income=exchange.income))
        result.entries += [Entry._make((*flow[:4], *paid[:6], cite(paid.article), None)) for paid in payments(exchange)]


def _netting(period: Period, rows: list[Interchange], tsos: dict[str, str], result: Result) -> None:
    """A settlement period is a quarter, or shorter where the values of avoided aFRR are (Art. 8(2))."""
    power: dict[datetime, list[Interchange]] = defaultdict(list)
    for row in rows:
        power[floor(row.start, QUARTER)].append(row)
    values: dict[datetime, list[dict[str, Any]]] = defaultdict(list)
    for value in during(AvoidedValue.objects.all(), period).values() if rows else ():
        values[floor(value["start"], QUARTER)].append(dict(value))
    for quarter, within in power.items():
        cuts = {quarter, quarter + QUARTER, *(value[edge] for value in values[quarter] for edge in ("start", "end"))}
        for start, end in pairwise(sorted(cuts)):
            netted: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
            for row in within:
                if row.start < end and start < row.end:
                    netted[row.from_zone, row.to_zone] += volumes.energy(
                        row.mw, min(end, row.end) - max(start, row.start)
                    )
            given = {value["tso"]: value for value in values[quarter] if value["start"] <= start < value["end"]}
            _netting_period(start, netted, given, tsos, result)


def _netting_period(
    start: datetime,
    netted: dict[tuple[str, str], Decimal],
    values: dict[str, dict[str, Any]],
    tsos: dict[str, str],
    result: Result,
) -> None:
    imports: dict[str, Decimal] = defaultdict(Decimal)
    exports: dict[str, Decimal] = defaultdict(Decimal)
    for (a, b), mwh in netted.items():
        result.flows.append(Flow(start, volumes.NETTING, a, b, mwh, None, None, True))
        if tsos[a] != tsos[b]:
            exports[tsos[a]] += mwh
            imports[tsos[b]] += mwh
    positions = [
        tables.position(tso, imports.get(tso, ZERO), exports.get(tso, ZERO), values.get(tso, {}))
        for tso in sorted({*imports, *exports})
    ]
    if lacking := [(NO_VALUE, one.tso) for one in positions if one.lacking]:
        result.held.update(lacking)  # every TSO's price depends on each value
        return
    for one in netting.settle(positions):
        own = one.position
        working = {
            "imported": plain(own.import_mwh),
            "exported": plain(own.export_mwh),
            "price": money(one.initial_price),
            "cost": money(one.opportunity_cost),
            "rent": money(one.initial_rent),
        }
        figures = own.export_mwh - own.import_mwh, one.price if abs(one.price) < _BOUNDLESS else None, ONE, -one.pays
        result.entries.append(
            Entry(start, volumes.NETTING, "", "", own.tso, volumes.NETTING, *figures, cite(one.article), working)
        )
