import json
import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from lxml import etree

from markets.activation.bids.rules.offers import Condition
from markets.activation.bids.rules.submission import Channel, review
from markets.documents.rules.header import check_parties
from markets.documents.rules.reading import read_document, rows
from portal.reading.layout import DOCUMENTS
from portal.rules.refusals import Refused
from tests.markets.activation.bids.making import market
from tests.outside import SHARED, needs_shared

CLIENT = Path(__file__).parent / "client"
MESSAGES = SHARED / "messages"
FJELLKRAFT = "9999909919920"


def client(number):
    return next(CLIENT.glob(f"{number:02}_*.xml")).read_bytes()


def changed(number, old, new):
    assert old.encode() in client(number)
    return client(number).replace(old.encode(), new.encode(), 1)


def by_value(row):
    return row | {name: row[name] and Decimal(row[name]) for name in ("mw", "min_mw", "price")}


@needs_shared
def test_every_sample_reads_to_its_expected_values():
    for name, expected in json.loads((MESSAGES / "expected.json").read_text()).items():
        data = (MESSAGES / name).read_bytes()
        assert list(map(by_value, rows(data))) == list(map(by_value, expected)), name
        if "fingrid" in name or "Non-Standard" in name:
            assert read_document(data).faults, name
        else:
            document = read_document(data)
            assert document.faults == (), name
            found = [(o.ref, o.zone, o.direction, o.mw, o.min_mw, o.price) for o in document.offers]
            keys = ("id", "zone", "direction", "mw", "min_mw", "price")
            assert found == [tuple(by_value(row)[key] for key in keys) for row in expected], name


@needs_shared
@pytest.mark.parametrize(
    ("name", "day_ahead"),
    [("Simple", 10), ("Simple_PeriodShift", 10), ("Complex_Exclusive", 10), ("Complex_Inclusive", 10),
     ("Complex_Multipart", 30), ("Simple_Techlinked", -20), ("Simple_MaxDurationAndRestingTime", -20)],
)  # fmt: skip
def test_statnetts_samples_pass_the_checks_when_moved_to_2027(name, day_ahead):
    data = (MESSAGES / f"samples/statnett/SN_{name}_ReserveBid_MarketDocument.xml").read_bytes()
    offers = read_document(re.sub(rb">202[12]-", b">2027-", data)).offers
    state = market(days=[offers[0].start.date()], price=day_ahead, prequalified=200)
    result = review(offers, [], state, Channel.DOCUMENT)
    assert (result.refusals, len(result.placed)) == ([], len(offers))


def test_all_of_the_clients_documents_are_accepted_in_turn():
    standing = {}
    for number in range(1, 13):
        document = read_document(client(number))
        state = market(document.header.created, days=[date(2026, 11, 4), date(2026, 10, 25)])
        result = review(document.offers, standing.values(), state, Channel.DOCUMENT)
        assert [*document.faults, *check_parties(document.header, provider=FJELLKRAFT), *result.refusals] == []
        standing |= {offer.key: offer for offer in result.placed}
        for old in result.withdrawn:
            del standing[old.key]
    assert len(standing) == 32 - 1 + 100
    assert next(iter(standing.values())).mw == 45


def test_attributes_are_read():
    offers = {number: read_document(client(number)).offers for number in range(1, 11)}
    assert [offer.direct for offer in offers[1]] == [True, False, True, False]
    assert [offers[number][0].group[0] for number in (2, 3, 4)] == ["exclusive", "multipart", "inclusive"]
    assert offers[5][0].link == offers[5][3].link != ""
    assert offers[6][2].conditions == (Condition(offers[6][0].ref, "A67"), Condition(offers[6][1].ref, "A67"))
    assert (offers[7][0].max_quarters, offers[7][0].rest_quarters) == (2, 4)
    assert offers[8][0].activation_time == timedelta(minutes=3)
    shifts = [(offer.shift_start, offer.shift_end, offer.shift_only) for offer in offers[9]]
    assert shifts == [(True, False, False), (True, True, False), (False, True, True)]
    assert (offers[10][0].product, offers[10][0].activation_time) == ("mFRR-D", timedelta(minutes=15))


def test_a_period_shift_link_is_no_condition():
    offers = read_document(changed(6, "A55", "Z04")).offers
    assert (offers[1].conditions, offers[1].shift_links) == ((), (offers[0].ref,))


