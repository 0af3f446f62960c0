"""Makes a year of a sandbox's week, by copying the week's rows back in time. Import it inside `scratch()`."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import date
from typing import Any

from django.apps import apps
from django.db import connection

from portal.calendar import clock
from portal.rules.markettime import DAY, Week, legal
from sandbox import parties
from settlement import runs
from settlement.invoices import services
from settlement.models import Run

COPIES = 51
STRIDE = 10_000_000  # between the ids of two copies
LARGE = 50_000  # rows in the week
# What grows with time, parents first, by the field that places a row in the week.
HISTORY = """
    portal.AuditEntry.at portal.Notice.at portal.Job.due_at portal.InputChange.day
    prices.DayAheadPrice.start prices.Border.start
    obligations.Obligation.day obligations.Entry.obligation obligations.Availability.start transfers.Transfer.day
    capacity.Demand.start capacity.Bid.day capacity.BidHour.bid capacity.Auction.day capacity.Clearing.auction
    capacity.ZoneResult.clearing capacity.Flow.clearing capacity.Outcome.clearing
    statistics.PriceDay.clearing statistics.BidDay.clearing
    activation.EnergyBid.start activation.Heartbeat.quarter activation.Need.start activation.Run.start
    activation.Outcome.run activation.Flow.run activation.RegulatedPrice.start activation.Order.bid
    activation.Delivery.start documents.Message.at plans.ProductionPlan.start plans.SystemData.start
    fcr.Auction.day fcr.AuctionHour.auction fcr.Bid.day fcr.BidHour.bid fcr.Plan.start fcr.Frequency.start
    monitoring.Cover.start
    imbalance.Trade.start imbalance.Plan.start imbalance.Metering.start imbalance.AreaExchange.start
    imbalance.MeteredDay.day
    settlement.Run.day settlement.Line.day settlement.Total.run collateral.Requirement.at
    tso.Interchange.start tso.AvoidedValue.start tso.Run.day tso.Volume.run tso.Line.run
"""
# Texts that name one thing, which a copy must not share with its original.
NAMES = {"key", "document_id", "subject", "origin"}


def _history() -> Iterator[Any]:
    for name in HISTORY.split():
        app, model, field = name.split(".")
        yield apps.get_model(app, model)._meta.get_field(field)


def leave_room_for_older_ids() -> None:
    for field in _history():
        sql = "SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)"
        connection.cursor().execute(sql, [field.model._meta.db_table, (COPIES + 1) * STRIDE])


def extend(monday: date) -> int:
    """Gives the number of rows in the tables that grow."""
    cursor, tables, rows = connection.cursor(), set[str](), 0
    cursor.execute("SET session_replication_role = replica")  # checking every key would take most of the time
    cursor.execute("SET work_mem = '512MB'; SET maintenance_work_mem = '2GB'")
    for anchor in _history():
        tables.add(table := anchor.model._meta.db_table)
        rows += _copy(cursor, anchor, monday, tables)
        print(f"  {table}: {rows:,} rows so far", flush=True)
    cursor.execute("RESET session_replication_role; RESET work_mem")
    cursor.execute("VACUUM ANALYZE")
    _close(monday)
    cursor.execute("ANALYZE")
    return rows


def _copy(cursor: Any, anchor: Any, monday: date, tables: set[str]) -> int:
    meta, column = anchor.model._meta, f'"{anchor.column}"'
    table, bounds, wanted = meta.db_table, list[Any]([monday, monday + 7 * DAY]), "true"
    if anchor.is_relation:
        parent = anchor.related_model._meta.db_table
        within, bounds = f"{column} IN (SELECT id FROM week_{parent})", []
        # A parent's copy is left out where the sandbox has that period already.
        wanted = f"{column} - copy * {STRIDE} IN (SELECT id FROM {parent})"
    else:
        within = f"{column} >= %s AND {column} < %s"
        bounds = bounds if anchor.get_internal_type() == "DateField" else [legal(day) for day in bounds]
    cursor.execute(f"CREATE TEMP TABLE week_{table} AS SELECT * FROM {table} WHERE {within} ORDER BY id", bounds)
    large = cursor.rowcount > LARGE
    cursor.execute(f"ANALYZE week_{table}")
    if large and bounds:  # it is copied without its unique indexes, so it must stop where the sandbox's own rows begin
        cursor.execute(f"SELECT min({column})::text FROM {table}")
        wanted = f"{_value(anchor, tables)} < '{cursor.fetchone()[0]}'"
    names = ", ".join(f'"{field.column}"' for field in meta.fields)
    values = ", ".join(_value(field, tables) for field in meta.fields)
    with _without_indexes(cursor, table) if large else nullcontext():
        for n in range(COPIES, 0, -1):
            rows = f"SELECT {values} FROM (SELECT {n} AS copy) AS number, week_{table} WHERE {wanted}"
            cursor.execute(f"INSERT INTO {table} ({names}) {rows} {'' if large else 'ON CONFLICT DO NOTHING'}")
    cursor.execute(f"ANALYZE {table}")
    cursor.execute(f"SELECT count(*) FROM {table}")
    return int(cursor.fetchone()[0])


def _value(field: Any, tables: set[str]) -> str:
    """The SQL for a column's value, `copy` weeks back."""
    column = f'"{field.column}"'
    if field.primary_key:
        return f"{column} - copy * {STRIDE}"
    if field.is_relation and (parent := field.related_model._meta.db_table) in tables:
        return f"{column} - CASE WHEN {column} IN (SELECT id FROM week_{parent}) THEN copy * {STRIDE} ELSE 0 END"
    if field.get_internal_type() == "DateField":
        return f"{column} - copy * 7"
    if field.get_internal_type() == "DateTimeField":
        return f"{column} - copy * interval '168 hours'"
    return f"{column} || '-' || copy" if field.name in NAMES else column


@contextmanager
def _without_indexes(cursor: Any, table: str) -> Iterator[None]:
    """Building them afterwards is several times faster. The primary key stays, since other tables refer to it."""
    cursor.execute(
        "SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid), pg_get_constraintdef(c.oid) FROM pg_index "
        "LEFT JOIN pg_constraint c ON conindid = indexrelid WHERE indrelid = %s::regclass AND NOT indisprimary",
        [table],
    )
    indexes = cursor.fetchall()
    for name, _index, constraint in indexes:
        cursor.execute(f"ALTER TABLE {table} DROP CONSTRAINT {name}" if constraint else f"DROP INDEX {name}")
    yield
    for name, index, constraint in indexes:
        cursor.execute(f"ALTER TABLE {table} ADD CONSTRAINT {name} {constraint}" if constraint else index)


def _close(monday: date) -> None:
    """Days that are old enough become final, and the real service invoices their weeks."""
    now = clock.now()
    latest = dict(Run.objects.order_by("number").values_list("day", "pk"))
    ripe = [pk for day, pk in latest.items() if runs.final_at(day) <= now]
    Run.objects.filter(pk__in=ripe).update(status=Run.Status.FINAL)
    for n in range(COPIES, 0, -1):
        week = Week(monday - 7 * n * DAY)
        if (at := legal(services.invoice_day(week), runs.NIGHT)) <= now:
            services.close_week(seller=parties.staff().party, week=week, at=at)
