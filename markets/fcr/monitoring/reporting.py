"""Takes batches of real-time reports, and deletes them when their time is up."""

from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta

import numpy as np
from django.db import transaction
from django.utils.translation import gettext_noop as _

from markets.fcr.monitoring.models import Batch
from markets.fcr.monitoring.rules import reports
from markets.fcr.monitoring.rules.reports import HOUR_MS, MS, REPORTING, UNIT
from portal import bulk, schedule
from portal.access import TRADERS, Actor
from portal.models import Role
from portal.options import Option
from portal.reading import Table
from portal.reading.limits import MAX_FAULTS
from portal.rules.markettime import DAY, HOUR, QUARTER, daily, day_of, floor, iso, label
from portal.rules.refusals import Refusal, Refused, refuse_any
from qualification.units.models import Unit
from qualification.units.rules.logs import Values, instant_of

RETENTION = Option(
    "fcr.retention",
    _("Real-time reports are kept"),
    14,
    Role.MARKET,
    _("days"),
    REPORTING,
    _("Each hour's summary stays. Below 2, they are kept for 2 days."),
)
AHEAD = timedelta(minutes=1)  # the sender's clock may run fast
LATEST = DAY  # reports that were held up by a broken link can be sent this much later
JUDGED_AFTER = timedelta(minutes=2)  # from the hour's end
JUDGING = "fcr-cover"


def kept_since(at: datetime) -> datetime:
    return floor(at, HOUR) - min(max(2, RETENTION.on(day_of(at))), 36_500) * DAY


@transaction.atomic
def receive(*, table: Table, by: Actor, at: datetime) -> int:
    """All of the batch is stored, or none. Sending it again does no harm."""
    by.require(TRADERS)
    own, named = Unit.objects.filter(party=by.party), {row["unit"] for row in table.rows}
    units = list((own.filter(code__in=named) if len(named) < 500 else own).values_list("code", "pk", "portfolio"))
    ids, faults = {code: pk for code, pk, _portfolio in units}, list(table.faults)
    for row in table.rows:
        if row["unit"] not in ids:
            message = _("You have no unit called %(unit)s")
            faults.append(Refusal(message, {"unit": row["unit"]}, REPORTING, row.number, "unit"))
        if not at - LATEST <= row["time"] <= at + AHEAD:
            message = _(
                "%(time)s is not within the last 24 hours; it is now %(now)s. A time without an offset is UTC+1"
            )
            faults.append(
                Refusal(message, {"time": label(row["time"]), "now": label(at)}, REPORTING, row.number, "time")
            )
    refuse_any(sorted(faults, key=lambda fault: fault.row or 0)[:MAX_FAULTS])
    if not table.rows:
        raise Refused(Refusal(_("The table has no rows to store")))
    store(reports.as_array(table.rows, ids), by.party.pk, {pk: portfolio for _code, pk, portfolio in units}, at)
    return len(table.rows)


def store(rows: Values, party_id: int, portfolio_of: Mapping[int, int], at: datetime) -> None:
    units, places = np.unique(rows[:, UNIT], return_inverse=True)
    portfolios, hours = np.array([portfolio_of[unit] for unit in units.tolist()])[places], rows[:, MS] // HOUR_MS
    batches = []
    for portfolio in np.unique(portfolios).tolist():
        for hour in np.unique(hours[portfolios == portfolio]):
            own = rows[(portfolios == portfolio) & (hours == hour)]
            first, last = instant_of(own[:, MS].min()), instant_of(own[:, MS].max())
            batches.append((party_id, portfolio, first, last, reports.pack(own)))
    bulk.insert(Batch, ("party", "portfolio", "first", "last", "packed"), batches)
    # An hour that has been judged is judged again. Its last report also reaches into the next hour.
    reached = {floor(instant, HOUR) for batch in batches for instant in (batch[2], batch[3] + AHEAD)}
    for start in reached:
        if start + HOUR + JUDGED_AFTER <= at:
            again = floor(at, QUARTER / 3) + QUARTER / 3
            schedule.add(JUDGING, f"{iso(start)} again at {again:%d %H:%M}", again)


def plan_deletion(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    return ((str(day_of(night)), night) for night in daily(time(3, 30), since, until) if Batch.objects.exists())


def delete_old(key: str, at: datetime) -> None:
    """An hour at a time, so that no new batch waits long for SQLite's one writer."""
    old = Batch.objects.filter(last__lt=kept_since(at))
    while oldest := old.order_by("last").values_list("last", flat=True).first():
        old.filter(last__lt=oldest + HOUR).delete()
