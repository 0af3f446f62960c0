"""The schedule is derived from the market clock and the database, and each piece is claimed by a unique key.

So running twice changes nothing, downtime is caught up in order, and daylight saving needs no cron entry. Celery beat,
the embedded scheduler and the sandbox's clock all drive these functions.
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from typing import Literal

from django.db import connection, transaction
from django.db.models import Q, QuerySet
from django.dispatch import Signal
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.calendar import clock, opening
from portal.messaging import alarms, notices
from portal.models import Installation, Job, Organisation
from portal.rules.markettime import day_of, label
from portal.rules.tsos import NORWAY
from portal.scheduling import liveness

log = logging.getLogger(__name__)

Queue = Literal["default", "realtime", "background"]
QUEUES: tuple[Queue, ...] = ("realtime", "default")  # Celery's. Background work is taken straight from the database
LONGEST_PAUSE_S = 600
# Planning looks this far back, for inputs that were not yet committed at the last tick.
OVERLAP = timedelta(minutes=1)
SIGN_OF_LIFE = timedelta(seconds=15)
DUTIES: dict[str, "Duty"] = {}
STORED = Signal()  # this process may have added a job

FAILED = gettext_noop("The scheduled job %(duty)s failed for %(key)s. It is being retried.")
MISSED = gettext_noop(
    "Scheduled %(duty)s jobs came too late to be of use, and were not run: %(count)s, due from %(first)s to %(last)s."
)
DIED = "Its process ended or lost the database. It may have been killed for want of memory"
OVERDUE = "It did not end within its lease"


class NotYet(Exception):
    """The job waits for something else, and is tried again at the next tick."""


@dataclass(frozen=True)
class Duty:
    """A kind of scheduled work. Both functions see every party's data; `run` must be harmless to repeat."""

    name: str
    # (since, until) to the key and due time of each piece due by `until`. Those due by `since` may be left out.
    plan: Callable[[datetime, datetime], Iterable[tuple[str, datetime]]]
    run: Callable[[str, datetime], object]  # (key, at)
    order: int = 50  # among pieces due at the same instant
    queue: Queue = "default"
    lease: timedelta = timedelta(minutes=5)  # after this, a claim counts as that of a worker that hangs
    pointless_after: timedelta | None = None
    # From a key to the last delivery day that the piece is for. There is no job for days before the TSO's first.
    delivers: Callable[[str], date] | None = None
    country: str = NORWAY  # the TSO whose staff see its jobs and hear of its failures
    only_tells: bool = False  # it sends word and changes nothing, so a sandbox's history can do without it


def key_day(key: str) -> date:
    """For keys that begin with a delivery day."""
    return date.fromisoformat(key[:10])


def key_quarter(key: str) -> date:
    return day_of(datetime.fromisoformat(key))


def register(duty: Duty) -> None:
    DUTIES[duty.name] = duty


def jobs_of(country: str) -> QuerySet[Job]:
    return Job.objects.filter(duty__in=[name for name, duty in DUTIES.items() if duty.country == country])


def add(duty: str, key: str, due_at: datetime) -> None:
    """For work that follows within minutes from other work, which planning would notice too late."""
    store([Job(duty=duty, key=key, due_at=due_at, order=DUTIES[duty].order)])


def store(jobs: list[Job]) -> None:
    Job.objects.bulk_create(jobs, ignore_conflicts=True)
    STORED.send(Job)


@scopes_disabled()
def find(since: datetime, until: datetime, *, silently: bool = False) -> list[Job]:
    """The work due by `until` that has no job yet."""
    first_day = cache(opening.first_day)
    due = {
        (duty.name, key): due_at
        for duty in DUTIES.values()
        if not (silently and duty.only_tells)
        for key, due_at in duty.plan(since, until)
        if due_at <= until and not (duty.delivers and duty.delivers(key) < first_day(duty.country))
    }
    alike = Job.objects.filter(duty__in={name for name, _key in due}, key__in={key for _name, key in due})
    known = set(alike.values_list("duty", "key"))
    return [
        Job(duty=name, key=key, due_at=due_at, order=DUTIES[name].order)
        for (name, key), due_at in due.items()
        if (name, key) not in known
    ]


def is_moving(site: Installation) -> bool:
    return site.move_expires is not None and site.move_expires > timezone.now()


def ready(until: datetime) -> QuerySet[Job]:
    """The jobs that may be claimed now, in the order in which they fell due."""
    return Job.objects.filter(_claimable(until), duty__in=DUTIES).order_by("due_at", "order", "pk")


def _claimable(until: datetime) -> Q:
    wall = timezone.now()
    free, rested = Q(claimed_until=None) | Q(claimed_until__lte=wall), Q(retry_at=None) | Q(retry_at__lte=wall)
    return Q(free, rested, state=Job.State.OPEN, due_at__lte=until)


