import copy
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

from benchmarks.response_document import write_response
from markets.activation.bids.rules.submission import Channel, review
from markets.activation.energy.rules.profiles import Process
from markets.documents.rules.acknowledgement import write_acknowledgement
from markets.documents.rules.activation import HEARTBEAT, OrderLine, write_heartbeat, write_order
from markets.documents.rules.codes import Purpose
from markets.documents.rules.header import Envelope, Header
from markets.documents.rules.reading import read_document
from markets.documents.rules.reports import (
    Allocation,
    Cause,
    PaidPeriod,
    UnavailableBid,
    write_allocations,
    write_availability,
)
from portal.rules.markettime import QUARTER, Period
from portal.rules.products import Direction
from portal.rules.refusals import Refusal
from tests.markets.activation.bids.making import EVE, TEN, market
from tests.outside import SHARED, needs_shared

CLIENT = Path(__file__).parent / "client"
MESSAGES = SHARED / "messages"
ENVELOPE = Envelope(id="0b9f0c1e-58f6-4f0b-9c53-0d6f1c3a7e11", at=EVE, provider="9999909919920")
FIRST = Period(TEN, TEN + QUARTER)
LINE = OrderLine(
    ref="a<b", zone="NO2", station_group="NOKG90901", direction=Direction.DOWN, period=FIRST, mw=Decimal("12.5")
)


@cache
def schema(name):
    return etree.XMLSchema(etree.parse(next((MESSAGES / "schemas").glob(f"*{name}*.xsd"))))


def assert_valid(data, name):
    schema(name).assertValid(etree.fromstring(data))


def order(process=Process.SCHEDULED, lines=(LINE,), **more):
    return write_order(ENVELOPE, order_id="o1", process=process, lines=lines, **more)


def answer(data):
    document = read_document(data)
    refusals = review(getattr(document, "offers", ()), [], market(), Channel.DOCUMENT).refusals
    return write_acknowledgement(ENVELOPE, document.header, [*document.faults, *refusals])


def test_an_acknowledgement_accepts_or_names_each_bad_bid_with_its_article():
    data = (CLIENT / "01_simple.xml").read_bytes()
    good = read_document(answer(data))
    assert (good.accepted, good.received_id, good.rejected) == (True, read_document(data).header.id, {})
    assert good.header.sender == ("10X1001A1001A38Y", "A34")
    bad = read_document(answer(data.replace(b">85.5<", b">39<").replace(b">12.25<", b">x<")))
    assert not bad.accepted
    assert {ref[:4]: texts[0][-15:] for ref, texts in bad.rejected.items()} == {
        "52ae": "(Art. 62(6)(b))",
        "a63c": "(Art. 62(4)(b))",
    }


def damaged(data):
    """Each element of the header and the first series in turn: left out, emptied, and filled with nonsense."""
    root = etree.fromstring(data)
    for extra in root.xpath("*[contains(local-name(), 'TimeSeries')]")[1:]:
        root.remove(extra)
    for index in range(1, len(list(root.iter()))):
        for text in (None, "", "%s–9" * 200, "-1"):
            twin = copy.deepcopy(root)
            element = list(twin.iter())[index]
            if text is None:
                element.getparent().remove(element)
            else:
                element[:], element.text = [], text
            yield etree.tostring(twin)


@needs_shared
def test_whatever_comes_in_gets_a_valid_acknowledgement():
    response = write_response(order(), id="r", at=EVE)
    for source in ((CLIENT / "10_mfrr_d.xml").read_bytes(), order(), response, answer(b"")):
        for data in damaged(source):
            assert_valid(answer(data), "acknowledgement")
    for data in (b"", b"\x00\xff", b"<a>", b"<a/>", b'<?xml version="1.0" encoding="x"?><a/>'):
        assert_valid(answer(data), "acknowledgement")
        assert not read_document(answer(data)).accepted
    wild = [Refusal("\x00\ud800" * 600, subject=subject) for subject in ("", "", "\x07" + "b" * 99)]
    assert_valid(write_acknowledgement(ENVELOPE, Header(), wild), "acknowledgement")


