"""Each role's main pages with a year of data, against the same pages with one week.

The week is a sandbox's real history. The year is that week's rows, copied 51 times further back in time.
It needs a PostgreSQL superuser in TEST_DATABASE_URL, and some GB of disk.
"""

import re
import statistics
import time
from collections.abc import Iterator
from datetime import date, timedelta
from html import unescape
from typing import Any

from benchmarks.database import scratch
from portal.rules.markettime import DAY, legal

MONDAY = date(2026, 10, 26)
COPIES, RUNS = 51, 3
STRIDE = 1_000_000  # between the ids of two copies
# What grows with time, parents first, by the field that places a row in the week.
HISTORY = """
    portal.AuditEntry.at portal.Notice.at portal.Job.due_at portal.InputChange.day
    prices.DayAheadPrice.start prices.Border.start
    obligations.Obligation.day obligations.Entry.obligation obligations.Availability.start
    capacity.Demand.start capacity.Bid.day capacity.BidHour.bid capacity.Auction.day capacity.Clearing.auction
    capacity.ZoneResult.clearing capacity.Flow.clearing capacity.Outcome.clearing
    activation.EnergyBid.start activation.Heartbeat.quarter activation.Need.start activation.Run.start
    activation.Outcome.run activation.Flow.run activation.RegulatedPrice.start activation.Order.bid
    activation.Delivery.start documents.Message.at plans.ProductionPlan.start plans.SystemData.start
    imbalance.Trade.start imbalance.Plan.start imbalance.Metering.start imbalance.AreaExchange.start
    settlement.Run.day settlement.Line.day settlement.Total.run
    tso.Interchange.start tso.AvoidedValue.start tso.Run.day tso.Volume.run tso.Line.run
"""
UNIQUE_TEXTS = {"key", "document_id"}


def history() -> Iterator[Any]:
    from django.apps import apps

    for name in HISTORY.split():
        app, model, field = name.split(".")
        yield apps.get_model(app, model)._meta.get_field(field)


def leave_room_for_older_ids(cursor: Any) -> None:
    for field in history():
        table = field.model._meta.db_table
        cursor.execute("SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)", [table, (COPIES + 1) * STRIDE])


def _copied(field: Any, tables: set[str]) -> str:
    """The SQL for a column's value in copy number n."""
    column = f'"{field.column}"'
    if field.primary_key:
        return f"{column} - n * {STRIDE}"
    if field.is_relation and (parent := field.related_model._meta.db_table) in tables:
        return f"{column} - CASE WHEN {column} IN (SELECT id FROM week_{parent}) THEN n * {STRIDE} ELSE 0 END"
    if field.get_internal_type() == "DateField":
        return f"{column} - n * 7"
    if field.get_internal_type() == "DateTimeField":
        return f"{column} - n * interval '168 hours'"
    return f"{column} || '-' || n" if field.name in UNIQUE_TEXTS else column


def copy_the_week(cursor: Any) -> int:
    tables, rows = set[str](), 0
    cursor.execute("SET session_replication_role = replica")  # checking every key would take most of the time
    cursor.execute("SET work_mem = '512MB'")
    for anchor in history():
        meta, column = anchor.model._meta, f'"{anchor.column}"'
        bounds: list[Any] = [MONDAY, MONDAY + 7 * DAY]
        if anchor.is_relation:
            within, bounds = f"{column} IN (SELECT id FROM week_{anchor.related_model._meta.db_table})", []
        else:
            within = f"{column} >= %s AND {column} < %s"
            bounds = bounds if anchor.get_internal_type() == "DateField" else [legal(day) for day in bounds]
        cursor.execute(
            f"CREATE TEMP TABLE week_{meta.db_table} AS SELECT * FROM {meta.db_table} WHERE {within}", bounds
        )
        tables.add(meta.db_table)
        names = ", ".join(f'"{field.column}"' for field in meta.fields)
        values = ", ".join(_copied(field, tables) for field in meta.fields)
        source = f"generate_series({COPIES}, 1, -1) AS n, week_{meta.db_table}"
        if anchor.is_relation:  # a parent's copy is left out where the sandbox has that period already
            source += f" WHERE {column} - n * {STRIDE} IN (SELECT id FROM {anchor.related_model._meta.db_table})"
        insert = f"INSERT INTO {meta.db_table} ({names}) SELECT {values} FROM {source} ORDER BY 1"
        cursor.execute(f"{insert} ON CONFLICT DO NOTHING")
        cursor.execute(f"SELECT count(*) FROM {meta.db_table}")
        rows += cursor.fetchone()[0]
    cursor.execute("RESET work_mem")
    return rows


