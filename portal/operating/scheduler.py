"""Runs a queue straight from the database: in `serve` where there is no Celery, and in `worker` while it is away."""

import logging
import os
import threading
import time
from collections.abc import Callable
from datetime import datetime, timedelta

from django.conf import settings
from django.core.cache import cache
from django.db import close_old_connections, connection, transaction
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.background import tasks
from portal.calendar import clock
from portal.mail import services as mail
from portal.messaging import alarms, notices
from portal.models import Alarm, Installation, Organisation
from portal.operating import lanes, readiness
from portal.scheduling import schedule

log = logging.getLogger(__name__)

SILENCE = 2 * schedule.SIGN_OF_LIFE + timedelta(seconds=5)
OVERLAP_S = 120  # Celery takes its time to reconnect, and both may run, since jobs are claimed
BACKGROUND_POLL_S = 0.5  # someone is watching
OUTAGE = "broker-outage"
BROKER_LOST = gettext_noop("Redis cannot be used. Orders, heartbeats and other scheduled work go on without it")
STOPPED = gettext_noop("The scheduler has stopped. No orders or heartbeats leave until it runs again")
BROKER_BACK = gettext_noop("Redis works again")


def background_runners() -> int:
    """SQLite has one writer, and knows a dead runner's job only by its queue."""
    return 1 if connection.vendor == "sqlite" else 2


def run_queue(queue: schedule.Queue) -> None:
    for job in schedule.ready(clock.now()).filter(duty=tasks.DUTY) if queue == "background" else schedule.tick():
        if schedule.DUTIES[job.duty].queue == queue:
            schedule.run(job, clock.now())


def keep_running(queue: schedule.Queue, stop: threading.Event, is_needed: Callable[[], bool] = lambda: True) -> None:
    if queue == "background":
        os.nice(lanes.BULK_NICENESS)
    while not stop.wait(BACKGROUND_POLL_S if queue == "background" else settings.TICK_SECONDS):
        try:
            close_old_connections()
            if is_needed():
                run_queue(queue)
        except Exception:
            log.exception("The %s tick failed", queue)


@scopes_disabled()
def has_stopped(site: Installation | None, at: datetime) -> bool:
    """If so it sounds the alarm, since a scheduler that has stopped cannot say so itself."""
    if not (site and (site.ticked_at or not site.sandbox) and readiness.scheduler_lag(site) > readiness.LONGEST_LAG):
        return False
    if not Alarm.objects.filter(kind="scheduler", key=(key := str(site.ticked_at))).exists():
        alarms.sound("scheduler", key, STOPPED, {}, at=at, url=reverse("jobs"))
    return True


def watch() -> None:
    """Mail is a scheduled job too, so it is sent from here meanwhile."""
    site = clock.installation()
    if has_stopped(site, at := clock.time_of(site)):
        mail.send("", at)


def keep_watching() -> None:
    while True:
        time.sleep(schedule.SIGN_OF_LIFE.total_seconds())
        try:
            watch()
        except Exception:
            log.exception("The scheduler could not be watched")
        connection.close()


class StandIn:
    """Steps in when Redis fails, or when Celery has stopped ticking for any other reason."""

    def __init__(self) -> None:
        self.until = 0.0

    def is_needed(self) -> bool:
        site, broker_is_up = clock.installation(), readiness.broker_is_up()
        if site is None:
            return False
        if not broker_is_up or readiness.scheduler_lag(site) > SILENCE + timedelta(seconds=settings.TICK_SECONDS):
            self.until = time.monotonic() + OVERLAP_S
        if broker_is_up == cache.has_key(OUTAGE):
            _tell_staff(broker_is_up)
        return time.monotonic() < self.until


@transaction.atomic
@scopes_disabled()
def _tell_staff(broker_is_up: bool) -> None:
    """Once, however many stand in."""
    if cache.delete(OUTAGE) if broker_is_up else cache.add(OUTAGE, True, timeout=None):
        for tso in Organisation.objects.filter(tso=None):
            notices.notify(
                tso,
                BROKER_BACK if broker_is_up else BROKER_LOST,
                kind=notices.Kind.BROKER,
                at=clock.now(),
                url=reverse("jobs"),
            )
