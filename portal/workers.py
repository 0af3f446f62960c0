"""Beat and a Celery worker for each queue, so that long jobs never hold every process when an order is due."""

import logging
import os
import signal
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NoReturn

from celery.platforms import set_pdeathsig

from portal.celery import app

log = logging.getLogger(__name__)

# More than one beat is harmless, since jobs are claimed. The schedule is derived, so beat keeps no file.
BEAT = ["beat", "--scheduler=celery.beat.Scheduler"]
RESTART_PAUSE_S = 1
STOPS = {signal.SIGINT, signal.SIGTERM}


def _worker(queue: str, concurrency: int) -> list[str]:
    name = f"--hostname={queue}-{os.getpid()}@%h"
    return ["worker", f"--queues={queue}", name, f"--concurrency={concurrency}", "--without-gossip", "--without-mingle"]


def _become(arguments: list[str]) -> NoReturn:
    try:
        for stop in STOPS:
            signal.signal(stop, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPS)
        set_pdeathsig("SIGTERM")
        app.start(["--quiet", *arguments, "--loglevel=WARNING"])
    except Exception:
        log.exception("Celery's %s failed", arguments[0])
    finally:
        os._exit(0)


def supervise(*, queues: Iterable[str], concurrency: int) -> None:
    """Starts again any part that dies. On SIGTERM or Ctrl-C, the jobs in hand are finished."""
    running: dict[int, list[str]] = {}
    stopping = False

    def start(arguments: list[str]) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)  # or a stop could miss the new process
        if not stopping:
            running[os.fork() or _become(arguments)] = arguments
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPS)

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True
        for pid in running:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)

    for number in STOPS:
        signal.signal(number, stop)
    for arguments in [BEAT, *(_worker(queue, concurrency) for queue in dict.fromkeys(queues))]:
        start(arguments)
    while running:
        ended = running.pop(os.wait()[0], None)
        if ended and not stopping:
            log.error("Celery's %s ended, and is started again", " ".join(ended[:2]))
            time.sleep(RESTART_PAUSE_S)
            start(ended)
