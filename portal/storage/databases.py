"""What each kind of database is told when a connection opens."""

import sqlite3
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache, lru_cache
from pathlib import Path
from typing import Any


def prepare(connection: Any, **_: Any) -> None:
    if connection.vendor == "postgresql":
        # On large tables, it would spend up to seconds compiling a page's query, and read a whole table with
        # several workers where one index lookup is quicker.
        connection.connection.execute("SET jit = off; SET parallel_setup_cost = 100000")
        connection.connection.adapters.register_loader("timestamptz", _instant_loader())
    elif connection.vendor == "sqlite":
        sqlite3.register_converter("datetime", _instant)  # here, since Django registers its own as it loads
        _keep_private(connection.settings_dict["NAME"])


def _keep_private(database: Path | str) -> None:
    """The folder may be open to others. SQLite gives the files that it adds later the database's own mode."""
    for suffix in ("", "-wal", "-shm"):
        with suppress(FileNotFoundError, PermissionError):
            Path(f"{database}{suffix}").chmod(0o600)


@lru_cache(maxsize=4096)
def _instant(stored: bytes) -> datetime:
    """Both databases give text, and rows repeat a day's 96 quarters. Django would parse and convert each one anew."""
    read = datetime.fromisoformat(stored.decode())
    return read.astimezone(UTC) if read.tzinfo else read.replace(tzinfo=UTC)


@cache
def _instant_loader() -> Any:
    from psycopg.adapt import Loader  # here, since SQLite starts sooner without it

    class InstantLoader(Loader):
        timezone = UTC  # without it, Django puts its own loader back

        def load(self, data: Any) -> datetime:
            return _instant(bytes(data))

    return InstantLoader
