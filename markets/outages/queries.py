"""What the grid leaves of each station group: the queries that auctions, activation, transfers and deductions ask."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal

from markets.outages.models import Bottleneck, Deviation, Disconnection, Restriction
from markets.outages.rules import DEVIATION_NOTICE
from markets.rules.charges import Item, Kind, Missing
from markets.rules.limits import Cause, Limit
from markets.spans import touching
from portal.calendar.clock import terms_for
from portal.rules.markettime import HOUR, QUARTER, Period, day_of, day_period, floor
from portal.rules.products import Direction, Product
from portal.rules.refusals import gettext_noop
from qualification import register

Place = tuple[int, str, datetime]  # a station group's id, a direction, and an hour or a quarter
UNDECIDED = gettext_noop("Deductions wait for staff to decide whether %(group)s was disconnected")
_LOWERED = (Kind.SHORTFALL, Kind.NON_DELIVERY, Kind.CLAWBACK)


def bottlenecks(period: Period, group_ids: Collection[int] | None = None) -> list[Bottleneck]:
    """Those of the parties in scope that touch the period."""
    rows = Bottleneck.objects.filter(touching(period)).order_by("pk")
    return list(rows if group_ids is None else rows.filter(group__in=group_ids))


def tightest(rows: Iterable[Restriction], period: Period, step: timedelta = HOUR) -> dict[Place, Restriction]:
    """For each hour or quarter of the period that any of them touches, the one that leaves the least MW."""
    found: dict[Place, Restriction] = {}
    for row in sorted(rows, key=lambda row: row.mw):
        if shared := row.period.intersection(period):
            for start in Period(floor(shared.start, step), floor(shared.end - QUARTER, step) + step).starts(step):
                for direction in [row.direction] if row.direction else map(str, Direction):
                    found.setdefault((row.group_id, direction, start), row)
    return found


def reported_mw(period: Period) -> dict[tuple[int, str, str, datetime], Decimal]:
    """By carrier, zone, direction and quarter: mFRR-D deviations reported in time for factor 1 (Art. 57(1)(a))."""
    reported: dict[tuple[int, str, str, datetime], Decimal] = defaultdict(Decimal)
    for row in Deviation.objects.filter(touching(period)):
        for start in Period(max(row.start, floor(period.start, QUARTER)), min(row.end, period.end)).starts(QUARTER):
            if row.reported_at <= start - terms_for(day_of(start))[DEVIATION_NOTICE]:
                reported[row.party_id, row.zone, row.direction, start] += row.mw
    return dict(reported)


def activation_limits(period: Period) -> Iterator[Limit]:
    for row in bottlenecks(period):
        yield Limit(group_id=row.group_id, period=row.period, mw=row.mw, direction=row.direction, reason=row.reason)
    for claim in Disconnection.objects.filter(touching(period)).order_by("pk"):
        span: Period | None = claim.period
        cause, article = Cause.GRID, "44(3)"
        if claim.status != Disconnection.Status.APPROVED:
            # Nobody should order a plant that says it is off the grid. Until staff agree, that is the provider's fault.
            waiting = Period(floor(claim.at, QUARTER) + QUARTER, claim.decided_at or claim.end)
            span, cause, article = claim.period.intersection(waiting), Cause.PROVIDER, "61(5)"
        if span:
            where = {"group_id": claim.group_id, "direction": claim.direction, "mw": claim.mw}
            yield Limit(**where, period=span, cause=cause, reason=claim.reason, article=article)


def holding_back(day: date) -> Callable[[Item], Missing | None]:
    """A deduction waits while staff have not decided the claim of a disconnection that would lower it."""
    claims = list(Disconnection.objects.filter(touching(day_period(day)), status=Disconnection.Status.CLAIMED))
    groups = {group.id: group for group in register.groups_on(day).values()} if claims else {}

    def waits(item: Item) -> Missing | None:
        if claims and item.charge.kind in _LOWERED and item.product in (Product.MFRR, Product.MFRR_D):
            for claim in claims:
                group = groups.get(claim.group_id)
                here = group and (claim.party_id, group.zone) == (item.party_id, item.zone)
                now = item.start in claim.period or item.charge.kind == Kind.CLAWBACK
                if group and here and now and claim.direction in ("", item.direction):
                    return Missing(UNDECIDED, {"group": group.code}, item.party_id)
        return None

    return waits
