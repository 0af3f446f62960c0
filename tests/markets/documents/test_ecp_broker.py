"""`likevekt ecp` as a real process, against a real broker, while each of them is killed with a bid in its hands."""

import os
from contextlib import contextmanager
from importlib.util import find_spec
from urllib.parse import quote, urlsplit

import psycopg
import pytest
from django.db import connection
from django.test import Client
from django.utils import timezone

from markets.activation.models import EnergyBid, Order
from markets.documents.ecp.models import Contact, Parcel, Stray
from markets.documents.models import Message
from markets.documents.rules.reading import read_document
from portal.models import Installation, Intake
from portal.scheduling import arrivals
from tests import processes
from tests.faults.cluster import until
from tests.markets.activation.market import Market
from tests.markets.documents.broker import PASSWORD, USER, Broker
from tests.markets.documents.software import ELVE, FJELL, Software, parsed
from tests.markets.documents.test_published_client import document, simple
from tests.outside import unavailable

pytestmark = [pytest.mark.slow, pytest.mark.postgres]

INBOX, OUTBOX, REPLIES, EVENTS = (f"ecp.endpoint.{name}" for name in ("inbox", "outbox", "outbox.reply", "send.event"))
TYPE = "NBM-MFRREAM-CIM-PTA47-MT"


@pytest.fixture
def broker(tmp_path):
    if not find_spec("proton"):
        unavailable("needs python-qpid-proton: pip install -r deploy/requirements-ecp.txt")
    node = Broker(tmp_path / "broker")
    try:
        node.start()
        yield node
    finally:
        node.kill()


def database():
    return urlsplit(os.environ["TEST_DATABASE_URL"])._replace(path="/" + connection.settings_dict["NAME"]).geturl()


def health():
    Installation.objects.update(ticked_at=timezone.now())  # the test is the scheduler
    return Client().get("/healthz").json().get("ecp")


@contextmanager
def bids_held_up():
    """As by a long import of the provider's."""
    with psycopg.connect(database()) as other:
        other.execute("SELECT 1 FROM portal_organisation WHERE code = %s FOR NO KEY UPDATE", [FJELL])
        yield


def test_bids_go_in_and_an_order_comes_out_and_is_answered_whatever_dies(broker, live_world):
    def send(body, sender="50V-FJELL", kind="A37"):
        broker.put(INBOX, body, senderCode=sender, messageType=TYPE + kind)

    def expect(kind, receiver="50V-FJELL"):
        """The next that is no repeat. A broker that was killed may give out again what had been taken."""
        while (message := broker.take(OUTBOX)).properties["baMessageID"] in seen or (
            read_document(bytes(message.body)).header.id in seen
        ):
            pass
        body = bytes(message.body)
        seen.update([message.properties["baMessageID"], read_document(body).header.id])
        assert (message.properties["messageType"], message.properties["receiverCode"]) == (TYPE + kind, receiver)
        assert message.durable and message.inferred and parsed(body) is not None
        return message, read_document(body)

    seen, market = set(), Market(live_world)
    market.autopilot(heartbeats=True, orders=False)
    live_world.store("staff", "ecp-endpoints", f"party,endpoint\n{FJELL},50V-FJELL\n{ELVE},50V-ELVE")
    cheap, dear = simple(20, 50).build(), simple(50, 85.5).build()
    first, second = document([cheap]), document([dear])
    untrusting = {"DATABASE_URL": database()}
    untrusting["LIKEVEKT_ECP_URL"] = f"amqps://{USER}:{quote(PASSWORD, safe='')}@localhost:{broker.tls_port}"
    settings = untrusting | {"SSL_CERT_FILE": broker.home / "ca.pem"}
    assert health() == "not running"

    with processes.running("ecp", **untrusting):
        broker.wait()
        until(Contact.objects.filter(trouble__contains="certificate verify failed").exists, "the refusal")
        assert health() == "not connected"

    with processes.running("ecp", **settings) as portal:
        until(lambda: health() == "ok", lambda: Contact.objects.get().trouble)
        send({"not": "a document"})
        send(first, sender="50V-STRANGER")
        send(first, sender="50V-ELVE")
        assert "(Art. 60)" in expect("A37-ACK", "50V-ELVE")[1].reasons[0]
        assert sorted(Stray.objects.values_list("sender", flat=True)) == ["50V-FJELL", "50V-STRANGER"]
        with bids_held_up():
            send(first)
            until(Intake.objects.exists, "the portal to take up the bids")
            gate = timezone.now().timestamp()
            send(b"<Activation_MarketDocument/>", kind="A41")
            assert not expect("A41-ACK")[1].accepted  # an answer passes the bids
            until(lambda: arrivals.are_done(arrivals.Kind.ANSWER, before=gate), "the answers to count as done")
            assert not arrivals.are_done(arrivals.Kind.ANY, before=gate)  # a gate would wait for the bids
            portal.kill()
            portal.wait()
    assert not EnergyBid.objects.exists()

    with processes.running("ecp", **settings) as portal:
        assert expect("A37-ACK")[1].accepted
        Intake.objects.all().delete()
        with bids_held_up():
            send(second)
            until(Intake.objects.exists, "the portal to take up the bids")
            broker.kill("node")
            until(lambda: health() == "not connected", "the portal to miss the broker")
        broker.start()
        until(lambda: EnergyBid.objects.count() == 2, "the bids that were in hand")
        market.need(48)
        market.move("09:53")
        broker.wait()

        message, order = expect("A39")
        assert {line.ref: line.mw for line in order.lines} == {cheap.mrid: 20, dear.mrid: 28}
        assert expect("A37-ACK")[1].received_id == read_document(second).header.id
        broker.put(REPLIES, None, message.correlation_id, messageID="theirs-1")
        until(Parcel.objects.filter(theirs="theirs-1").exists, "the reply")
        broker.put(EVENTS, "RECEIVED", messageID="theirs-1")
        until(Message.objects.filter(kind="order", state="delivered").exists, "the event")
        send(Software(live_world).response(bytes(message.body)), kind="A41")
        assert expect("A41-ACK")[1].accepted
        assert list(Order.objects.values_list("state", flat=True)) == ["confirmed"] * 2
        market.move("10:15")
        expect("A38")
        assert health() == "ok"
    assert portal.returncode == 0
    assert sorted(EnergyBid.objects.values_list("ref", "version")) == sorted([(cheap.mrid, 1), (dear.mrid, 1)])
    assert Message.objects.filter(kind="energy-bids", state="accepted").count() == 2
    assert Stray.objects.count() == 2
