"""Settling a national day against COPY of its lines, and how that scales."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from itertools import pairwise

from benchmarks.database import cost_of, peak_megabytes, scratch
from portal.rules.markettime import DAY, legal

WEDNESDAY = date(2026, 11, 4)
BRPS, BSPS = 150, 100


def _copy_again() -> float:
    """What it costs to store the lines as they are: COPY on PostgreSQL, and `executemany` on SQLite."""
    from django.db import connection, transaction

    from settlement.models import Line

    names = ", ".join(f'"{field.column}"' for field in Line._meta.concrete_fields if not field.primary_key)
    with connection.cursor() as cursor, transaction.atomic():
        cursor.execute(f"SELECT {names} FROM settlement_line ORDER BY id")
        rows = cursor.fetchall()
        if connection.vendor == "postgresql":
            cursor.execute("TRUNCATE settlement_line CASCADE")
        else:
            cursor.execute("DELETE FROM settlement_line")

    @transaction.atomic
    def store() -> None:
        cursor = connection.cursor()
        if connection.vendor != "postgresql":
            cursor.executemany(
                f"INSERT INTO settlement_line ({names}) VALUES ({', '.join(['%s'] * len(rows[0]))})", rows
            )
            return
        with cursor.copy(f"COPY settlement_line ({names}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)

    return cost_of(store).seconds


def _analyse() -> None:
    """As the database would have done by itself before the night."""
    from django.db import connection

    connection.cursor().execute("ANALYZE")


def settle(tenths: int) -> tuple[float, str]:
    with scratch() as database:
        from django.db import transaction

        from benchmarks import national_day
        from portal.models import Organisation
        from sandbox.creation import create_empty
        from settlement import runs
        from settlement.models import Line, Run

        at, brps, bsps = legal(WEDNESDAY + DAY, runs.NIGHT), BRPS * tenths // 10, BSPS * tenths // 10
        with transaction.atomic():
            create_empty(at=at)
            unmetered = set(Organisation.objects.values_list("pk", flat=True))  # the sandbox's own parties
            national_day.fill(WEDNESDAY, brps=brps, bsps=bsps, at=at)
        _analyse()
        runs.compute(WEDNESDAY - 7 * DAY)  # an empty day, so that no size pays for loading the routes
        ours, peak = cost_of(lambda: runs.settle(day=WEDNESDAY, at=at)).seconds, peak_megabytes()
        missing = [one for one in Run.objects.get().missing if one["party_id"] not in unmetered]
        assert not missing, missing[:3]
        kinds = Counter(Line.objects.values_list("kind", flat=True))
        assert len(kinds) == 6, kinds
        baseline = _copy_again()
    size = f"{database} | {brps} | {bsps * national_day.GROUPS_PER_BSP} | {kinds.total()}"
    return ours, f"| {size} | {baseline:.2f} | {ours:.2f} | {ours / baseline:.1f} | {peak} MB |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tenfold", action="store_true", help="also ten national markets; needs some GB")
    sizes = (1, 10, 100) if parser.parse_args().tenfold else (1, 10)
    print("CPU seconds, portal and database together. Set TEST_DATABASE_URL for PostgreSQL.")
    print(
        "The targets are at most 5 times and under 1 GB at 150 BRPs, and at most 12 times for ten times the parties.\n"
    )
    print("| database | BRPs | groups | lines | COPY | settling | times | peak |\n" + "|---" * 8 + "|")
    costs = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # each has a database and a peak of its own
        for cost, row in pool.map(settle, sizes):
            costs.append(cost)
            print(row, flush=True)
    growth = ", then ".join(f"{larger / smaller:.1f}" for smaller, larger in pairwise(costs))
    print(f"\nTen times the parties take {growth} times as long.")


if __name__ == "__main__":
    main()
