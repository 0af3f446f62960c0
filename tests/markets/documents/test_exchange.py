"""Documents through the API: bids in, and acknowledgements, orders, heartbeats and results out."""

import re
from decimal import Decimal as D
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from markets.activation.models import EnergyBid, Heartbeat, Order
from markets.activation.orders import manual
from markets.documents.models import Message
from markets.documents.rules.activation import HEARTBEAT
from markets.documents.rules.reading import read_document
from tests.markets.activation.market import Market, at
from tests.markets.documents.software import ELVE, FJELL, Software, client, parsed, texts
from tests.markets.documents.test_bid_documents import capacity
from tests.world import World


@pytest.fixture
def mine(market):
    return Software(market.world)


def renamed(data):
    return re.sub(rb"<mRID>[^<]*", f"<mRID>{uuid4()}".encode(), data, count=1)


def test_the_clients_documents_are_accepted_and_listed_with_their_values(mine):
    for number in range(1, 12):
        answer = mine.send(client(number))
        assert (answer.accepted, answer.received_id) == (True, read_document(client(number)).header.id), answer
    listed = {bid["id"]: bid for bid in mine.bids()}
    updated, cancelled = (offer.ref for offer in read_document(client(11)).offers)
    assert (len(listed), cancelled in listed) == (31, False)
    assert {name: listed[updated][name] for name in ("zone", "direction", "mw", "product", "status")} == {
        "zone": "NO2",
        "direction": "up",
        "mw": "45",
        "product": "mFRR",
        "status": "pending",
    }
    assert {bid["product"] for bid in listed.values()} == {"mFRR", "mFRR-D"}
    assert Software(mine.world, "elvekraft").bids() == []


def test_the_autumn_day_takes_a_hundred_quarters(db):
    world = World("2026-10-24T16:00")
    world.store("staff", "day-ahead", "zone,start,end,price\nNO2,2026-10-25 00:00,2026-10-26 00:00,40")
    assert Software(world).send(client(12)).accepted
    assert len({bid["start"] for bid in Software(world).bids("2026-10-25")}) == 100


def test_one_bad_bid_rejects_the_document_and_each_is_named_with_its_article(mine):
    first, second, *_rest = read_document(client(1)).offers
    data = client(1).replace(f">{first.price}<".encode(), b">39.99<", 1)
    data = data.replace(f"<quantity.quantity>{second.mw}<".encode(), b"<quantity.quantity>many<", 1)
    answer = mine.send(data)
    assert (answer.accepted, set(answer.rejected)) == (False, {first.ref, second.ref})
    assert "(Art. 62(6)(b))" in answer.rejected[first.ref][0]
    assert "(Art. 62(4)(a))" in answer.rejected[second.ref][0]
    assert not EnergyBid.objects.exists()
    assert mine.send(client(1)).accepted  # a rejected document does not use up its id


def test_what_cannot_be_read_gets_a_negative_acknowledgement(mine):
    with_dtd = client(1).replace(b"<ReserveBid", b'<!DOCTYPE x [<!ENTITY e "1">]><ReserveBid', 1)
    for data in (b"", b"id,mw\n1,2", client(1)[:900], b"\xff\xfe\x00<", b"<a/>", with_dtd):
        assert not mine.send(data).accepted
    assert "DOCTYPE" in mine.send(with_dtd).reasons[0]
    assert not EnergyBid.objects.exists()


def test_a_document_sent_twice_gets_the_same_answer_and_changes_nothing(market, mine):
    first = mine.post(client(1))
    mine.post(client(11))
    before = list(EnergyBid.objects.values())
    market.move("2026-11-03T16:00")
    assert mine.post(client(1)) == mine.post(client(1).replace(b"\n", b"\r\n")) == first
    assert "Each needs its own" in mine.send(client(1).replace(b">50<", b">51<")).reasons[0]
    assert list(EnergyBid.objects.values()) == before


