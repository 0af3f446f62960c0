"""Beat and a Celery worker for each queue, so that long jobs never hold every process when an order is due."""

import os
from collections.abc import Iterable
from functools import partial

from celery.platforms import set_pdeathsig

from portal.celery import app
from portal.operating import processes, scheduler
from portal.operating.processes import Part
from portal.scheduling.schedule import Queue

# More than one beat is harmless, since jobs are claimed. The schedule is derived, so beat keeps no file.
BEAT = ["beat", "--scheduler=celery.beat.Scheduler"]


def _worker(queue: str, concurrency: int) -> list[str]:
    name = f"--hostname={queue}-{os.getpid()}@%h"
    return ["worker", f"--queues={queue}", name, f"--concurrency={concurrency}", "--without-gossip", "--without-mingle"]


def _celery(arguments: list[str]) -> None:
    set_pdeathsig("SIGTERM")
    app.start(["--quiet", *arguments, "--loglevel=WARNING"])


def _stand_by(queue: Queue) -> None:
    set_pdeathsig("SIGTERM")
    scheduler.keep_running(queue, processes.stop_event(), scheduler.StandIn().is_needed)


def _background() -> None:
    set_pdeathsig("SIGTERM")
    scheduler.keep_running("background", processes.stop_event())


def work(*, queues: Iterable[Queue], concurrency: int) -> None:
    """On SIGTERM or Ctrl-C, the jobs in hand are finished."""
    parts = [Part("beat", partial(_celery, BEAT))]
    for queue in dict.fromkeys(queues):
        parts.append(Part(f"the queue {queue}", partial(_celery, _worker(queue, concurrency))))
        parts.append(Part(f"the stand-in for {queue}", partial(_stand_by, queue)))
        if queue == "default":
            parts += [Part("background work", _background)] * scheduler.background_runners()
    processes.supervise(parts)