def test_an_order_and_its_response_read_back():
    lines = (LINE, replace(LINE, ref="b", purpose=Purpose.SYSTEM_REGULATION))
    sent = read_document(order(lines=lines, revision=2))
    assert (sent.header.type, sent.period, sent.lines) == ("A39", FIRST, lines)
    response = read_document(write_response(order(lines=lines, revision=2), id="r", at=EVE, refused={"b": "Tripped"}))
    assert (response.header.provider, response.order_id, response.order_revision) == ("9999909919920", "o1", 2)
    assert [(a.ref, a.confirmed, a.mw, a.reason) for a in response.answers] == [
        ("a<b", True, LINE.mw, ""),
        ("b", False, LINE.mw, "Tripped"),
    ]


def test_a_direct_order_spans_two_quarters_and_drops_seconds():
    data = order(Process.DIRECT, [replace(LINE, period=Period(TEN + timedelta(seconds=90), TEN + 2 * QUARTER))])
    sent = read_document(data)
    assert (sent.header.type, sent.period) == ("A40", Period(TEN, TEN + 2 * QUARTER))
    assert sent.lines[0].period.start == TEN + timedelta(minutes=1)
    assert b">PT29M<" in data


def test_a_heartbeat_is_answered_like_an_order():
    heartbeat = write_heartbeat(ENVELOPE, order_id="h1", quarter=TEN)
    assert [line.ref for line in read_document(heartbeat).lines] == [HEARTBEAT]
    assert read_document(write_response(heartbeat, id="r", at=EVE)).order_id == "h1"


@needs_shared
def test_orders_heartbeats_and_responses_are_valid():
    heartbeat = write_heartbeat(ENVELOPE, order_id="h1", quarter=TEN)
    for data in (*map(order, Process), order(revision=2, deactivates=True), heartbeat):
        assert_valid(data, "activationdocument")
        assert_valid(write_response(data, id="r", at=EVE, refused={"a<b": "Tripped"}), "activationdocument")


def reports():
    paid = [
        PaidPeriod(FIRST, Decimal(5), Decimal("-4.50")),
        PaidPeriod(Period(FIRST.end, FIRST.end + QUARTER), Decimal(5), None),
    ]
    allocations = [
        Allocation(id=process, ref="a", zone="NO2", direction=Direction.UP, process=process, periods=paid)
        for process in Process
    ]
    unavailable = [UnavailableBid(cause.name, "NO2", cause, "Why") for cause in Cause]
    return write_availability(ENVELOPE, TEN, unavailable), write_allocations(ENVELOPE, FIRST, allocations)


def test_reports_hold_causes_and_prices():
    availability, allocations = map(etree.fromstring, reports())
    assert [code.text for code in availability.iter("{*}code")] == ["B16", "Z81", "B46", "B47"]
    assert [price.text for price in allocations[-1].iter("{*}energy_Price.amount")] == ["-4.5"]


@needs_shared
def test_reports_are_valid():
    availability, allocations = reports()
    assert_valid(availability, "bidavailability")
    assert_valid(allocations, "allocationresult")


@needs_shared
def test_the_official_orders_responses_and_acknowledgements_are_read():
    found = {path.stem: read_document(path.read_bytes()) for path in MESSAGES.glob("samples/s*/*_Ac*.xml")}
    assert [document.faults for document in found.values()] == [()] * 10
    sent, response = (found[f"SN_Activation_MarketDocument_Direct_{name}"] for name in ("Request", "Response"))
    (line,), (reply,) = sent.lines, response.answers
    assert (line.zone, line.mw, line.period.end - line.period.start) == ("NO5", 10, timedelta(minutes=21))
    assert (response.order_id, reply.ref, reply.confirmed, reply.mw) == (sent.order_id, line.ref, True, 10)
    assert found["SN_Positive_Acknowledgement_MarketDocument"].accepted
    assert len(found["SN_Negative_Acknowledgement_MarketDocument_TimeSeries_level"].rejected) == 3


def test_an_availability_report_needs_a_bid():
    with pytest.raises(ValueError, match="without a bid"):
        write_availability(ENVELOPE, TEN, [])
