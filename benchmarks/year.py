"""Each role's main pages with a year of data, against the same pages with one week.

It needs a PostgreSQL superuser in TEST_DATABASE_URL. With --national it takes up to an hour and 50 GB of disk.
"""

import argparse
import re
import statistics
import time
from datetime import date
from html import unescape
from typing import Any

from benchmarks.database import scratch
from benchmarks.settlement import BRPS, BSPS

MONDAY = date(2026, 10, 26)
RUNS = 3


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


def times(pages: dict[tuple[str, str], Any], databases: list[str]) -> list[dict[tuple[str, str], float]]:
    """The best of several runs. The databases take turns at each request, so that the machine's moods strike both."""
    from django.db import connections

    opened = {database: connections.create_connection("default") for database in databases}
    for database, connection in opened.items():
        connection.settings_dict = connection.settings_dict | {"NAME": database}
    best = {database: dict.fromkeys(pages, float("inf")) for database in databases}
    first = connections["default"]
    for page, client in list(pages.items()) * RUNS:
        for database in databases:
            connections["default"] = opened[database]
            started = time.perf_counter()
            response = client.get(page[1], follow=True)
            response.getvalue()
            assert response.status_code == 200, page
            best[database][page] = min(best[database][page], time.perf_counter() - started)
    connections["default"] = first
    for connection in opened.values():
        connection.close()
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--national", action="store_true", help="the whole national market, instead of a tenth")
    share = 1 if parser.parse_args().national else 10
    with scratch() as database:
        from django.conf import settings
        from django.db import connection

        from benchmarks import national_week, national_year

        if connection.vendor != "postgresql":
            print(f"Skipped on {database}: set TEST_DATABASE_URL")
            return
        settings.REQUESTS_PER_MINUTE = 10**6
        national_year.leave_room_for_older_ids()
        national_week.create(MONDAY, brps=BRPS // share, bsps=BSPS // share)
        pages, year = main_pages(), connection.settings_dict["NAME"]
        connection.cursor().execute("VACUUM ANALYZE")
        connection.cursor().execute(f"CREATE DATABASE {year}_week TEMPLATE {year}")
        try:
            print(f"A year is {national_year.extend(MONDAY):,} rows on {database}", flush=True)
            report(*times(pages, [f"{year}_week", year]))
        finally:
            connection.cursor().execute(f"DROP DATABASE {year}_week")


if __name__ == "__main__":
    main()
