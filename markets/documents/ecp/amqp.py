"""The AMQP 1.0 connection. Proton's objects are not safe between threads, so they all stay in this one."""

import gc
import logging
import os
import ssl
import time
from typing import Any
from urllib.parse import unquote, urlsplit

import proton
from proton.reactor import Container

from markets.documents.ecp.desk import Desk
from markets.documents.ecp.outbound import LEASE
from markets.documents.ecp.rules import Arrival, Status
from markets.documents.rules.elements import clean

log = logging.getLogger(__name__)

WINDOW = 1000  # messages in hand from each queue; an answer behind more bids than this waits in the broker
IDLE_S = 20  # a broker that is silent for so long counts as gone
TURN_S = 0.05
PAUSES_S = (0.5, 1, 2, 5)


def keep_connected(url: str, desk: Desk) -> None:
    failures, said = 0, ""
    while True:
        line = Line(url, desk)
        desk.trouble = line.run()
        desk.wanted.clear()
        if line.worked:
            failures, said = 0, ""
        if desk.trouble != said:
            log.warning("ECP is not connected, and keeps trying: %s", said := desk.trouble)
        del line
        gc.collect()  # or another thread might free Proton's objects
        time.sleep(PAUSES_S[min(failures, len(PAUSES_S) - 1)])
        failures += 1


def _tls() -> proton.SSLDomain:
    domain, paths = proton.SSLDomain(proton.SSLDomain.MODE_CLIENT), ssl.get_default_verify_paths()
    domain.set_trusted_ca_db(os.environ.get("SSL_CERT_FILE") or paths.cafile or paths.capath)
    domain.set_peer_authentication(proton.SSLDomain.VERIFY_PEER_NAME)
    return domain


def _arrival(queue: str, encoded: bytes) -> Arrival:
    message, given = proton.Message(), {}
    try:
        message.decode(encoded)
        given = {clean(str(name), 100): clean(str(value), 500) for name, value in (message.properties or {}).items()}
        body = message.body.encode() if isinstance(message.body, str) else bytes(memoryview(message.body or b""))
        return Arrival(queue, body, given, clean(str(message.correlation_id or ""), 200))
    except Exception:  # whatever is in it, it must not stop those behind it
        return Arrival(queue, encoded, given, is_readable=False)


class Line(proton.Handler):
    """One connection, until anything goes wrong with it. The broker then gives out again what was not accepted."""

    def __init__(self, url: str, desk: Desk) -> None:
        self.url, self.desk = urlsplit(url), desk
        self.trouble, self.worked = "", False
        self.in_hand: dict[int, Any] = {}  # deliveries from the broker, by the desk's number
        self.unconfirmed: set[str] = set()  # departures
        self.moved = time.monotonic()  # when the broker last did what it was waited for

    def run(self) -> str:
        """Gives the cause of its end."""
        container, connection = Container(self), None
        container.timeout = TURN_S
        try:
            connection = self._open(container)
            container.start()
            while container.process() and not self.trouble:
                self._turn()
        except (OSError, proton.ProtonException) as error:
            self._fail(str(error))
        if connection is not None and connection.transport:
            connection.transport.close_head()
            connection.transport.close_tail()
            container.process()
        return self.trouble or "The connection was closed"

    def _open(self, container: Container) -> proton.Connection:
        url, queues = self.url, self.desk.queues
        connection = container.connect(
            f"{url.scheme}://{url.netloc.rpartition('@')[2]}",
            reconnect=False,
            heartbeat=IDLE_S,
            ssl_domain=_tls() if url.scheme == "amqps" else None,
            user=unquote(url.username or "") or None,
            password=unquote(url.password or "") or None,
            allowed_mechs="PLAIN" if url.username else "ANONYMOUS",
        )
        self.sender = container.create_sender(connection, queues.outbox)
        self.receivers = [container.create_receiver(connection, name) for name in (queues.inbox, *queues.status)]
        # A broker that makes a queue on first use must make one that survives it.
        for terminus in (self.sender.target, *(receiver.source for receiver in self.receivers)):
            terminus.durability = proton.Terminus.CONFIGURATION
        for receiver in self.receivers:
            receiver.flow(WINDOW)
        return connection

    def _turn(self) -> None:
        desk = self.desk
        while not desk.done.empty():
            if delivery := self.in_hand.pop(desk.done.get(), None):
                delivery.update(proton.Delivery.ACCEPTED)
                delivery.link.flow(1)
                delivery.settle()
        attached = all(link.state & proton.Endpoint.REMOTE_ACTIVE for link in (self.sender, *self.receivers))
        if attached and self.sender.credit and not self.worked:
            self.worked, desk.trouble = True, ""
            while not desk.departures.empty():  # they may have gone stale, and are claimed anew
                desk.departures.get()
            desk.reconnected.set()
            desk.wanted.set()
        if self.worked and not self.unconfirmed:
            self.moved = time.monotonic()
            self._send()
        elif time.monotonic() - self.moved > LEASE.total_seconds():
            self._fail("The broker takes no messages" if self.worked else "The broker does not answer")

    def _send(self) -> None:
        for departure in [] if self.desk.departures.empty() else self.desk.departures.get():
            message = proton.Message(
                body=departure.body,
                inferred=True,  # a Data section
                durable=True,
                correlation_id=departure.id,
                properties=departure.properties(self.desk.queues),
            )
            self.sender.send(message, tag=departure.id)
            self.unconfirmed.add(departure.id)

    def on_delivery(self, event: proton.Event) -> None:
        delivery, link = event.delivery, event.link
        if link.is_sender:
            self._confirmed(delivery)
        elif delivery.aborted:
            delivery.settle()
            link.flow(1)
        elif delivery.readable and not delivery.partial:
            encoded = link.recv(delivery.pending) or b""
            link.advance()
            self.in_hand[self.desk.receive(_arrival(link.source.address, encoded))] = delivery

    def _confirmed(self, delivery: proton.Delivery) -> None:
        """One that the broker releases stays queued, and is sent again when its lease ends."""
        ours = delivery.tag
        if not delivery.settled or ours not in self.unconfirmed:
            return
        if delivery.remote_state == proton.Delivery.ACCEPTED:
            self.desk.settled(ours, Status.HANDED_OVER)
        elif delivery.remote_state == proton.Delivery.REJECTED:
            self.desk.settled(ours, Status.FAILED, _words(delivery.remote.condition) or "The broker refused it")
        delivery.settle()
        self.unconfirmed.remove(ours)
        self.moved = time.monotonic()
        if not self.unconfirmed:
            self.desk.wanted.set()

    def _fail(self, cause: str) -> None:
        self.trouble = self.trouble or clean(cause, 300)

    def on_transport_error(self, event: proton.Event) -> None:
        self._fail(_words(event.transport.condition))

    def on_transport_closed(self, event: proton.Event) -> None:
        self._fail("The connection was closed")

    def on_connection_remote_close(self, event: proton.Event) -> None:
        self._fail(_words(event.context.remote_condition) or "The broker closed the connection or a queue")

    on_session_remote_close = on_link_remote_close = on_link_remote_detach = on_connection_remote_close


def _words(condition: proton.Condition | None) -> str:
    return f"{condition.name}: {condition.description}" if condition else ""
