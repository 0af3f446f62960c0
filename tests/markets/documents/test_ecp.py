"""What `likevekt ecp` does with each message, without a broker."""

from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.test import Client
from django.utils import timezone

from markets.activation import availability, heartbeats
from markets.activation.bids import book
from markets.activation.energy import delivered
from markets.activation.models import EnergyBid, Order
from markets.documents import services
from markets.documents.ecp import health, outbound
from markets.documents.ecp.desk import Desk
from markets.documents.ecp.models import Contact, Stray
from markets.documents.ecp.rules import QUEUES, Arrival, Status, read_report
from markets.documents.models import Message
from markets.documents.rules.reading import read_document
from markets.rules.limits import Cause
from portal.messaging import alarms
from portal.models import Installation
from portal.rules.markettime import Period, Week
from portal.text.wording import sentence
from tests.markets.activation.market import at
from tests.markets.documents.software import ELVE, FJELL, Software, client
from tests.outside import SHARED, needs_shared

TYPE, EDX = "NBM-MFRREAM-CIM-PTA47-MT", QUEUES["edx"]


class Toolbox:
    """Runs the desk's work in the test's own thread."""

    def __init__(self, world):
        self.world, self.desk = world, Desk(EDX, "senderCode")

    def give(self, arrival):
        number = self.desk.receive(arrival)
        next(lane for lane in self.desk._lanes.values() if not lane.empty()).get()()
        assert self.desk.done.get_nowait() == number

    def send(self, body, sender="50V-FJELL", kind="A37"):
        self.give(Arrival(EDX.inbox, body, {"senderCode": sender, "businessType": TYPE + kind}))

    def report(self, departure, status, text=""):
        final = f'<finalMessageStatus><status v="{status}"/><statusText v="{text}"/></finalMessageStatus>'
        body = f'<e:StatusDocument xmlns:e="edx.entsoe.eu.StatusDocument.xsd">{final}</e:StatusDocument>'
        self.give(Arrival(EDX.status[0], body.encode(), {"baMessageID": departure.id}))

    def fetch(self):
        outbound.collect()
        departures = outbound.claim(at=self.world.now)
        for departure in departures:
            outbound.record(departure.id, Status.HANDED_OVER, at=self.world.now)
        return departures


@pytest.fixture
def toolbox(market):
    market.world.store("staff", "ecp-endpoints", f"party,endpoint\n{FJELL},50V-Fjell\n{ELVE},50V-ELVE@SERVICE-X")
    return Toolbox(market.world)


def ordered(market, **autopilot):
    market.autopilot(orders=False, **autopilot)
    market.bid("a", 10, 50)
    market.need(10)
    market.move("09:53")


def where(departures):
    return [(one.address, one.message_type.removeprefix(TYPE)) for one in departures]


def sounded(kind):
    return [sentence(alarm.message, alarm.args) for alarm in alarms.standing().filter(kind=kind)]


def test_a_repeat_changes_nothing_and_gets_the_same_acknowledgement(toolbox):
    toolbox.send(client(1), "50v-fjell@SERVICE-A")
    [first] = toolbox.fetch()
    bids = list(EnergyBid.objects.values())
    assert read_document(first.body).accepted and bids
    assert first.properties(EDX) == {
        "receiverCode": "50v-fjell@SERVICE-A",
        "receiver": "50v-fjell@SERVICE-A",
        "businessType": f"{TYPE}A37-ACK",
        "baMessageID": first.id,
        "senderApplication": "Likevekt",
    }
    toolbox.send(client(1))
    assert [again.body for again in toolbox.fetch()] == [first.body]
    assert list(EnergyBid.objects.values()) == bids


