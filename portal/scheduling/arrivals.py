"""How far each `serve` has got: the wall time before which all that reached it has been dealt with.

A request that waits for its turn has not touched the database yet, so only its server knows of it. On PostgreSQL a
server shows the time as the key of an advisory lock, which ends with its session. SQLite has one server, which uses
shared memory, since a long import would block any write.
"""

import time
from enum import IntEnum
from multiprocessing.sharedctypes import RawArray

from django.db import connection

from portal.scheduling import liveness

# A request or a server that hangs for longer is no longer waited for.
LONGEST_WAIT_S = 600
_TIME_BITS = 48  # of a lock's key, for milliseconds; the kind stands above them
_TAG = 0x4C00


class Kind(IntEnum):
    ANY = 0
    ANSWER = 1


_shared = RawArray("d", len(Kind))


class Beacon:
    """For one thread of a server."""

    def __init__(self) -> None:
        self.keys: list[int] = []

    def show(self, times: dict[Kind, float]) -> None:
        if connection.vendor != "postgresql":
            _shared[:] = [times[kind] for kind in Kind]
            return
        keys = [(_TAG + kind) << _TIME_BITS | int(times[kind] * 1000) for kind in Kind]
        old, self.keys = self.keys, []
        # The new before the old, so that a reader always finds one.
        calls = ["pg_advisory_lock_shared(%s)"] * len(keys) + ["pg_advisory_unlock_shared(%s)"] * len(old)
        connection.cursor().execute(f"SELECT {', '.join(calls)}", keys + old)
        self.keys = keys


def are_done(kind: Kind, *, before: float) -> bool:
    """Whether every server has dealt with the requests that reached it before this wall time."""
    if connection.vendor == "postgresql":
        keys = [divmod(key, 1 << _TIME_BITS) for key in liveness.long_keys()]
        times = [milliseconds / 1000 for tag, milliseconds in keys if tag == _TAG + kind]
    else:
        times = [_shared[kind]]
    return not any(time.time() - LONGEST_WAIT_S < shown < before for shown in times)
