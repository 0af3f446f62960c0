"""Moves a sandbox's clock, and runs everything that falls due on the way at its own time."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.db import connection
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_noop
from kombu.exceptions import OperationalError

from portal.calendar import clock
from portal.celery import app
from portal.models import Installation, Job
from portal.rules.markettime import DAY, HOUR, QUARTER, floor, label
from portal.rules.refusals import Refusal, Refused
from portal.scheduling import schedule

LONGEST_MOVE = 400 * DAY
LEASE = timedelta(seconds=60)
POLL_S = 0.05
# For each database: what a move sets, and what sets it back. SQLite also waits for the disk at each checkpoint.
HURRY = {
    "sqlite": [
        ("PRAGMA synchronous=NORMAL", "PRAGMA synchronous=FULL"),
        ("PRAGMA wal_autocheckpoint=10000", "PRAGMA wal_autocheckpoint=1000"),
    ],
    "postgresql": [("SET synchronous_commit TO off", "RESET synchronous_commit")],
}

Progress = Callable[[datetime], None]


def move(
    to: datetime, *, here: bool = False, progress: Progress | None = None, silent_until: datetime | None = None
) -> None:
    """Returns when everything due has run. With Celery that happens on a worker, unless `here` is set."""
    to = to.astimezone(UTC)
    running = _begin(to)
    if here or not settings.REDIS_URL:
        travel(to, running=running, progress=progress, silent_until=silent_until)
        return
    try:
        app.send_task("sandbox.tasks.travel", kwargs={"to": to.isoformat(), "running": running}, expires=LEASE.seconds)
    except OperationalError:  # Redis is away
        travel(to, running=running, progress=progress)
        return
    while schedule.is_moving(Installation.objects.get()):
        time.sleep(POLL_S)
    if clock.now() < to:
        _end(running)
        raise Refused(Refusal(gettext_noop("No worker finished moving the clock. Is `likevekt worker` running?")))


def _begin(to: datetime) -> bool:
    """Holds the clock and takes the lease. True if the clock was running."""
    site = Installation.objects.get(sandbox=True)
    now, wall = clock.time_of(site), timezone.now()
    if to < now:
        message = gettext_noop("The clock only moves forward, and it shows %(now)s")
        raise Refused(Refusal(message, {"now": label(now)}, column="to"))
    if to - now > LONGEST_MOVE:
        message = gettext_noop("The clock moves at most %(days)s days at a time")
        raise Refused(Refusal(message, {"days": LONGEST_MOVE.days}, column="to"))
    free = Installation.objects.filter(Q(move_expires=None) | Q(move_expires__lte=wall), market_time=site.market_time)
    if not free.update(market_time=now, running_since=None, moving_to=to, move_expires=wall + LEASE):
        raise Refused(Refusal(gettext_noop("Someone else is moving the clock. Try again when it has stopped")))
    return site.running_since is not None


def _end(running: bool) -> None:
    Installation.objects.update(moving_to=None, move_expires=None, running_since=timezone.now() if running else None)


def travel(
    to: datetime, *, running: bool, progress: Progress | None = None, silent_until: datetime | None = None
) -> None:
    site = Installation.objects.get(sandbox=True)
    if site.moving_to != to:  # a message that was delivered twice, or too late
        return
    now, since, reach = clock.time_of(site), site.planned_until - schedule.OVERLAP, DAY
    try:
        with _without_waiting_for_the_disk():
            while True:
                # Skip the quiet time, then take one hour: what happens in it decides what is due after it.
                horizon = min(to, now + reach)
                found = schedule.find(since, horizon, silently=silent_until is not None and now < silent_until)
                first = min((job.due_at for job in found), default=horizon)
                end = min(horizon, max(first, now) + HOUR)
                schedule.store(due := [job for job in found if job.due_at <= end])
                finished = _run_until(end, now)
                # While every quarter has work, planning a whole day ahead would be wasted.
                busy = len({floor(job.due_at, QUARTER) for job in due}) >= HOUR // QUARTER
                reach = HOUR + QUARTER if busy else DAY
                since, now = max(since, end - HOUR), end
                Installation.objects.update(market_time=now, planned_until=since, move_expires=timezone.now() + LEASE)
                if progress:
                    progress(now)
                if now == to and not finished:
                    break
    finally:
        _end(running)


def _run_until(end: datetime, now: datetime) -> bool:
    """True if any job was finished."""
    patience = timezone.now() + LEASE / 2
    open_jobs = Job.objects.filter(state=Job.State.OPEN)
    while (wall := timezone.now()) < patience and open_jobs.filter(claimed_until__gt=wall).exists():
        time.sleep(POLL_S)  # a tick began it before the move
    finished = False
    for job in _in_turn(end):
        now = max(now, job.due_at)
        Installation.objects.update(market_time=now, move_expires=timezone.now() + schedule.DUTIES[job.duty].lease)
        finished |= schedule.run(job, now)
    return finished


def _in_turn(end: datetime) -> Iterator[Job]:
    """Each ready job once. The queue is read again when it is empty, or when a job has added another."""
    given, added = set[int](), threading.Event()

    def note(**_: object) -> None:
        added.set()

    schedule.STORED.connect(note)
    try:
        while queue := [job for job in schedule.ready(end) if job.pk not in given]:
            for job in queue:
                given.add(job.pk)
                yield job
                if added.is_set():
                    break
            added.clear()
    finally:
        schedule.STORED.disconnect(note)


@contextmanager
def _without_waiting_for_the_disk() -> Iterator[None]:
    """A move makes thousands of commits. A power cut may then lose the last ones, which the schedule redoes."""
    if connection.in_atomic_block:
        yield
        return
    for hurried, _usual in HURRY[connection.vendor]:
        connection.cursor().execute(hurried)
    try:
        yield
    finally:
        for _hurried, usual in HURRY[connection.vendor]:
            connection.cursor().execute(usual)
