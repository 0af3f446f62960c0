"""Each main page, its CSV export and each API list, in a national market and in one a tenth as large.

Staff see ten times the rows in the larger. A provider sees the same rows in both. In CPU time, portal and database
together. With --without-statistics, PostgreSQL has not analysed its tables, as just after they were filled.
"""

import argparse
import re
import statistics
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from html import unescape
from typing import Any

from benchmarks.database import cpu_seconds, scratch
from benchmarks.settlement import BRPS, BSPS

MONDAY = date(2026, 11, 2)
USERS = ("staff", "national")
Costs = dict[tuple[str, str], float]


def _api_lists(client: Any) -> list[str]:
    described = client.get("/api/schema/?format=json").json()["paths"]
    lists = {path: methods["get"] for path, methods in described.items() if "get" in methods and "{" not in path}
    by_day = {path for path, get in lists.items() if any(one["name"] == "day" for one in get.get("parameters", ()))}
    return [f"{path}?day={MONDAY}" if path in by_day else path for path in lists]


def costs() -> Costs:
    """The lesser of two runs."""
    from django.test import Client

    from portal.models import User

    found: Costs = {}
    for user in USERS:
        (client := Client(SERVER_NAME="localhost")).force_login(User.objects.get(username=user))
        links = {unescape(link) for link in re.findall(r'<a [^>]*href="(/[^"#?]*)"', client.get("/").text)}
        paths = ["/", *(f"{link}?day={MONDAY}" for link in sorted(links - {"/"})), *_api_lists(client)]
        for path in paths:
            for _ in range(2):
                started = cpu_seconds()
                response = client.get(path, follow=True)
                body = response.getvalue()
                assert response.status_code < 500, path
                if response.status_code != 200:
                    break
                found[user, path] = min(cpu_seconds() - started, found.get((user, path), float("inf")))
            if b"export=csv" in body and "export" not in path:
                paths.append(f"{path}&export=csv")
    return found


def measure(share: int, analysed: bool) -> Costs:
    with scratch():
        from django.db import connection

        from benchmarks import national_week

        if connection.vendor == "postgresql":
            for table in connection.introspection.table_names():
                connection.cursor().execute(f'ALTER TABLE "{table}" SET (autovacuum_enabled = off)')
        national_week.create(MONDAY, brps=BRPS // share, bsps=BSPS // share, days=1)
        if analysed:
            connection.cursor().execute("ANALYZE")
        return costs()


def report(small: Costs, large: Costs) -> None:
    for user in USERS:
        ratios = {page: large[page] / small[page] for page in small if page[0] == user and page in large}
        print(f"\n{user}: {len(ratios)} pages and lists. Median {statistics.median(ratios.values()):.1f} times\n")
        print("| page | a tenth, ms | national, ms | times |\n|---|---|---|---|")
        worst = [*sorted(ratios, key=ratios.__getitem__)[-5:], *sorted(ratios, key=large.__getitem__)[-10:]]
        for page in sorted(set(worst), key=large.__getitem__, reverse=True):
            print(f"| {page[1]} | {small[page] * 1000:.0f} | {large[page] * 1000:.0f} | {ratios[page]:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--without-statistics", action="store_true")
    analysed = not parser.parse_args().without_statistics
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # each has a database of its own
        report(*pool.map(measure, (10, 1), [analysed] * 2))


if __name__ == "__main__":
    main()