def tick() -> list[Job]:
    """Plans what has fallen due, and gives the jobs that are ready."""
    site = clock.installation()
    if site is None or is_moving(site):
        return []
    at, wall = clock.time_of(site), timezone.now()
    if site.ticked_at is None or wall - site.ticked_at > SIGN_OF_LIFE:
        Installation.objects.update(ticked_at=wall)
    store(find(site.planned_until - OVERLAP, at))
    if at - site.planned_until >= OVERLAP:
        Installation.objects.filter(planned_until__lt=at).update(planned_until=at)
    _release_abandoned(at)
    return list(ready(at))


def _release_abandoned(at: datetime) -> None:
    claimed = list(Job.objects.filter(state=Job.State.OPEN, duty__in=DUTIES).exclude(claimed_until=None))
    dead = liveness.abandoned(liveness.Work.JOB, [job.pk for job in claimed])
    for job in claimed:
        if job.pk in dead:
            _failed(job, DIED, at, at_once=not job.failures)
        elif job.claimed_until and job.claimed_until <= timezone.now():
            _failed(job, OVERDUE, at, at_once=not job.failures)


def runner_died(queue: Queue) -> None:
    """SQLite cannot tell a dead process's claim, but there each queue has just one runner."""
    if connection.vendor == "sqlite":
        duties = [name for name, duty in DUTIES.items() if duty.queue == queue]
        for job in Job.objects.filter(state=Job.State.OPEN, duty__in=duties).exclude(claimed_until=None):
            _failed(job, DIED, clock.now(), at_once=not job.failures)


def run(job: Job, at: datetime) -> bool:
    """Claims and runs a job. True if it is finished."""
    with liveness.working_on(liveness.Work.JOB, job.pk):
        return _run(job, at)


def _run(job: Job, at: datetime) -> bool:
    duty, mine = DUTIES[job.duty], Job.objects.filter(pk=job.pk)
    if duty.pointless_after is not None and at - job.due_at > duty.pointless_after:
        return job.pk in _miss(duty, at - duty.pointless_after, at)
    if not mine.filter(_claimable(at)).update(claimed_until=timezone.now() + duty.lease):
        return False
    try:
        with scopes_disabled():
            duty.run(job.key, at)
    except NotYet:
        mine.update(claimed_until=None)
        return False
    except Exception as error:
        log.exception("%s failed for %s", job.duty, job.key)
        _failed(mine.get(), f"{type(error).__name__}: {error}", at)
        return False
    mine.update(state=Job.State.DONE, claimed_until=None)
    log.info("job done", extra={"duty": job.duty, "key": job.key, "late_s": round((at - job.due_at).total_seconds())})
    return True


@transaction.atomic
def _miss(duty: Duty, before: datetime, at: datetime) -> list[int]:
    """All of the duty's jobs that are too late, so that downtime gives staff one notice."""
    late = Job.objects.filter(_claimable(at), duty=duty.name, due_at__lt=before).order_by("due_at", "pk")
    missed = dict(late.select_for_update().values_list("pk", "due_at"))
    if missed:
        Job.objects.filter(pk__in=missed).update(state=Job.State.MISSED, claimed_until=None)
        times = {"first": label(min(missed.values())), "last": label(max(missed.values()))}
        _tell_staff(duty, "missed", MISSED, {"duty": duty.name, "count": len(missed), **times}, at)
    return list(missed)


@transaction.atomic
def _failed(job: Job, error: str, at: datetime, *, at_once: bool = False) -> None:
    """Nothing happens if the claim has changed since `job` was read."""
    failures = job.failures + 1
    retry_at = None if at_once else timezone.now() + timedelta(seconds=min(LONGEST_PAUSE_S, 2 ** min(failures, 10)))
    same = Job.objects.filter(pk=job.pk, state=Job.State.OPEN, claimed_until=job.claimed_until)
    if same.update(failures=failures, error=error[:2000], claimed_until=None, retry_at=retry_at) and failures == 1:
        _tell_staff(DUTIES[job.duty], "failed", FAILED, {"duty": job.duty, "key": job.key}, at)


def _tell_staff(duty: Duty, kind: str, message: str, args: dict[str, object], at: datetime) -> None:
    if duty.queue == "realtime":  # the control room must order by telephone meanwhile
        alarms.sound(f"job-{kind}", duty.name, message, args, at=at, url=reverse("jobs"), country=duty.country)
        return
    with scopes_disabled():
        for tso in Organisation.objects.filter(tso=None, country=duty.country):
            notices.notify(tso, message, args, kind=notices.Kind.JOB_FAILED, at=at, url=reverse("jobs"))
