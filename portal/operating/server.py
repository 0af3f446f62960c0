"""`serve`: a front process, the processes of each lane and, where there is no Celery, one for each queue of jobs."""

import os
import threading
from collections.abc import Callable
from functools import partial
from math import ceil
from wsgiref.types import WSGIApplication

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.db import connection
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.models import Intake, Job
from portal.operating import connections, processes, scheduler
from portal.operating.front import Front
from portal.operating.lanes import BULK_NICENESS, Lane
from portal.operating.processes import Part
from portal.operating.relay import Relay
from portal.rules.refusals import Refusal, Refused
from portal.scheduling import schedule

# The least that each lane works on at once. Every thread keeps a database connection.
WIDTHS = {Lane.ANSWERS: 4, Lane.PAGES: 8, Lane.CHANGES: 8, Lane.BULK: 2}
MOST_BY_DEFAULT = 16  # 64 connections, of the 100 that PostgreSQL allows by default


def usual_processes() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(max(cores, 2), MOST_BY_DEFAULT)


def _answer(lane: Lane, relay: Relay, application: WSGIApplication, threads: int) -> None:
    if lane == Lane.BULK:
        os.nice(BULK_NICENESS)
    pool = [threading.Thread(target=relay.answer_all, args=[application], daemon=True) for _ in range(threads)]
    for thread in pool:
        thread.start()
    while all(thread.is_alive() for thread in pool):
        pool[0].join(1)


def _clear_up() -> None:
    """On SQLite nothing else runs the schedule or takes bids, so these were left by a server that was stopped."""
    if connection.vendor == "sqlite":
        Job.objects.exclude(claimed_until=None).update(claimed_until=None)
        Intake.objects.all().delete()


def _part(
    name: str, run: Callable[[], object], *, drains: bool = False, after_death: Callable[[], object] | None = None
) -> Part:
    def child() -> None:
        processes.end_with_parent()
        run()

    return Part(name, child, drains, after_death)


def serve(*, host: str, port: int, announce: Callable[[str], None], per_lane: int | None = None) -> None:
    try:
        listeners = connections.listen(host, port)
    except (OSError, ValueError, OverflowError) as error:
        message = gettext_noop("Cannot listen on %(host)s:%(port)s: %(cause)s. Choose another --port")
        raise Refused(Refusal(message, {"host": host, "port": port, "cause": error})) from error
    address = f"http://{host}:{listeners[0].getsockname()[1]}"
    if settings.SITE_URL == "http://127.0.0.1:8000":  # the default: let links in mail follow --port
        settings.SITE_URL = address
    application, count = get_wsgi_application(), per_lane or usual_processes()
    reverse("home")  # loads every view, once for all processes
    relays = {lane: Relay() for lane in Lane}
    threads = {lane: ceil(width / count) for lane, width in WIDTHS.items()}
    front = Front(relays, {lane: threads[lane] * count for lane in Lane})
    parts = [_part("the front", partial(front.run, listeners), drains=True)]
    for lane in Lane:
        parts += [_part(lane, partial(_answer, lane, relays[lane], application, threads[lane]))] * count
    parts.append(_part("the watch on the scheduler", scheduler.keep_watching))
    if not settings.REDIS_URL:
        _clear_up()
        # A process for each queue, so that an auction or a night's settlement never delays an order.
        background: list[schedule.Queue] = ["background"] * scheduler.background_runners()
        for queue in [*schedule.QUEUES, *background]:
            run = partial(scheduler.keep_running, queue, threading.Event())
            parts.append(_part(f"the queue {queue}", run, after_death=partial(schedule.runner_died, queue)))
    processes.supervise(parts, lambda: announce(f"Likevekt is serving {address}/ (Ctrl-C stops it)"))
