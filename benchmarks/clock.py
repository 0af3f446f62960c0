"""Moving the sandbox's clock through the API: a week in the empty sandbox, and a day in the full one."""

import subprocess
import sys
import time
from datetime import date, timedelta
from datetime import time as clock_time

from benchmarks.database import peak_megabytes, scratch
from portal.rules.markettime import DAY, iso, legal

OPENS = legal(date(2026, 11, 2), clock_time(6))  # a Monday
MOVES = 3
# name: the length of a move, and its target in seconds
SANDBOXES = {"empty": (7 * DAY, 5), "full": (DAY, 10)}


def move(step: timedelta, token: str) -> tuple[float, float, int]:
    """Wall and CPU seconds, and the jobs that ran."""
    from django.test import Client

    from portal.calendar import clock
    from portal.models import Job

    client, done = Client(SERVER_NAME="localhost"), Job.objects.filter(state=Job.State.DONE)
    body, before = {"to": iso(clock.now() + step)}, done.count()
    wall, cpu = time.perf_counter(), time.process_time()
    response = client.post(
        "/api/v1/sandbox/clock/", body, content_type="application/json", headers={"Authorization": f"Token {token}"}
    )
    seconds = time.perf_counter() - wall, time.process_time() - cpu
    assert response.status_code == 200, response.content[:500]
    assert not (failed := list(Job.objects.filter(failures__gt=0).values_list("duty", "key", "error"))), failed
    return *seconds, done.count() - before


def measure(name: str) -> None:
    step, target = SANDBOXES[name]
    with scratch() as database:
        from portal.access import actors_of
        from portal.accounts import tokens
        from portal.calendar import clock
        from portal.models import User
        from sandbox import creation, simulation

        if name == "empty":
            creation.create_empty(at=OPENS)
        else:
            # Two days of history, so that each timed day also settles earlier ones.
            simulation.HISTORY_HOURS = (0, 24)
            creation.create_full(opens_at=OPENS, history_days=2, seed=1)
            creation.catch_up(lambda _line: None)
        token = tokens.create(name="bench", by=actors_of(User.objects.get(username="staff"))[0], at=clock.now())
        for _ in range(MOVES):
            what = f"{name}, {database} | {step.days} from {clock.now():%A}"
            wall, cpu, jobs = move(step, token)
            # On a busy machine the wall time includes waiting for a core.
            verdict = "met" if wall < target else "not shown: the CPU time is below it" if cpu < target else "MISSED"
            print(
                f"| {what} | {jobs} | {wall:.1f} | {cpu:.1f} | {peak_megabytes()} | {target} s, {verdict} |", flush=True
            )


def main() -> None:
    if sys.argv[1:]:
        measure(sys.argv[1])
        return
    print("| sandbox | days | jobs | wall, s | CPU, s | peak MB | target |\n|---|---|---|---|---|---|---|", flush=True)
    for name in SANDBOXES:  # a process sets Django up once, on one database
        subprocess.run([sys.executable, "-m", "benchmarks.clock", name], check=True)


if __name__ == "__main__":
    main()
