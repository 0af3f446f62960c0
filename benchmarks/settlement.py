"""Settling a national day against `bulk_create` of its lines, how that scales, and streaming a week's report."""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from benchmarks.database import peak_megabytes, scratch
from portal.rules.markettime import DAY, Week, legal, quarters

WEDNESDAY = date(2026, 11, 4)
BRPS, BSPS = 150, 100


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float  # of this process, and so without the database server's

    def __str__(self) -> str:
        return f"{self.wall_s:.1f} s ({self.cpu_s:.1f})"

    def times(self, other: "Cost") -> str:
        return f"{self.wall_s / other.wall_s:.1f} ({self.cpu_s / other.cpu_s:.1f})"


def cost_of(work: Callable[[], object]) -> Cost:
    wall, cpu = time.perf_counter(), time.process_time()
    work()
    return Cost(time.perf_counter() - wall, time.process_time() - cpu)


def _analyse() -> None:
    """As the database would have done by itself before the night."""
    from django.db import connection

    connection.cursor().execute("ANALYZE")


def settle(tenths: int) -> tuple[Cost, str]:
    with scratch() as database:
        from django.db import transaction

        from benchmarks import national_day
        from sandbox.creation import create_empty
        from settlement import runs
        from settlement.models import Line, Run

        at, brps, bsps = legal(WEDNESDAY + DAY, runs.NIGHT), BRPS * tenths // 10, BSPS * tenths // 10
        with transaction.atomic():
            create_empty(at=at)
            national_day.fill(WEDNESDAY, brps=brps, bsps=bsps, at=at)
        _analyse()
        runs.compute(WEDNESDAY - 7 * DAY)  # an empty day, so that no size pays for loading the routes
        ours, peak = cost_of(lambda: runs.settle(day=WEDNESDAY, at=at)), peak_megabytes()
        assert not Run.objects.get().missing
        lines = list(Line.objects.all())
        kinds = Counter(line.kind for line in lines)
        assert len(kinds) == 6, kinds
        Line.objects.all().delete()
        baseline = cost_of(lambda: Line.objects.bulk_create(lines, batch_size=5000))
    size = f"{database} | {brps} | {bsps * national_day.GROUPS_PER_BSP} | {len(lines)}"
    return ours, f"| {size} | {baseline} | {ours} | {ours.times(baseline)} | {peak} MB |"


def stream() -> str:
    """The lines are made up, and stored a party at a time, so that the peak is the report's."""
    with scratch():
        from django.test import Client

        from benchmarks import national_day
        from portal import tokens
        from portal.access import actors_of
        from portal.models import User
        from sandbox.creation import create_empty
        from settlement import storing
        from settlement.models import Run
        from settlement.rules.lines import Entry

        week, at = Week.of(WEDNESDAY), legal(WEDNESDAY + 7 * DAY)
        create_empty(at=at)
        national_day.add_lines(week.days, national_day.add_parties(BRPS), at=at)
        _analyse()
        token = tokens.create(name="bench", by=actors_of(User.objects.get(username="staff"))[0], at=at)
        client = Client(SERVER_NAME="localhost", headers={"Authorization": f"Token {token}"})
        client.get("/healthz")
        before, started, arrivals, count = peak_megabytes(), time.perf_counter(), [], -1
        for chunk in client.get(f"/api/v1/settlement/weeks/{week}.csv"):
            arrivals.append(time.perf_counter() - started)
            count += chunk.count(b"\n")
    return (
        f"A week's CSV for all parties has {count} lines. The first arrive after {arrivals[0]:.1f} s and the last "
        f"after {arrivals[-1]:.1f} s. The process peaks at {before} MB before it and {peak_megabytes()} MB after."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tenfold", action="store_true", help="also ten national markets; needs some GB")
    sizes = (1, 10, 100) if parser.parse_args().tenfold else (1, 10)
    print("Wall time, with this process's CPU time in brackets. Set TEST_DATABASE_URL for PostgreSQL.")
    print(
        "The targets are at most 4 times and under 1 GB at 150 BRPs, and at most 12 times for ten times the parties.\n"
    )
    print("| database | BRPs | groups | lines | bulk_create | settling | times | peak |\n" + "|---" * 8 + "|")
    costs = []
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:  # each has a database and a peak of its own
        for cost, row in pool.map(settle, sizes):
            costs.append(cost)
            print(row, flush=True)
        growth = ", then ".join(larger.times(smaller) for smaller, larger in pairwise(costs))
        print(f"\nTen times the parties take {growth} times as long.\n", flush=True)
        print(pool.submit(stream).result())


if __name__ == "__main__":
    main()
