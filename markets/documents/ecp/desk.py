"""The threads of `likevekt ecp` that use the database. None of them touches the connection, or waits for another."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from queue import SimpleQueue

from django.db import InterfaceError, OperationalError, connection
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from markets.documents import services
from markets.documents.ecp import health, inbound, outbound
from markets.documents.ecp.rules import Arrival, Departure, Queues, Status
from portal.calendar import clock
from portal.operating import lanes
from portal.rules.refusals import Refusal, Refused
from portal.scheduling import arrivals, intake
from portal.text.wording import describe

log = logging.getLogger(__name__)

POLL_S = 0.2
RETRY_S = 1
ANSWERS, BIDS, REPORTS = LANES = "answers", "bids", "reports"


class Desk:
    """An answer never waits behind bids, and a gate waits for whatever arrived before it, as in `serve`."""

    def __init__(self, queues: Queues, sender_property: str) -> None:
        self.queues, self.sender_property = queues, sender_property
        self.done: SimpleQueue[int] = SimpleQueue()  # arrivals that have been committed
        self.departures: SimpleQueue[list[Departure]] = SimpleQueue()
        self.wanted = threading.Event()  # the connection is ready for more departures
        self.reconnected = threading.Event()
        self.trouble = "Connecting"
        self._lanes: dict[str, SimpleQueue[Callable[[], None]]] = {lane: SimpleQueue() for lane in LANES}
        self._waiting: dict[int, tuple[str, float]] = {}
        self._lock, self._numbers = threading.Lock(), count()
        self._beacon, self._reported = arrivals.Beacon(), ("", 0.0)

    def start(self) -> None:
        loops = [partial(self._work, lane) for lane in self._lanes.values()]
        for loop in (*loops, partial(_keep, self._dispatch), partial(_keep, self._show_progress)):
            threading.Thread(target=loop, daemon=True).start()

    def receive(self, arrival: Arrival) -> int:
        """Gives the number that `done` will name."""
        is_answer = len(arrival.body) <= lanes.LARGEST_ANSWER_BYTES and services.is_answer(arrival.body)
        lane = REPORTS if arrival.queue != self.queues.inbox else ANSWERS if is_answer else BIDS
        with self._lock:  # so that no progress is shown between reading the time and listing it
            number = next(self._numbers)
            self._waiting[number] = lane, time.time()
        self._lanes[lane].put(partial(self._take, number, arrival))
        return number

    def settled(self, ours: str, status: Status, text: str = "") -> None:
        """The broker's word on a departure."""
        self._lanes[REPORTS].put(lambda: outbound.record(ours, status, text, at=clock.now()))

    def _work(self, lane: SimpleQueue[Callable[[], None]]) -> None:
        while True:
            task = lane.get()
            while not _attempt(task):
                time.sleep(RETRY_S)

    def _take(self, number: int, arrival: Arrival) -> None:
        sender, reason = arrival.properties.get(self.sender_property, ""), ""
        intake.ARRIVED.set(self._waiting[number][1])
        try:
            if not arrival.is_readable:
                raise Refused(Refusal(gettext_noop("It is not an AMQP message with a document in it")))
            if arrival.queue == self.queues.inbox:
                message_type = arrival.properties.get(self.queues.type_property, "")
                inbound.take_document(arrival, sender=sender, message_type=message_type)
            else:
                inbound.take_report(arrival, at=clock.now())
        except Refused as refused:
            reason = "; ".join(map(describe, refused.refusals))
        except (OperationalError, InterfaceError):  # the database's fault and not the message's, so it is tried again
            raise
        except Exception as error:
            log.exception("A message on %s could not be handled", arrival.queue)
            reason = f"The portal failed on it ({type(error).__name__})"
        if reason:
            inbound.set_aside(arrival, sender=sender, reason=reason, at=clock.now())
        with self._lock:
            del self._waiting[number]
        self.done.put(number)

    def _dispatch(self) -> None:
        """While the broker is away, documents stay in the mailboxes, where they can be fetched."""
        if self.wanted.is_set():
            if self.reconnected.is_set():
                outbound.release()
                self.reconnected.clear()
            outbound.collect()
            if departures := outbound.claim(at=clock.now()):
                self.wanted.clear()
                self.departures.put(departures)
        trouble, (said, when) = self.trouble, self._reported
        if trouble != said or time.time() - when > health.SIGN_OF_LIFE.total_seconds():
            health.report(trouble, at=clock.now())
            self._reported = trouble, time.time()

    def _show_progress(self) -> None:
        with self._lock:
            now, waiting = time.time(), list(self._waiting.values())
        self._beacon.show(
            {
                kind: min((wall for lane, wall in waiting if lane in its), default=now)
                for kind, its in ((arrivals.Kind.ANY, (ANSWERS, BIDS)), (arrivals.Kind.ANSWER, (ANSWERS,)))
            }
        )


def _attempt(task: Callable[[], None]) -> bool:
    try:
        with scopes_disabled():
            task()
    except Exception as error:
        log.error("ECP work failed, and is tried again: %s", error, exc_info=not isinstance(error, OperationalError))
        connection.close()
        return False
    return True


def _keep(task: Callable[[], None]) -> None:
    while True:
        time.sleep(POLL_S if _attempt(task) else RETRY_S)