def test_an_agent_needs_a_mandate_for_each_right(market):
    world = market.world
    agent, from_agent = Software(world, "elvekraft", FJELL), client(1).replace(FJELL.encode(), ELVE.encode(), 1)
    assert "(Art. 60)" in agent.send(from_agent).reasons[0]
    assert agent.api.get("/api/v1/documents/next/", agent.query).json()["errors"][0]["article"] == "60"
    world.browser("fjellkraft").post("/agents/new/", {"code": ELVE, "rights": ["bid"]})
    answer = agent.send(from_agent)
    assert (answer.accepted, answer.header.receiver.code) == (True, ELVE)
    assert set(EnergyBid.objects.values_list("party__code", flat=True)) == {FJELL}
    market.autopilot(orders=False)
    market.bid("a", 10, 50, "00:00")
    market.need(10, "00:00")
    market.move("2026-11-03T23:53")
    assert agent.fetch() == []
    world.browser("fjellkraft").post("/agents/new/", {"code": ELVE, "rights": ["answer"]})
    [order] = agent.fetch()
    assert agent.answer(order).accepted
    assert Order.objects.get().state == "confirmed"


def test_a_heartbeat_and_an_order_are_answered_and_the_results_follow(market, mine):
    market.autopilot(heartbeats=False, orders=False)
    market.bid("a", 30, 50)
    market.bid("b", 30, 60)
    market.bid("late", 10, 50, "10:15")
    market.need(42)
    market.move("09:46")
    [beat] = mine.fetch()
    assert [line.ref for line in read_document(beat).lines] == [HEARTBEAT]
    assert mine.answer(beat).accepted
    market.move("09:54:30")
    assert Software(market.world, "elvekraft").fetch() == []
    [order] = mine.fetch()
    assert texts(parsed(order), "type") == ["A39"]
    assert [(line.ref, line.mw, line.period.start) for line in read_document(order).lines] == [
        ("a", 30, at("10:00")),
        ("b", 12, at("10:00")),
    ]
    assert mine.answer(order, b="No water").accepted
    assert list(Order.objects.order_by("pk").values_list("state", "answer")) == [
        ("confirmed", ""),
        ("refused", "No water"),
    ]
    assert "(Art. 64(3))" in mine.answer(order).rejected["b"][0]

    market.move("11:30")  # the limit of Art. 69(1)
    missed, allocation, availability = mine.fetch()
    assert "(Art. 68(4))" in mine.answer(missed).reasons[0]
    assert [bool(beat.answered_at) for beat in Heartbeat.objects.order_by("quarter")] == [True, False]
    assert texts(parsed(availability), "BidTimeSeries/mRID") == ["late"]
    result = parsed(allocation)
    assert texts(result, "TimeSeries/bid_Original_MarketDocument.bid_BidTimeSeries.mRID") == ["a"]
    assert list(map(D, texts(result, "TimeSeries/Period/Point/energy_Price.amount"))) == [50]
    assert [(bid["id"], bid["status"], bid["accepted_mw"]) for bid in mine.bids()][::2] == [
        ("a", "accepted", "30"),
        ("late", "unavailable", "0"),
    ]


def test_a_response_must_match_its_order_and_come_within_two_minutes(market, mine):
    market.autopilot(orders=False)
    market.bid("a", 30, 50, "00:00")
    market.need(30, "00:00")
    market.move("2026-11-03T23:53")
    [order] = mine.fetch()
    other = Software(market.world, "elvekraft")
    assert "no order" in other.send(mine.response(order).replace(FJELL.encode(), ELVE.encode())).reasons[0]
    assert "(Art. 64(2))" in mine.send(mine.response(order).replace(b">30<", b">20<")).rejected["a"][0]
    assert not mine.send(order).accepted
    market.move("2026-11-03T23:54:31")
    assert "(Art. 59(1)(b))" in mine.answer(order).rejected["a"][0]
    assert Order.objects.get().state == "unanswered"