def test_an_agents_endpoint_needs_a_mandate_and_then_gets_the_orders_alone(market, toolbox):
    world, from_agent = market.world, client(1).replace(FJELL.encode(), ELVE.encode(), 1)
    for body in (client(1), from_agent):
        toolbox.send(body, "50V-ELVE")
        assert "(Art. 60)" in read_document(toolbox.fetch()[0].body).reasons[0]
    assert not EnergyBid.objects.exists()
    world.browser("fjellkraft").post("/agents/new/", {"code": ELVE, "rights": ["answer"]})
    ordered(market)
    [order] = toolbox.fetch()
    assert where([order]) == [("50V-ELVE@SERVICE-X", "A39")]
    toolbox.send(Software(world).response(order.body), "50V-ELVE", "A41")
    assert where(toolbox.fetch()) == [("50V-ELVE", "A41-ACK")]
    assert Order.objects.get().state == "confirmed"
    market.move("10:15")
    assert where(toolbox.fetch()) == [("50V-Fjell", "A38"), ("50V-ELVE@SERVICE-X", "A38")]


def test_what_cannot_be_answered_is_set_aside_once_for_staff_alone(market, toolbox, monkeypatch):
    toolbox.send(client(1), "50V-STRANGER")
    toolbox.send(client(1), "50V-STRANGER")
    toolbox.give(Arrival(EDX.inbox, client(1), {"sender": "50V-FJELL"}))
    toolbox.give(Arrival(EDX.status[0], b"<broken"))
    toolbox.send(b"<broken", kind="A39-ACK")
    assert toolbox.fetch() == []
    toolbox.send(b"\xff\x00")
    assert not read_document(toolbox.fetch()[0].body).accepted
    monkeypatch.setattr(services, "receive", lambda **_: 1 / 0)
    toolbox.send(client(1))
    assert Stray.objects.count() == 4 and len(sounded("ecp-stray")) == 1
    staff, page = market.world.browser("staff"), Stray.objects.earliest("pk").get_absolute_url()
    listed = staff.get("/ecp/set-aside/").text
    assert all(words in listed for words in ("50V-STRANGER belongs to no party", "are: sender", "ZeroDivisionError"))
    assert staff.get(page).content == client(1)
    assert market.world.browser("fjellkraft").get(page).status_code == 403


def test_a_failed_order_alarms_the_control_room_and_can_be_sent_again(market, toolbox):
    ordered(market)
    [order] = toolbox.fetch()
    assert Software(market.world).fetch() == []
    for status in ("FAILED", "ACCEPTED", "FAILED"):
        toolbox.report(order, status, "No route" * (status == "FAILED"))
    message, staff = Message.objects.get(), market.world.browser("staff")
    assert message.state == "failed" and "No route" in staff.get(message.get_absolute_url()).text
    assert sounded("ecp-order") == [
        f"The order {message.number} did not reach {message.party} by ECP, so call them: No route"
    ]
    assert staff.post(f"/messages/{message.pk}/again/").status_code == 302
    [again] = toolbox.fetch()
    assert again.body == order.body and again.id != order.id
    for status in ("RECEIVED", "FAILED"):
        toolbox.report(again, status)
    assert Message.objects.get().state == "delivered"


def test_what_the_broker_has_not_confirmed_is_sent_again_but_no_order_after_its_time(market, toolbox):
    ordered(market)
    outbound.collect()
    [order] = outbound.claim(at=market.world.now)
    assert outbound.claim(at=market.world.now) == []
    outbound.release()
    assert outbound.claim(at=market.world.now) == [order]
    outbound.release()
    market.move("09:54:31")
    assert toolbox.fetch() == []
    [part] = delivered.parts(list(Order.objects.all()))
    assert (part.failed.mw, part.shut_out_mw) == (0, part.order.mw)
    assert "the time to answer it had passed" in sounded("ecp-order")[0]


def test_a_heartbeat_leaves_while_it_can_be_answered_and_nothing_from_before_the_endpoint(market):
    market.autopilot(heartbeats=False)
    market.bid("a", 10, 50, "10:00", "10:45")
    market.move("09:46")
    staff, fjell = market.world.browser("staff"), market.world.party("fjellkraft").pk
    assert staff.post("/ecp/endpoint/", {"party": fjell, "endpoint": "50V-FJELL"}).status_code == 302
    market.move("10:15")
    beats = [one for one in Toolbox(market.world).fetch() if one.message_type == f"{TYPE}A39"]
    assert [read_document(beat.body).order_id for beat in beats] == ["heartbeat-20261104T0930Z"]
    assert [read_document(body).order_id for body in Software(market.world).fetch()] == ["heartbeat-20261104T0900Z"]


