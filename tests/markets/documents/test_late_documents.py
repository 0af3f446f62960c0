"""Documents that come late, speak for the wrong area, or say no."""

import re
from importlib import import_module

import pytest
from django.apps import apps

from markets.documents.models import Message
from markets.documents.rules.acknowledgement import write_acknowledgement
from markets.documents.rules.header import Envelope
from markets.documents.rules.reading import read_document
from portal.messaging import alarms
from portal.messaging.notices import describe
from portal.models import Notice
from portal.rules.refusals import Refusal
from tests.markets.documents.software import ELVE, FJELL, Software, client
from tests.markets.documents.test_bid_documents import capacity
from tests.markets.documents.test_exchange import renamed

NO1, NO2, NORWAY, SWEDEN = "10YNO-1--------2", "10YNO-2--------T", "10YNO-0--------C", "10YSE-1--------K"
WITHDRAWAL = ("none", "<status><value>A09</value></status>", [0])


def stamped(data, created, domain=NORWAY):
    data = re.sub(rb"(<createdDateTime>)[^<]*", rf"\g<1>{created}:00Z".encode(), renamed(data), count=1)
    return re.sub(rb"(<domain.mRID[^>]*>)[^<]*", rf"\g<1>{domain}".encode(), data)


def capacity_set(*bids, created="2026-11-01T08:00", domain=NORWAY):
    data = capacity(*bids).replace(b"2026-10-25", b"2026-11-04").replace(b"2026-10-24T22", b"2026-11-03T23")
    return stamped(data, created, domain)


def test_an_older_document_cannot_bring_a_cancelled_bid_back(market):
    mine = Software(market.world)
    assert mine.send(client(1)).accepted and mine.send(client(11)).accepted
    updated, cancelled = (offer.ref for offer in read_document(client(11)).offers)
    answer = mine.send(renamed(client(1)))
    assert set(answer.rejected) == {updated, cancelled}
    assert f"{read_document(client(11)).header.id}, of 2026-11-03T14:05:00Z" in answer.reasons[0]
    assert cancelled not in {bid["id"] for bid in mine.bids()}
    assert mine.send(client(2)).accepted  # as old, but about other bids
    assert mine.send(stamped(client(1), "2026-11-03T14:05")).accepted


def test_an_older_capacity_document_cannot_replace_a_newer_set(world):
    mine = Software(world)
    assert mine.send(capacity_set(("a", "", [10]), domain=NO2)).accepted
    for bids in (("b", "", [5]), WITHDRAWAL):
        assert "created before" in mine.send(capacity_set(bids, created="2026-11-01T07:59")).reasons[0]
    assert mine.send(capacity_set(WITHDRAWAL, created="2026-11-01T07:59", domain=NO1)).accepted
    assert [bid["id"] for bid in mine.bids()] == ["a"]


@pytest.mark.parametrize("domain", [SWEDEN, "10YNO-2--------X", "10Y1001A1001A46L"])
def test_a_document_for_another_area_withdraws_nothing(world, domain):
    mine = Software(world)
    assert mine.send(capacity_set(("a", "", [10]))).accepted
    assert domain in mine.send(capacity_set(WITHDRAWAL, domain=domain)).reasons[0]
    assert "outside the document's domain" in mine.send(capacity_set(("b", "", [5]), domain=NO1)).rejected["b"][0]
    assert [bid["id"] for bid in mine.bids()] == ["a"]


def test_an_energy_bid_lies_in_its_documents_domain_and_is_not_for_afrr(market):
    mine = Software(market.world)
    assert len(mine.send(stamped(client(1), "2026-11-03T14:00", NO1)).rejected) == 4
    assert not mine.send(stamped(client(1), "2026-11-03T14:00", SWEDEN)).accepted
    answer = mine.send(client(1).replace(b">A47<", b">A51<"))
    assert "aFRR energy is not bid" in answer.reasons[0] and not answer.rejected
    assert mine.bids() == []


@pytest.mark.parametrize(("faults", "state"), [([], "delivered"), ([Refusal("Unknown unit")], "rejected")])
def test_an_acknowledgement_gets_none_and_staff_hear_of_a_negative_one(market, faults, state):
    market.autopilot(orders=False)
    market.bid("a", 30, 50, "00:00")
    market.need(30, "00:00")
    market.move("2026-11-03T23:53")
    mine = Software(market.world)
    order = read_document(mine.api.get("/api/v1/documents/next/").content)

    def acknowledge(sender):
        envelope = Envelope(id="ack", at=market.world.now, provider=order.header.sender.code, tso=sender)
        data = write_acknowledgement(envelope, order.header, faults)
        return mine.api.post("/api/v1/documents/", data, content_type="application/xml").status_code

    assert [acknowledge(sender) for sender in (ELVE, FJELL, FJELL)] == [400, 204, 204]
    assert (Message.objects.get(kind="order").state, mine.fetch()) == (state, [])
    assert Message.objects.filter(kind="acknowledgement").count() == 1
    told = [describe(notice) for notice in Notice.objects.filter(party__tso=None)]
    assert sum(order.order_id in text and "Unknown unit" in text for text in told) == len(faults)
    assert alarms.standing().filter(kind="order-rejected").count() == len(faults)


def test_the_migration_reads_when_stored_documents_were_created(market):
    Software(market.world).send(b"\n" + client(11))
    Message.objects.update(created=None)
    import_module("markets.documents.migrations.0003_created").read_times(apps, None)
    assert Message.objects.get(kind="energy-bids").created.isoformat() == "2026-11-03T14:05:00+00:00"