def test_an_early_deactivation_is_a_new_revision_of_the_order(market, mine):
    market.bid("a", 12, 50, "00:00")
    market.move("2026-11-03T23:54")
    manual.activate_direct(needs={"NO2": D(12)}, purpose="system", **market.staff)
    market.move("00:10")
    manual.deactivate(order=Order.objects.get(), reason="Overload", **market.staff)
    first, second = mine.fetch()
    assert [texts(parsed(order), "type") for order in (first, second)] == [["A40"], ["Z38"]]
    assert texts(parsed(first), "TimeSeries/Reason/code") == ["B22"]
    # One minute to prepare, and the block ends in the middle of the four-minute ramp (Art. 66(3)).
    ends = [(order.order_revision, order.lines[0].period.end) for order in map(read_document, (first, second))]
    assert ends == [(1, at("00:30")), (2, at("00:13"))]
    assert mine.answer(second).accepted


def test_a_document_stays_in_its_own_mailbox_until_it_is_confirmed(market, mine):
    market.bid("a", 12, 50, "00:00")
    market.need(12, "00:00")
    market.move("2026-11-03T23:53")
    first, again = (mine.api.get("/api/v1/documents/next/") for _ in range(2))
    assert first.content == again.content
    other = market.world.api("elvekraft")
    assert other.get(first["Content-Location"]).status_code == 404
    assert other.delete(first["Content-Location"]).status_code == 404
    assert [mine.api.delete(first["Content-Location"]).status_code for _ in range(2)] == [204, 204]
    assert mine.fetch() == []


def test_the_log_finds_a_bid_and_shows_its_refusal_to_its_owner_alone(market):
    own, other = market.world.browser("fjellkraft"), market.world.browser("elvekraft")
    offer = read_document(client(1)).offers[0]
    bad = client(1).replace(f">{offer.price}<".encode(), b">1<", 1).replace(b"NOKG90901", b"&lt;i&gt;")
    page = own.post("/messages/send/", {"file": SimpleUploadedFile("bids.xml", bad)}, follow=True)
    assert "&lt;i&gt;" in page.text and "<i>" not in page.text and "Art. 62" in page.text
    url = Message.objects.get(state="rejected").get_absolute_url()
    assert url in own.get("/messages/", {"text": offer.ref[:13]}).text
    assert url not in own.get("/messages/", {"text": "no such id"}).text + other.get("/messages/").text
    assert other.get(url).status_code == 404
    assert own.get(url, {"download": 1}).getvalue() == bad


def test_a_capacity_document_replaces_the_earlier_set(world):
    def document(*bids):
        days = capacity(*bids).replace(b"2026-10-25", b"2026-11-04").replace(b"2026-10-24T22", b"2026-11-03T23")
        return renamed(days)

    def listed():
        return sorted((bid["id"], bid["product"], bid["start"][11:13], bid["mw"]) for bid in mine.bids())

    mine = Software(world)
    assert mine.send(document(("a", "", [10, 20]), ("b", "", [5]))).accepted
    assert listed() == [("a", "aFRR", "00", "10"), ("a", "aFRR", "01", "20"), ("b", "aFRR", "00", "5")]
    assert "(Art. 19(3)(c))" in mine.send(document(("a", "", [10]), ("big", "", [60]))).rejected["big"][0]
    assert mine.send(document(("b", "", [6]))).accepted
    assert listed() == [("b", "aFRR", "00", "6")]
    assert mine.send(document(("none", "<status><value>A09</value></status>", [0]))).accepted
    assert listed() == []


@pytest.mark.postgres
def test_a_document_sent_several_times_at_once_is_stored_once(live_world):
    from tests.markets.capacity.test_races import at_once

    Market(live_world)
    senders = [Software(live_world) for _ in range(5)]
    answers = at_once(*(lambda sender=sender: sender.post(client(1)) for sender in senders))
    assert len(set(answers)) == 1 and read_document(answers[0]).accepted
    assert (EnergyBid.objects.count(), Message.objects.count()) == (4, 2)
