"""Whether the database, the broker and the scheduler do their work. This watches processes, so it is in wall time."""

from datetime import timedelta

from django.conf import settings
from django.db import DatabaseError
from django.utils import timezone
from redis import Redis, RedisError

from portal import clock, schedule
from portal.models import Installation

OK = "ok"
LONGEST_LAG = timedelta(minutes=2)
_STARTED = timezone.now()


def scheduler_lag(site: Installation) -> timedelta:
    """Since the last tick. After a start, a worker gets the same time to come up."""
    if schedule.is_moving(site):
        return timedelta()
    return timezone.now() - max(site.ticked_at or _STARTED, _STARTED)


def broker_is_up() -> bool:
    try:
        with Redis.from_url(settings.REDIS_URL, socket_timeout=2, socket_connect_timeout=2) as broker:
            return bool(broker.ping())
    except (RedisError, ValueError):
        return False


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
    scheduler = OK if lag <= LONGEST_LAG else f"no tick for {lag.total_seconds():.0f} s"
    return {"database": OK, "scheduler": scheduler} | broker
