"""Giving rows out, against a cursor plus `csv.writer` over the same rows. In CPU time, portal and database together."""

import argparse
import csv
import io
import zipfile
from collections.abc import Callable
from datetime import date
from typing import Any

from benchmarks.database import best_of, cpu_seconds, scratch
from benchmarks.tables import TENFOLD, Share
from portal.rules.markettime import DAY, Week, legal

WEDNESDAY = date(2026, 11, 4)
BRPS, BSPS = 150, 125  # eight groups each bid in every quarter
BID_COLUMNS = [
    "start",
    "ref",
    "party__name",
    "group__code",
    "zone",
    "product",
    "direction",
    "mw",
    "min_mw",
    "price",
    "state",
    "direct",
    "link",
]


def plainly(rows: Any) -> None:
    from django.db import connection

    with connection.cursor() as cursor:
        cursor.execute(*rows.query.sql_with_params())
        csv.writer(io.StringIO()).writerows(cursor.fetchall())


def _show(name: str, rows: int, least: float, taken: float) -> None:
    print(f"| {name} | {rows:,} | {least:.2f} | {taken:.2f} | {taken / least:.1f} |", flush=True)


def compare(name: str, rows: int, baseline: Callable[[], object], ours: Callable[[], object], runs: int = 2) -> float:
    least, taken = best_of(runs, baseline, cpu_seconds), best_of(runs, ours, cpu_seconds)
    _show(name, rows, least, taken)
    return taken


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tenth", action="store_true", help="a tenth of the parties")
    parser.add_argument("--tenfold", action="store_true", help="ten times the parties, and one day of their lines")
    given = parser.parse_args()
    share: Share = TENFOLD if given.tenfold else 10 if given.tenth else 1
    with scratch() as database:
        from django.db import connection, transaction
        from django.test import Client

        from benchmarks import national_day
        from markets.activation.bids import book
        from portal.access import actors_of
        from portal.models import User
        from portal.rules.markettime import day_period
        from sandbox.creation import create_empty
        from settlement import runs
        from settlement.closing.archive import week_archive
        from settlement.reports import files
        from settlement.reports.figures import Report

        week, at = Week.of(WEDNESDAY), legal(WEDNESDAY + 7 * DAY)
        with transaction.atomic():
            create_empty(at=at)
            national_day.fill(WEDNESDAY, brps=BRPS // share, bsps=BSPS // share, at=at)
        connection.cursor().execute("ANALYZE")
        settled = runs.settle(day=WEDNESDAY, at=at)
        assert settled is not None
        national_day.repeat_lines(settled, [day for day in week.days if day != WEDNESDAY and not given.tenfold])
        connection.cursor().execute("ANALYZE")
        user = User.objects.get(username="staff")
        (browser := Client(SERVER_NAME="localhost")).force_login(user)
        staff = actors_of(user)[0]

        def download(path: str, rows: int) -> None:
            assert browser.get(path).getvalue().count(b"\n") == rows + 1

        def archive() -> None:
            assert len(zipfile.ZipFile(week_archive(staff, week)).namelist()) > 2 * BRPS // share

        print(f"On {database}. The target is 3 times.\n")
        print("| export | rows | baseline, s | ours, s | times |\n|---|---|---|---|---|")
        bids = book.listed(day_period(WEDNESDAY)).values_list(*BID_COLUMNS)
        count, path = bids.count(), f"/activation/bids/list/?day={WEDNESDAY}&export=csv"
        compare("A day's energy bids", count, lambda: plainly(bids), lambda: download(path, count))
        names = (*files.COLUMNS, "party__code", *files.LAST_COLUMNS)
        lines = Report.seen_by(staff, week, None).lines().values_list(*names)
        count, path = lines.count(), f"/api/v1/settlement/weeks/{week}.csv"
        one_csv = compare("A week's lines", count, lambda: plainly(lines), lambda: download(path, count), runs=1)
        _show("Closing's ZIP, against our CSV of those", count, one_csv, best_of(1, archive, cpu_seconds))


if __name__ == "__main__":
    main()