@pytest.mark.parametrize(
    ("number", "old", "new", "article", "words"),
    [
        (1, ">50<", ">NaN<", "62(4)(a)", "must be a number"),
        (1, ">85.5<", ">85,5<", "62(4)(b)", "85,5"),
        (1, ">EUR<", ">NOK<", "62(4)(b)", "must be EUR"),
        (1, "direction>A01", "direction>A03", "62(4)(c)", "A01, A02"),
        (1, "PT15M", "PT5M", "62(4)(d)", "whole quarters"),
        (1, "<position>1", "<position>2", "62(4)(d)", "outside its Period"),
        (1, "<minimum_Quantity.quantity>10</minimum_Quantity.quantity>", "", "62(4)(e)", "divisible bid needs"),
        (1, "<divisible>A01", "<divisible>A02", "62(4)(e)", "indivisible"),
        (1, "10YNO-2--------T", "10YNO-9", "62(4)(f)", "10YNO-9"),
        (1, "<divisible>", "<exclusive>x</exclusive><divisible>", "62(2)(a)", "not an element"),
        (1, "<divisible>", "<divisible>A02</divisible><divisible>", "62(2)(a)", "given twice"),
        (1, "052d78b7-9761-42b3-bfaf-ad485eeda1d8", "52ae3f06-3584-4ea8-a1be-f5d3bd9dd94c", "62(2)(a)", "2 bids"),
        (1, "T07:00Z", "T07:15Z", "62(2)(a)", "outside the document"),
        (6, "A55", "A67", "62(11)(a)", "Status A65"),
        (7, "PT30M", "PT20M", "62(10)(b)", "multiple of 15"),
        (10, "Z74", "Z83", "62(2)(a)", "Z74"),
    ],
)
def test_a_fault_of_form_names_the_bid_and_the_article(number, old, new, article, words):
    fault = read_document(changed(number, old, new)).faults[0]
    assert fault.subject in {offer.ref for offer in read_document(client(number)).offers}
    assert fault.article == article
    assert words in str(fault)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<mRID>", "<mRID>x", "UUID"),
        (">A37<", ">A24<", "type A37"),
        ("<revisionNumber>1", "<revisionNumber>0", "1 to 999"),
        ("2026-11-03T14:00:00Z", "0001-01-01T00:00:00+02:00", "time in UTC"),
        ("document:7:4", "document:9:9", "known version"),
        ("<ReserveBid", '<!DOCTYPE a [<!ENTITY b "c">]><ReserveBid', "DOCTYPE"),
        ("</ReserveBid_MarketDocument>", "", "well-formed"),
    ],
)
def test_a_fault_of_the_document_names_no_bid(old, new, words):
    (fault,) = read_document(changed(1, old, new)).faults
    assert fault.subject == ""
    assert words in str(fault)


def test_a_document_must_be_from_and_for_the_caller():
    def faults(data, **who):
        return len(list(check_parties(read_document(data).header, **who)))

    agent = changed(1, FJELLKRAFT, "9999909919937")
    assert faults(client(1), provider="9999909919937") == 1
    assert faults(client(1), provider=FJELLKRAFT, tso="10X1001A1001A418") == 1
    assert faults(agent, provider=FJELLKRAFT) == faults(agent, provider="9999909919937") == 1
    assert faults(agent, provider=FJELLKRAFT, agents=["9999909919937"]) == 0


def test_read_prints_plain_numbers_and_refuses_bad_ones():
    assert DOCUMENTS["ReserveBid_MarketDocument"](client(2))[0]["price"] == "90"
    with pytest.raises(Refused, match="fifty"):
        rows(changed(1, ">50<", ">fifty<"))


def capacity(*bids):
    root = etree.fromstring(client(12).replace(b">A37<", b">B40<").replace(b">A47<", b">A51<"))
    etree.strip_elements(root, "{*}Bid_TimeSeries")
    body = ""
    for ref, extra, volumes in bids:
        points = "".join(
            f"<Point><position>{n}</position><quantity.quantity>{mw}</quantity.quantity>"
            "<price.amount>7.5</price.amount></Point>"
            for n, mw in enumerate(volumes, 1)
        )
        body += f"""<Bid_TimeSeries><mRID>{ref}</mRID><connecting_Domain.mRID>10YNO-2--------T</connecting_Domain.mRID>
            <divisible>A02</divisible>{extra}<registeredResource.mRID>NOKG90901</registeredResource.mRID>
            <flowDirection.direction>A01</flowDirection.direction><Period><timeInterval><start>2026-10-25T00:00Z</start>
            <end>2026-10-25T04:00Z</end></timeInterval><resolution>PT1H</resolution>{points}</Period></Bid_TimeSeries>"""
    return etree.tostring(root).replace(b"</ReserveBid", body.encode() + b"</ReserveBid")


def test_capacity_hours_with_equal_values_become_one_row():
    data = capacity(("a", "", [10, 10, 0, 20]))
    document = read_document(data)
    assert (document.faults, document.product) == ((), "aFRR")
    assert [(row.start.hour, row.end.hour, row.mw, row.min_mw) for row in document.rows] == [
        (0, 2, 10, 10),
        (3, 4, 20, 20),
    ]
    assert document.rows[0].start == datetime(2026, 10, 25, tzinfo=UTC)
    assert [(row["mw"], row["price"]) for row in rows(data)] == [(mw, "7.5") for mw in ("10", "10", "0", "20")]


def test_capacity_curves_links_blocks_and_withdrawal():
    x, y = (f"<exclusiveBidsIdentification>{name}</exclusiveBidsIdentification>" for name in "xy")
    block = "<blockBid>A01</blockBid>"
    document = read_document(capacity(("a", x, [10]), ("b", x, [20]), ("c", y, [5]), ("d", block, [5, 5])))
    assert [(row.curve, row.link, row.block) for row in document.rows] == [
        ("x", "", False),
        ("x", "", False),
        ("", "y", False),
        ("", "", True),
    ]
    assert [fault.subject for fault in read_document(capacity(("d", block, [5, 6]))).faults] == ["d"]
    withdrawal = read_document(capacity(("a", "<status><value>A09</value></status>", [0])))
    assert (withdrawal.faults, withdrawal.rows) == ((), ())
