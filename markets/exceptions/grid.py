"""What the grid leaves of each station group: the queries that auctions, activation, transfers and deductions ask."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, timedelta
from decimal import Decimal

from markets.activation.rules.limits import Limit
from markets.exceptions.models import Bottleneck, Disconnection, Restriction, touching
from markets.obligations import ledger
from portal.rules.markettime import HOUR, QUARTER, Period, floor
from portal.rules.products import Direction

Place = tuple[int, str, datetime]  # a station group's id, a direction, and an hour or a quarter


def bottlenecks(period: Period, group_ids: Collection[int] | None = None) -> list[Bottleneck]:
    """Those of the parties in scope that touch the period."""
    rows = Bottleneck.objects.filter(touching(period)).order_by("pk")
    return list(rows if group_ids is None else rows.filter(group__in=group_ids))


def disconnections(period: Period) -> list[Disconnection]:
    """Those that staff have approved."""
    return list(Disconnection.objects.filter(touching(period), status=Disconnection.Status.APPROVED).order_by("pk"))


def tightest(rows: Iterable[Restriction], period: Period, step: timedelta = HOUR) -> dict[Place, Restriction]:
    """For each hour or quarter of the period that any of them touches, the one that leaves the least MW."""
    found: dict[Place, Restriction] = {}
    for row in sorted(rows, key=lambda row: row.mw):
        if shared := row.period.intersection(period):
            for start in Period(floor(shared.start, step), floor(shared.end - QUARTER, step) + step).starts(step):
                for direction in [row.direction] if row.direction else map(str, Direction):
                    found.setdefault((row.group_id, direction, start), row)
    return found


def disconnected_mw(product: str, period: Period) -> dict[tuple[int, str, str, datetime], Decimal]:
    """By carrier, zone, direction and quarter: MW of obligations at factor 1, bid or not (Art. 44(3), 57(3))."""
    limits = tightest(disconnections(period), period, QUARTER)
    if not limits:
        return {}
    owed: dict[tuple[int, str, Place], Decimal] = defaultdict(Decimal)
    for held in ledger.holdings(Period(floor(period.start, HOUR), period.end), product=product):
        for start in Period(held.start, held.start + HOUR).starts(QUARTER):
            if (place := (held.group_id, held.direction, start)) in limits:
                owed[held.carrier_id, held.zone, place] += held.mw
    lost: dict[tuple[int, str, str, datetime], Decimal] = defaultdict(Decimal)
    for (carrier, zone, place), mw in owed.items():
        if mw > limits[place].mw:
            lost[carrier, zone, place[1], place[2]] += mw - limits[place].mw
    return dict(lost)


def activation_limits(period: Period) -> Iterator[Limit]:
    rows: list[Restriction] = [*bottlenecks(period), *disconnections(period)]
    for row in rows:
        yield Limit(group_id=row.group_id, period=row.period, mw=row.mw, direction=row.direction, reason=row.reason)
