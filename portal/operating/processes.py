"""Keeps the processes of `serve` or `worker` running. The parent does nothing else, so it is safe to fork."""

import gc
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.sharedctypes import RawArray
from typing import NoReturn

from django.db import connections

log = logging.getLogger(__name__)

RESTART_PAUSE_S = 1
STOPS = {signal.SIGINT, signal.SIGTERM}
MOST_PARTS = 1024
_pids = RawArray("q", MOST_PARTS)


@dataclass(frozen=True)
class Part:
    name: str
    run: Callable[[], object]
    drains: bool = True  # it gets SIGTERM and ends by itself; the others are killed when those have ended
    after_death: Callable[[], object] | None = None  # runs first in the process that replaces one


def family() -> list[int]:
    """The ids of the processes that work together with this one."""
    return [pid for pid in _pids if pid] or [os.getpid()]


def end_with_parent() -> None:
    parent = os.getppid()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def stop_event() -> threading.Event:
    """It is set by SIGTERM or Ctrl-C."""
    stop = threading.Event()
    for number in STOPS:
        signal.signal(number, lambda *_: stop.set())
    return stop


def _become(part: Part, again: bool) -> NoReturn:
    try:
        for stop in STOPS:
            signal.signal(stop, signal.SIG_DFL if part.drains else signal.SIG_IGN)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPS)
        if again and part.after_death:
            part.after_death()
        part.run()
    except Exception:
        log.exception("The process for %s failed", part.name)
    finally:
        os._exit(0)


def supervise(parts: Sequence[Part], started: Callable[[], object] = lambda: None) -> None:
    """Starts again any part that dies, until SIGTERM or Ctrl-C."""
    running: dict[int, int] = {}
    stopping = False

    def start(place: int, again: bool) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)  # or a stop could miss the new process
        if not stopping:
            _pids[place] = os.fork() or _become(parts[place], again)
            running[_pids[place]] = place
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPS)

    def send(number: int) -> None:
        for pid in running:
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True
        send(signal.SIGTERM)

    connections.close_all()
    gc.freeze()  # or the first collection in each child copies all the memory that they share
    for number in STOPS:
        signal.signal(number, stop)
    for place in range(len(parts)):
        start(place, again=False)
    started()
    while running:
        if stopping and not any(parts[place].drains for place in running.values()):
            send(signal.SIGKILL)
        ended = running.pop(os.wait()[0], None)
        if ended is not None and not stopping:
            log.error("The process for %s ended, and is started again", parts[ended].name)
            time.sleep(RESTART_PAUSE_S)
            start(ended, again=True)
