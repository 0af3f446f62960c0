"""The aggregated basis for eSett: exported on the day that the terms name, on each change, and when it is final."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from django.db.models import Q, Sum
from django.utils.translation import gettext_noop

from markets.rules.charges import Kind
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.editions import Figure
from portal.rules.markettime import DAY, daily, day_of
from portal.rules.tsos import SWEDEN
from portal.scheduling import schedule
from portal.writing import csv_lines
from settlement import nights
from settlement.closing.models import Basis
from settlement.models import Line, Run, Total, lines_of
from settlement.runs import NIGHT

_AFTER = gettext_noop("after the delivery day")
DUE_AFTER = {
    Basis.Part.CAPACITY: Figure(
        "settlement.capacity_basis", gettext_noop("Capacity's basis goes to eSett"), timedelta(days=2), _AFTER, "28(5)"
    ),
    Basis.Part.ENERGY: Figure(
        "settlement.energy_basis", gettext_noop("Energy's basis goes to eSett"), timedelta(days=1), _AFTER, "72(6)"
    ),
}
KINDS: dict[str, list[str]] = {
    Basis.Part.CAPACITY: [Kind.CAPACITY, Kind.SHORTFALL, Kind.CLAWBACK, Kind.REPAYMENT, Kind.BUY_BACK],
    Basis.Part.ENERGY: [Kind.ENERGY, Kind.NON_DELIVERY],
}
COLUMNS = (
    "day",
    "run",
    "status",
    "party",
    "start",
    "zone",
    "product",
    "direction",
    "kind",
    "unit",
    "quantity",
    "amount",
)
_LOOK_BACK = 21 * DAY  # past the day when a delivery day is final


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    return ((day_of(night).isoformat(), night) for night in daily(NIGHT, since, until))


def export_due(key: str, at: datetime) -> None:
    today = day_of(at)
    lately = Run.objects.filter(at__gte=at - _LOOK_BACK)  # by when it was made, since any day can be corrected
    runs = {run.day: run for run in lately.order_by("day", "number")}
    earlier = Basis.objects.filter(run__day__in=runs).select_related("run").order_by("pk")
    last = {(basis.party_id, basis.run.day, basis.part): basis.run for basis in earlier}
    new = []
    for part, figure in DUE_AFTER.items():
        with_lines = Total.objects.filter(run__in=runs.values(), kind__in=KINDS[part]).exclude(party__tso=None)
        if part == Basis.Part.CAPACITY:  # Sweden's TSO settles that itself (FCR terms 6.1)
            with_lines = with_lines.exclude(party__tso__country=SWEDEN)
        owed = set(with_lines.values_list("party__tso", "run__day").distinct())
        for tso_id, day in sorted(owed | {(tso_id, day) for tso_id, day, sent in last if sent == part}):
            before = last.get((tso_id, day, part))
            if today >= day + terms_for(day)[figure] and (before is None or _is_news(runs[day], before, tso_id, part)):
                new.append(Basis(party_id=tso_id, run=runs[day], part=part, at=at))
    Basis.objects.bulk_create(new, ignore_conflicts=True)
    if nights.is_being_settled(date.min, today):
        raise schedule.NotYet


def _is_news(run: Run, before: Run, tso_id: int, part: str) -> bool:
    if run == before or before.status == Run.Status.PROVISIONAL != run.status:
        return run != before
    between = range(before.number + 1, run.number + 1)
    lines = Line.objects.filter(day=run.day, party__tso=tso_id, kind__in=KINDS[part])
    return lines.filter(Q(since__in=between) | Q(until__in=between)).exists()


def file_name(basis: Basis) -> str:
    return f"esett-{basis.run.day}-{basis.part}-run{basis.run.number}.csv"


def as_csv(basis: Basis, tso: Organisation) -> Iterator[str]:
    keys = ("party__code", "start", "zone", "product", "direction", "kind", "unit")
    lines = lines_of(basis.run).filter(party__tso=tso, kind__in=KINDS[basis.part])
    groups = lines.values_list(*keys).annotate(Sum("quantity"), Sum("amount")).order_by(*keys)
    head = basis.run.day, basis.run.number, basis.run.status
    return csv_lines(COLUMNS, ((*head, *group) for group in groups.iterator(5000)))


DUTY = schedule.Duty("settlement.esett", plan, export_due, order=82)
