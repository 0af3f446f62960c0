"""The front process of `serve`: notes when each request arrived, queues it in its lane, and relays it in its turn.

It runs none of the portal's own work, so nothing that a request does can hold it up.
"""

import logging
import socket
import threading
import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from wsgiref.types import StartResponse

from django.conf import settings
from django.db import connection
from django.http import parse_cookie

from portal.operating import connections, metrics, processes, relay, trouble
from portal.operating.lanes import HEAD_BYTES, READS, Lane, lane_of
from portal.operating.turns import Turns
from portal.scheduling import arrivals

log = logging.getLogger(__name__)

BEACON_S = 0.1
MOST_CALLERS = 20_000


@dataclass(eq=False)
class Ticket:
    channel: Any
    lane: Lane
    credential: str
    arrived: float = 0
    refusal: trouble.Trouble | None = None


class Front:
    def __init__(self, relays: Mapping[Lane, relay.Relay], widths: Mapping[Lane, int]) -> None:
        """`widths` are the requests that each lane works on at once."""
        self.relays, self.widths = relays, widths
        self.queues = {lane: Turns[Ticket](share=max(1, width // 2)) for lane, width in widths.items()}
        self.refused = Turns[Ticket](share=1)
        self.parties: dict[str, int] = {}  # by credential, as the answers have shown
        self.in_flight: dict[Ticket, None] = {}  # those that may change something, oldest first
        self.lock, self.current = threading.Lock(), threading.local()

    def run(self, listeners: Sequence[socket.socket]) -> None:
        stop = processes.stop_event()
        for queue in [self.refused, *(self.queues[lane] for lane, width in self.widths.items() for _ in range(width))]:
            threading.Thread(target=self._take_turns, args=[queue], daemon=True).start()
        threading.Thread(target=self._show_progress, daemon=True).start()
        connections.run(listeners, self._application, self, stop)

    def add_task(self, channel: Any) -> None:
        """Waitress calls it when a whole request has come."""
        request = channel.requests[0]
        ticket = Ticket(channel, _lane(request), _credential(request.headers) or channel.addr[0])
        queue, caller = self.queues[ticket.lane], self._caller(ticket)
        if getattr(request, "unstored", False):
            queue, ticket.refusal = self.refused, trouble.DISK_FULL
        elif queue.is_full(caller):
            queue, ticket.refusal = self.refused, trouble.TOO_MANY
        with self.lock:
            ticket.arrived = time.time()
            if not request.error and request.command.upper() not in READS:
                self.in_flight[ticket] = None
        queue.put(caller, ticket)

    def _caller(self, ticket: Ticket) -> Hashable:
        # All of a TSO's staff are one party, and one person's slow pages must not stop the others'.
        return (
            ticket.credential if ticket.lane == Lane.PAGES else self.parties.get(ticket.credential, ticket.credential)
        )

    def _take_turns(self, queue: Turns[Ticket]) -> None:
        while True:
            with queue.next() as ticket:
                self.current.ticket = ticket
                try:
                    ticket.channel.service()
                except Exception:
                    log.exception("A connection failed")
                with self.lock:
                    self.in_flight.pop(ticket, None)

    def _application(self, environ: dict[str, Any], start_response: StartResponse) -> Iterator[bytes]:
        ticket: Ticket = self.current.ticket
        if ticket.refusal:
            yield ticket.refusal.send(environ, start_response)
            return
        environ |= {relay.ARRIVED: ticket.arrived, relay.LANE: ticket.lane}
        if environ["PATH_INFO"] == metrics.PATH:
            environ[relay.TIMINGS] = list(metrics.REQUESTS.collect())
        head = None
        try:
            with self.relays[ticket.lane].ask(environ) as (head, chunks):
                self._note(ticket, head)
                start_response(head.status, head.headers)
                yield from chunks
        except (EOFError, OSError):
            if head:  # the client must see that the answer broke off
                raise
            metrics.observe("", trouble.CUT_OFF.status, time.time() - ticket.arrived)
            yield trouble.CUT_OFF.send(environ, start_response)

    def _note(self, ticket: Ticket, head: relay.Head) -> None:
        if head.subject is not None:
            metrics.observe(head.subject, int(head.status[:3]), time.time() - ticket.arrived)
        if head.party is not None:
            if len(self.parties) >= MOST_CALLERS:
                self.parties = {}
            self.parties[ticket.credential] = head.party

    def _progress(self) -> dict[arrivals.Kind, float]:
        with self.lock:
            now, tickets = time.time(), list(self.in_flight)
        tickets = [ticket for ticket in tickets if ticket.arrived > now - arrivals.LONGEST_WAIT_S]
        return {
            arrivals.Kind.ANY: next((ticket.arrived for ticket in tickets), now),
            arrivals.Kind.ANSWER: next((ticket.arrived for ticket in tickets if ticket.lane == Lane.ANSWERS), now),
        }

    def _show_progress(self) -> None:
        beacon = arrivals.Beacon()
        while True:
            try:
                beacon.show(self._progress())
            except Exception:  # the database is away, which the requests report
                connection.close()
            time.sleep(BEACON_S)


def _lane(request: Any) -> Lane:
    if request.error:
        return Lane.PAGES
    body = request.get_body_stream()
    head = body.read(HEAD_BYTES)
    body.seek(0)
    size = len(request.body_rcv) if request.body_rcv is not None else 0
    return lane_of(request.command.upper(), request.path, request.query or "", size, head)


def _credential(headers: Mapping[str, str]) -> str:
    session = parse_cookie(headers.get("COOKIE", "")).get(settings.SESSION_COOKIE_NAME, "")
    return (headers.get("AUTHORIZATION") or session)[:200]
