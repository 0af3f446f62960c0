"""Whether the database, the broker and the scheduler do their work. This watches processes, so it is in wall time."""

import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import uuid4

from django.conf import settings
from django.db import DatabaseError, connection
from django.utils import timezone
from prometheus_client import Metric
from redis import Redis, RedisError

from portal.calendar import clock
from portal.models import Installation
from portal.operating import trouble
from portal.scheduling import schedule

OK = "ok"
LONGEST_LAG = timedelta(minutes=2)
LEAST_FREE_BYTES = 256 * 1024
_CACHE = settings.CACHES["default"]["LOCATION"]
_FILLING = secrets.token_hex(16 * 1024)  # more than fits in a page that is partly free
_STARTED = timezone.now()


class Watched(NamedTuple):
    """Something that the portal can serve without."""

    state: Callable[[], str | None]  # None where it is not in use
    gauges: Callable[[datetime], Iterable[Metric]] = lambda now: ()


WATCHED: dict[str, Watched] = {}


def scheduler_lag(site: Installation) -> timedelta:
    """Since the last tick. After a start, a worker gets the same time to come up."""
    if schedule.is_moving(site):
        return timedelta()
    return timezone.now() - max(site.ticked_at or _STARTED, _STARTED)


def broker_is_up() -> bool:
    """It must take a write, which one that is out of memory or a mere replica does not."""
    key = f"{settings.CELERY_BROKER_TRANSPORT_OPTIONS['global_keyprefix']}probe"
    try:
        with Redis.from_url(settings.REDIS_URL, socket_timeout=2, socket_connect_timeout=2, retry=None) as broker:
            return bool(broker.set(key, 1, ex=10))
    except (RedisError, ValueError):
        return False


def _disk_is_full(*, probe: bool) -> bool:
    """A tick writes, so a write is only tried when the ticks have stopped."""
    if connection.vendor == "sqlite" and shutil.disk_usage(settings.DATA_DIR).free < LEAST_FREE_BYTES:
        return True
    if not probe:
        return False
    try:
        with _impatient(), connection.cursor() as cursor:
            # Straight to the table: the cache itself hides a write that fails.
            cursor.execute(f"INSERT INTO {_CACHE} VALUES (%s, %s, %s)", [key := uuid4().hex, _FILLING, _STARTED])
            cursor.execute(f"DELETE FROM {_CACHE} WHERE cache_key = %s", [key])
    except DatabaseError as error:
        return trouble.behind(error) == trouble.DISK_FULL
    return False


@contextmanager
def _impatient() -> Iterator[None]:
    """SQLite would otherwise wait for a long import."""
    if connection.vendor != "sqlite":
        yield
        return
    connection.cursor().execute("PRAGMA busy_timeout = 200")
    try:
        yield
    finally:
        connection.cursor().execute(f"PRAGMA busy_timeout = {connection.settings_dict['OPTIONS']['timeout'] * 1000}")


def watched() -> dict[str, str]:
    return {name: state for name, part in WATCHED.items() if (state := part.state())}


def checks() -> dict[str, str]:
    """Each part's state, in words that a stranger may read."""
    broker = {"broker": OK if broker_is_up() else "unreachable"} if settings.REDIS_URL else {}
    try:
        site = clock.installation()
    except DatabaseError:
        return {"database": "unreachable"} | broker
    if site is None:
        return {"database": "not installed"} | broker
    lag = scheduler_lag(site)
    if _disk_is_full(probe=site.ticked_at is None or timezone.now() - site.ticked_at > 2 * schedule.SIGN_OF_LIFE):
        return {"database": "disk full"} | broker
    scheduler = OK if lag <= LONGEST_LAG else f"no tick for {lag.total_seconds():.0f} s"
    return {"database": OK, "scheduler": scheduler} | broker
