"""Takes batches of real-time reports, and deletes them when their time is up."""

from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from django.db import transaction
from django.utils.translation import gettext_noop

from markets.fcr.monitoring.models import Batch
from markets.fcr.monitoring.rules import reports
from markets.fcr.monitoring.rules.reports import AGGREGATE, HOUR_MS, MS, REPORTING, UNIT
from portal.access import TRADERS, Actor
from portal.calendar.clock import terms_for
from portal.calendar.options import Option
from portal.models import Role
from portal.reading import Table
from portal.reading.limits import MAX_FAULTS, MAX_ROWS, too_many_rows
from portal.reading.samples import instant_of
from portal.rules.markettime import DAY, HOUR, QUARTER, daily, day_of, floor, iso, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused, refuse_any
from portal.rules.tsos import SWEDEN, section
from portal.scheduling import schedule
from portal.storage import bulk
from qualification.units import approved
from qualification.units.models import Unit
from qualification.units.rules.logs import Values
from qualification.units.rules.terms import PRODUCTS

RETENTION = Option(
    "fcr.retention",
    gettext_noop("Real-time reports are kept"),
    14,
    Role.MARKET,
    gettext_noop("days"),
    REPORTING,
    gettext_noop("Each hour's summary stays. Below 2, they are kept for 2 days."),
    country=SWEDEN,
)
AHEAD = timedelta(minutes=1)  # the sender's clock may run fast
LATEST = DAY  # reports that were held up by a broken link can be sent this much later
JUDGED_AFTER = timedelta(minutes=2)  # from the hour's end
JUDGING = "fcr-cover"


class Reporter(NamedTuple):
    pk: int
    portfolio: int
    rated_mw: Decimal


def kept_since(at: datetime) -> datetime:
    return floor(at, HOUR) - min(max(2, RETENTION.on(day_of(at))), 36_500) * DAY


@transaction.atomic
def receive(*, table: Table, by: Actor, at: datetime) -> int:
    """All of the batch is stored, or none. Sending it again does no harm. Adds to the table's warnings."""
    by.require(TRADERS)
    if sum(row["unit"].count("+") + 1 for row in table.rows) > MAX_ROWS:  # each unit of a shared report becomes a row
        raise too_many_rows()
    members = {
        name: list(dict.fromkeys(map(str.strip, name.split("+")))) for name in {row["unit"] for row in table.rows}
    }
    own, named = Unit.objects.filter(party=by.party), {code for codes in members.values() for code in codes}
    found = (own.filter(code__in=named) if len(named) < 500 else own).values_list("code", *Reporter._fields)
    units = {code: Reporter(*facts) for code, *facts in found}
    unfit, faults = {name: _unfit(codes, units, at) for name, codes in members.items()}, list(table.faults)
    for row in table.rows:
        if fault := unfit[row["unit"]]:
            faults.append(fault.at_row(row.number))
        if not at - LATEST <= row["time"] <= at + AHEAD:
            message = gettext_noop(
                "%(time)s is not within the last 24 hours; it is now %(now)s. A time without an offset is UTC+1"
            )
            faults.append(
                Refusal(message, {"time": label(row["time"]), "now": label(at)}, REPORTING, row.number, "time")
            )
    refuse_any(sorted(faults, key=lambda fault: fault.row or 0)[:MAX_FAULTS])
    if not table.rows:
        raise Refused(Refusal(gettext_noop("The table has no rows to store")))
    ids = {name: [units[code].pk for code in codes] for name, codes in members.items()}
    rows = reports.as_array(table.rows, {name: pks[0] for name, pks in ids.items()})
    if not set(table.columns).isdisjoint(reports.STATED):
        rows = np.hstack([rows, _by_own_method(table, ids, by, at)])
    if any(len(pks) > 1 for pks in ids.values()):
        rows = reports.shared_out(rows, [ids[row["unit"]] for row in table.rows])
    store(rows, by.party.pk, {unit.pk: unit.portfolio for unit in units.values()}, at)
    return len(table.rows)


def _unfit(codes: list[str], units: Mapping[str, Reporter], at: datetime) -> Refusal | None:
    """Why these units cannot send one report. A group that was prequalified as one is one unit."""
    args: dict[str, object]
    if unknown := [code for code in codes if code not in units]:
        message, args = gettext_noop("You have no unit called %(unit)s"), {"unit": unknown[0]}
    elif len(codes) == 1:
        return None
    elif len({units[code].portfolio for code in codes}) > 1:
        message, args = gettext_noop("Units that share a report must have the same zone and side"), {}
    elif (mw := sum(units[code].rated_mw for code in codes)) >= (limit := terms_for(day_of(at))[AGGREGATE]):
        message = gettext_noop(
            "Units that share a report must be below %(limit)s MW together, and these are rated %(mw)s MW"
        )
        args = {"limit": plain(limit), "mw": plain(mw)}
    else:
        return None
    return Refusal(message, args, REPORTING, column="unit")


def _by_own_method(table: Table, ids: Mapping[str, list[int]], by: Actor, at: datetime) -> Values:
    """The capacities that the provider states, where staff have approved its method for the unit and product."""
    cases = approved.standing(day_of(at)).filter(party=by.party, method_approved=True)
    allowed, stated = set(cases.values_list("unit", "product")), reports.stated(table.rows)
    may = {name: [all((pk, product) in allowed for pk in pks) for product in PRODUCTS] for name, pks in ids.items()}
    ignored = (stated != reports.UNSTATED) & ~np.array([may[row["unit"]] for row in table.rows])
    for n, column in np.argwhere(ignored)[:1].tolist():
        message = gettext_noop("%(unit)s has no approved method of its own for %(product)s, so equations 1 to 6 apply")
        args = {"unit": table.rows[n]["unit"], "product": PRODUCTS[column]}
        table.warnings.append(Refusal(message, args, section("4.3.2"), table.rows[n].number, reports.STATED[column]))
    return np.where(ignored, reports.UNSTATED, stated)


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