def test_an_endpoint_is_one_partys(market, toolbox):
    world = market.world
    assert "belongs to" in world.refused("staff", "ecp-endpoints", f"party,endpoint\n{FJELL},50v-elve")[0]["message"]
    assert "letters, digits" in world.refused("staff", "ecp-endpoints", f"party,endpoint\n{FJELL},a b")[0]["message"]
    assert world.send("fjellkraft", "ecp-endpoints", f"party,endpoint\n{FJELL},X").status_code == 403
    world.browser("staff").post("/ecp/endpoint/", {"party": world.party("fjellkraft").pk, "endpoint": ""})
    exported = world.api("staff").get("/api/v1/imports/ecp-endpoints/export/").getvalue().decode()
    assert exported.split() == ["party,endpoint", f"{ELVE},50V-ELVE@SERVICE-X"]


def test_a_process_that_has_died_shows_in_healthz_and_alarms_once(market, toolbox):
    def state():
        Installation.objects.update(ticked_at=timezone.now())
        response = Client().get("/healthz")
        return response.status_code, response.json()["ecp"]

    health.report("", at=market.world.now)
    assert state() == (200, "ok")
    long_ago = timezone.now() - timedelta(minutes=1)
    Contact.objects.update(seen_at=long_ago, worked_at=long_ago)
    assert state() == (200, "not running") and "Not running" in market.world.browser("staff").get("/ecp/").text
    market.move("2026-11-03T14:01")
    market.move("2026-11-03T14:02")
    assert list(alarms.standing().filter(kind="ecp").values_list("count", flat=True)) == [1]
    health.report("", at=market.world.now)
    assert sounded("ecp") == []


@pytest.mark.parametrize(
    ("body", "properties", "status", "text"),
    [
        (b"", {"messageID": "m"}, "ACCEPTED", ""),
        (b"", {"errorCode": "VALIDATION_ERROR", "errorMessage": "Unknown"}, "FAILED", "VALIDATION_ERROR: Unknown"),
        (b"DELIVERED", {"messageID": "m"}, "DELIVERED", ""),
    ],
)
def test_an_ecp_endpoints_replies_are_read(body, properties, status, text):
    assert read_report(Arrival("q", body, properties, "ours"))[:3] == (status, text, ("ours",))


@needs_shared
def test_the_published_status_documents_are_read():
    failed, received = (
        read_report(Arrival("q", path.read_bytes())) for path in sorted(SHARED.glob("messages/ecp/*.xml"))
    )
    assert (failed.status, received.status) == ("FAILED", "RECEIVED") and "no relation" in failed.text


@pytest.mark.parametrize("url", ["", "http://127.0.0.1", "amqp://user:secret@127.0.0.1:port"])
def test_a_faulty_address_is_refused_without_its_password(url, monkeypatch):
    monkeypatch.setenv("LIKEVEKT_ECP_URL", url)
    with pytest.raises(CommandError, match="Set LIKEVEKT_ECP_URL") as refused:
        call_command("ecp")
    assert "secret" not in str(refused.value)


def test_a_heartbeat_that_never_left_is_not_the_providers_fault(market, toolbox):
    market.autopilot(heartbeats=False)
    market.bid("a", 10, 50)
    market.move("10:00")
    assert toolbox.fetch() == []
    quarter = Period(at("10:00"), at("10:15"))
    [cut] = availability.set_aside(book.load(book.standing(quarter)), quarter).cuts.values()
    assert cut.cause == Cause.GRID
    assert heartbeats.availability(Week.parse("2026-W45"), market.world.now) == []


@pytest.mark.parametrize("handed_over", [False, True])
def test_an_order_that_the_tsos_broker_refuses_is_not_the_providers_fault(market, toolbox, handed_over):
    ordered(market)
    outbound.collect()
    for departure in outbound.claim(at=market.world.now):
        for status in [Status.HANDED_OVER] * handed_over + [Status.FAILED]:
            outbound.record(departure.id, status, at=market.world.now)
    assert Order.objects.get().unsent != handed_over