def main_pages() -> dict[tuple[str, str], Any]:
    """For each role of the sandbox: its home page, all that this and the menu link to, and a search."""
    from django.test import Client

    from sandbox.models import Persona

    pages = {}
    for persona in Persona.objects.select_related("user"):
        client = Client(SERVER_NAME="localhost")
        client.force_login(persona.user)
        links = {unescape(link) for link in re.findall(r'<a [^>]*href="(/[^"#]*)"', client.get("/").text)}
        for link in sorted({"/", "/search/?q=base", *links}):
            pages[persona.user.username, link] = client
    return pages


def use(database: str) -> None:
    from django.db import connection

    connection.close()
    connection.settings_dict["NAME"] = database


def times(pages: dict[tuple[str, str], Any], databases: list[str]) -> list[dict[tuple[str, str], float]]:
    """The best of several runs. The databases take turns, so that the machine's moods strike both."""
    best = {database: dict.fromkeys(pages, float("inf")) for database in databases}
    for database in databases * RUNS:
        use(database)
        for page, client in pages.items():
            started = time.perf_counter()
            response = client.get(page[1], follow=True)
            response.getvalue()
            assert response.status_code == 200, page
            best[database][page] = min(best[database][page], time.perf_counter() - started)
    return list(best.values())


def report(week: dict[tuple[str, str], float], year: dict[tuple[str, str], float]) -> None:
    ratios = {page: year[page] / week[page] for page in week}
    over = sum(ratio > 2 for ratio in ratios.values())
    print(f"{len(week)} pages. Median {statistics.median(ratios.values()):.2f} times; {over} are above the target of 2")
    print(f"Median page {statistics.median(year.values()) * 1000:.0f} ms, slowest {max(year.values()) * 1000:.0f} ms\n")
    print("| user | page | a week, ms | a year, ms | times |\n|---|---|---|---|---|")
    for page in sorted(ratios, key=ratios.__getitem__, reverse=True)[: max(5, over)]:
        print(f"| {page[0]} | {page[1]} | {week[page] * 1000:.0f} | {year[page] * 1000:.0f} | {ratios[page]:.1f} |")


def main() -> None:
    with scratch() as database:
        from django.conf import settings
        from django.db import connection

        from sandbox import creation, simulation

        if connection.vendor != "postgresql":
            print(f"Skipped on {database}: set TEST_DATABASE_URL")
            return
        settings.REQUESTS_PER_MINUTE = 10**6
        cursor = connection.cursor()
        leave_room_for_older_ids(cursor)
        simulation.HISTORY_HOURS = (0, 24)
        creation.create_full(opens_at=legal(MONDAY + 7 * DAY) + timedelta(hours=6), history_days=7, seed=1)
        creation.catch_up(lambda text: None)
        pages, year = main_pages(), connection.settings_dict["NAME"]
        cursor.execute("VACUUM ANALYZE")
        cursor.execute(f"CREATE DATABASE {year}_week TEMPLATE {year}")
        try:
            print(f"A year is {copy_the_week(cursor):,} rows on {database}", flush=True)
            cursor.execute("VACUUM ANALYZE")
            report(*times(pages, [f"{year}_week", year]))
        finally:
            use(year)
            connection.cursor().execute(f"DROP DATABASE {year}_week")


if __name__ == "__main__":
    main()
