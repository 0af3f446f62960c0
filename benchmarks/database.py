"""A scratch database for a benchmark, and the measure that several of them share.

It is SQLite, or PostgreSQL where TEST_DATABASE_URL names a server. Import the portal's models inside `scratch()`.
"""

import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

# CPU time is steadier on a busy machine, but would leave out a database server's share.
TIMER = time.perf_counter if os.environ.get("TEST_DATABASE_URL") else time.process_time


@contextmanager
def scratch() -> Iterator[str]:
    """Sets Django up on an empty, migrated database, and gives the kind of database."""
    with tempfile.TemporaryDirectory() as folder:
        server = os.environ.get("TEST_DATABASE_URL", "")
        os.environ.update(
            DJANGO_SETTINGS_MODULE="portal.settings", LIKEVEKT_DATA_DIR=folder, DATABASE_URL=server, REDIS_URL=""
        )
        import django
        from django.db import connection
        from django_scopes import scopes_disabled

        django.setup()
        name = f"likevekt_bench_{os.getpid()}" if server else f"{folder}/likevekt.sqlite3"
        connection.settings_dict["TEST"]["NAME"] = name
        original = connection.settings_dict["NAME"]
        connection.creation.create_test_db(verbosity=0, autoclobber=True, serialize=False)
        try:
            with scopes_disabled():
                yield connection.display_name
        finally:
            connection.creation.destroy_test_db(original, verbosity=0)


def best_of(runs: int, work: Callable[[], object], timer: Callable[[], float] = time.perf_counter) -> float:
    """The least time in seconds. Each run is undone, so that all start from the same rows."""
    from django.db import transaction

    times = []
    for _ in range(runs):
        with transaction.atomic():
            started = timer()
            work()
            times.append(timer() - started)
            transaction.set_rollback(True)
    return min(times)


def peak_megabytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak // (2**20 if sys.platform == "darwin" else 2**10)


def cpu_seconds() -> float:
    """Of this process and its database session together. Wall time, where PostgreSQL's process cannot be seen."""
    from django.db import connection

    if connection.vendor != "postgresql":
        return time.process_time()
    connection.ensure_connection()
    session = Path(f"/proc/{connection.connection.info.backend_pid}")
    if not session.exists() or (session / "comm").read_text().strip() != "postgres":
        return time.perf_counter()
    return time.process_time() + int((session / "schedstat").read_text().split()[0]) / 1e9


class Cost(NamedTuple):
    seconds: float  # as `cpu_seconds` counts them
    queries: int


def cost_of(work: Callable[[], object]) -> Cost:
    from django.db import connection

    queries = 0

    def count(execute: Callable[..., Any], *arguments: Any) -> Any:
        nonlocal queries
        queries += 1
        return execute(*arguments)

    with connection.execute_wrapper(count):
        started = cpu_seconds()
        work()
        return Cost(cpu_seconds() - started, queries)
