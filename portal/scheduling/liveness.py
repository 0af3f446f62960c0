"""Tells work in progress from what a dead process left behind, without waiting for its lease to run out.

PostgreSQL drops a session's advisory locks when the session ends. SQLite has one server, which clears up as it starts.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

from django.db import DatabaseError, InterfaceError, connection

_KEYS = 2**31
_LOCKS = """
    FROM pg_locks
    WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""


class Work(IntEnum):
    JOB = 7001
    INTAKE = 7002
    ANSWERING = 7003


@contextmanager
def working_on(work: Work, pk: int) -> Iterator[None]:
    """Enter it before others can see the claim or the marker. The lock is shared, so it never waits."""
    if connection.vendor != "postgresql":
        yield
        return
    key = [int(work), pk % _KEYS]
    connection.cursor().execute("SELECT pg_advisory_lock_shared(%s, %s)", key)
    try:
        yield
    finally:
        with suppress(DatabaseError, InterfaceError):  # a lost session has dropped it already
            connection.cursor().execute("SELECT pg_advisory_unlock_shared(%s, %s)", key)


def abandoned(work: Work, pks: list[int]) -> list[int]:
    """Those that no living process works on. Read the claims or markers first, then ask."""
    if not pks or connection.vendor != "postgresql":
        return []
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT objid {_LOCKS} AND objsubid = 2 AND classid = %s", [int(work)])
        held = {key for (key,) in cursor.fetchall()}
    return [pk for pk in pks if pk % _KEYS not in held]


def long_keys() -> list[int]:
    """Those of PostgreSQL's advisory locks that were taken with one 64-bit key."""
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT classid::bigint << 32 | objid::bigint {_LOCKS} AND objsubid = 1")
        return [key for (key,) in cursor.fetchall()]


def take_turn(work: Work, pk: int) -> None:
    """Until the transaction ends. It locks no row, so it waits for no other kind of work."""
    if connection.vendor == "postgresql":
        connection.cursor().execute("SELECT pg_advisory_xact_lock(%s, %s)", [int(work), pk % _KEYS])
