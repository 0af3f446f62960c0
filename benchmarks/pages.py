"""Each kind of page that links lead to, its CSV export and each API list, in a national market and a tenth of one.

Staff see ten times the rows in the larger. A provider sees the same rows in both. In CPU time, portal and database
together. On PostgreSQL they are timed before it has statistics, as just after the tables were filled, and after.
"""

import argparse
import re
import statistics
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from html import unescape
from typing import Any
from urllib.parse import urlsplit

from benchmarks.database import Cost, cost_of, scratch
from benchmarks.settlement import BRPS, BSPS

MONDAY = date(2026, 11, 2)
USERS = ("staff", "national")


Costs = dict[tuple[str, str], Cost]  # by user and route


def _api_lists(client: Any) -> list[str]:
    described = client.get("/api/schema/?format=json").json()["paths"]
    lists = {path: methods["get"] for path, methods in described.items() if "get" in methods and "{" not in path}
    by_day = {path for path, get in lists.items() if any(one["name"] == "day" for one in get.get("parameters", ()))}
    return [f"{path}?day={MONDAY}" if path in by_day else path for path in lists]


def _route(path: str) -> str:
    from django.urls import resolve

    return "/" + resolve(urlsplit(path).path).route + "?export=csv" * ("export=csv" in path)


def _links(page: bytes) -> list[str]:
    """On the settled day, where they name none."""
    found = (unescape(link.decode()) for link in re.findall(rb'<a [^>]*href="(/[^"#]*)"', page))
    return [link if "?" in link else f"{link}?day={MONDAY}" for link in found if not link.startswith("/static/")]


def _timed(client: Any, path: str) -> tuple[Cost, Any, bytes]:
    got: list[Any] = []
    cost = cost_of(lambda: got.extend([response := client.get(path, follow=True), response.getvalue()]))
    assert got[0].status_code < 500, path
    return cost, got[0], got[1]


def costs(runs: int = 2) -> Costs:
    """The least of the runs, for the first link to each route."""
    from django.test import Client

    from portal.models import User

    found: Costs = {}
    for user in USERS:
        (client := Client(SERVER_NAME="localhost")).force_login(User.objects.get(username=user))
        paths, seen = ["/", *_api_lists(client)], set()
        for path in paths:
            if (route := _route(path)) in seen:
                continue
            seen.add(route)
            cost, response, body = _timed(client, path)
            if response.status_code != 200:
                continue
            found[user, route] = min([cost, *(_timed(client, path)[0] for _ in range(runs - 1))])
            if response["Content-Type"].startswith("text/html"):
                paths += _links(body) + [f"{path}&export=csv"] * (b"export=csv" in body)
    return found


def measure(tenths: int) -> dict[str, Costs]:
    with scratch():
        from django.conf import settings
        from django.db import connection

        from benchmarks import national_week

        settings.REQUESTS_PER_MINUTE = 10**6
        on_postgresql = connection.vendor == "postgresql"
        for table in connection.introspection.table_names() if on_postgresql else ():
            connection.cursor().execute(f'ALTER TABLE "{table}" SET (autovacuum_enabled = off)')
        national_week.create(MONDAY, brps=BRPS * tenths // 10, bsps=BSPS * tenths // 10, days=1)
        found = {"without statistics": costs()} if on_postgresql else {}
        connection.cursor().execute("ANALYZE")
        return found | {"with statistics": costs()}


def report(small: Costs, large: Costs) -> None:
    for user in USERS:
        ratios = {
            page: large[page].seconds / small[page].seconds for page in small if page[0] == user and page in large
        }
        median, most = statistics.median(ratios.values()), max(ratios.values())
        print(f"\n{user}: {len(ratios)} pages and lists. Median {median:.1f} times, at most {most:.1f}\n")
        print("| page | smaller, ms | larger, ms | times | queries |\n|---|---|---|---|---|")
        worst = {*sorted(ratios, key=ratios.__getitem__)[-5:], *sorted(ratios, key=large.__getitem__)[-10:]}
        worst |= {page for page in ratios if large[page].queries > 2 * small[page].queries}
        for page in sorted(worst, key=large.__getitem__, reverse=True):
            a, b = small[page], large[page]
            times = f"{a.seconds * 1000:.0f} | {b.seconds * 1000:.0f} | {ratios[page]:.1f}"
            print(f"| {page[1]} | {times} | {a.queries}, {b.queries} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tenfold", action="store_true", help="a national market against ten; needs some GB")
    sizes = (10, 100) if parser.parse_args().tenfold else (1, 10)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # each has a database of its own
        small, large = pool.map(measure, sizes)
    for state in small:
        print(f"\n### {state.capitalize()}")
        report(small[state], large[state])


if __name__ == "__main__":
    main()
