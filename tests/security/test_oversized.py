"""Input that is small to send and huge to hold, within the limits and beyond them, to a server with capped memory."""

import io
import json
import re
import resource
from datetime import date
from http.client import HTTPConnection
from itertools import islice, product
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from benchmarks import kinds, resources
from markets.activation.bids.rules.table import ENERGY_BIDS
from markets.capacity.rules.tables import CAPACITY_BIDS
from markets.documents.rules.bids import NAMESPACES
from portal.reading.limits import MAX_DIFFERENT_CELLS, MAX_FAULTS, MAX_PERIODS, MAX_RECORDS, MAX_XML_TAGS, USUAL_PERIODS
from portal.rules.markettime import HOUR, QUARTER, Period, iso, legal
from portal.rules.zones import ZONES
from qualification.resources.rules.table import LAYOUT as RESOURCES
from tests import processes
from tests.portal.reading.tables import workbook

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can cap another process's memory"),
]

CAP, MOST = 1000 * 2**20, 500 * 2**20  # what a process may reserve, and what it may use
TABLE, DOCUMENT = "/api/v1/imports/capacity-bids/", "/api/v1/documents/"
ENERGY, PLANS, TRADES = (f"/api/v1/imports/{kind}/" for kind in ("energy-bids", "production-plans", "trades"))
BIDS = b'<ReserveBid_MarketDocument xmlns="%b">%%b</ReserveBid_MarketDocument>' % NAMESPACES[0].encode()
BID = b"<Bid_TimeSeries>%b</Bid_TimeSeries>"
HEADER = b"id,product,station_group,direction,start,end,mw,price\n"
SHEET = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'


def workbook_with(sheet, times=1):
    """A workbook whose sheet is `sheet`, with its middle part repeated."""
    source, data = ZipFile(io.BytesIO(workbook([["id"]]))), io.BytesIO()
    with ZipFile(data, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name in source.namelist():
            with archive.open(name, "w") as member:
                parts = [SHEET, *[sheet] * times, b"</sheetData></worksheet>"]
                member.writelines(parts if "worksheets/" in name else [source.read(name)])
    return data.getvalue()


def entities():
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    return f'<!DOCTYPE a [<!ENTITY e0 "ha">{levels}]><a>&e9;</a>'.encode()


def energy_bids(count, mw=1, price=50):
    """Each is for all 96 quarters of a day."""
    row = "b{},mFRR,NOKG90901,up,2026-11-04,2026-11-05,{},{}\n"
    return HEADER + "".join(row.format(n, mw, price) for n in range(count)).encode()


def plans(count):
    """A different MW in every row. No group has such a code, which is found only once all is read."""
    days = [f"2026-11-{day:02}T{hour:02}:00Z,2026-11-{day:02}T{hour:02}:15Z" for day in (4, 5) for hour in range(24)]
    rows = (f"G{n // 48},{days[n % 48]},{n / 1000 + 1000}\n" for n in range(count))
    return ("station_group,start,end,mw\n" + "".join(rows)).encode()


def trades():
    count = MAX_PERIODS // (30 * 96)
    rows = (f"NO1,X{n // 2},buy,2026-11-01,2026-12-01,{n},{n}\n" for n in range(count))
    return ("zone,counterparty,side,start,end,mw,id\n" + "".join(rows)).encode()


INPUTS = {
    "a workbook that unpacks to 2 GB": (TABLE, lambda: workbook_with(b" " * 2**20, 2000)),
    "a workbook of empty cells": (TABLE, lambda: workbook_with(b"<row>" + b"<c/>" * 40_000_000 + b"</row>")),
    "a workbook of nested tags": (TABLE, lambda: workbook_with(b"<a>" * 20_000_000 + b"</a>" * 20_000_000)),
    "a workbook's last cell": (TABLE, lambda: workbook_with(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>')),
    "a table of 55 MB": (TABLE, lambda: HEADER + b"1" * 55 * 2**20),
    "a table of separators": (TABLE, lambda: HEADER + b"," * 45 * 2**20),
    "a table of short rows": (TABLE, lambda: HEADER + b"1\n" * 20 * 2**20),
    "rows that each span a year": (
        TABLE,
        lambda: HEADER + b"a,mFRR,G,up,2026-01-01 00:00,2027-01-01 00:00,1,1\n" * 9000,
    ),
    "nested JSON": (TABLE, lambda: b"[" * 10**5),
    "JSON of numbers": (TABLE, lambda: b"[" + b"0.1," * 15_000_000 + b"0]"),
    "JSON of empty rows": (TABLE, lambda: b"[" + b"{}," * 20_000_000 + b"{}]"),
    "nested XML": (DOCUMENT, lambda: b"<a>" * 10**6),
    "XML of empty tags": (DOCUMENT, lambda: b"<a>" + b"<b/>" * 12_000_000 + b"</a>"),
    "XML of attributes": (DOCUMENT, lambda: b"<a>" + b'<b a="" b="" c="" d="" e="" f="" g="" h=""/>' * 10**6 + b"</a>"),
    "XML entities": (DOCUMENT, entities),
    "3,990,000 empty tags": (DOCUMENT, lambda: BIDS % (b"<b/>" * 3_990_000)),
    "as many empty tags as are read": (DOCUMENT, lambda: BIDS % (b"<b/>" * (MAX_XML_TAGS - 10))),
    "bids of empty tags": (DOCUMENT, lambda: BIDS % (b"<type>A37</type>" + (BID % (b"<b/>" * 185)) * 4000)),
    "960,000 energy bids": (ENERGY, lambda: energy_bids(10_000)),
    "energy bids that are all faulty": (ENERGY, lambda: energy_bids(ENERGY_BIDS.limit // 96, mw="0.5", price=99_999)),
    "8 million cells": (TABLE, lambda: HEADER + b"a,b,c,d,e,f,g,h\n" * 999_999),
    "a JSON body of 55 MB": (TABLE, lambda: b'[{"id": "%b"}]' % (b"a" * 55 * 2**20)),
    "the most different values": (PLANS, lambda: plans(MAX_DIFFERENT_CELLS - 20_000)),
    "the most periods, each given twice": (TRADES, trades),
}


@pytest.fixture(scope="module")
def send(tmp_path_factory):
    folder = {"LIKEVEKT_DATA_DIR": tmp_path_factory.mktemp("capped")}
    with processes.running("demo", "--empty", "--at=2026-11-02T09:00", "--port=0", **folder) as server:
        port = next(int(match[1]) for line in server.stdout if (match := re.search(r"http://\S+:(\d+)", line)))
        pids = [server.pid, *processes.children(server.pid)]
        for pid in pids:
            resource.prlimit(pid, resource.RLIMIT_DATA, (CAP, CAP))
        tokens = {user: processes.run("token", user, **folder).stdout.strip() for user in ("fjellkraft", "staff")}

        def post(path, body, user="fjellkraft"):
            for pid in pids:
                Path(f"/proc/{pid}/clear_refs").write_text("5")  # starts its peak anew
            kind = "application/json" if body.startswith(b"[") else "application/octet-stream"
            connection = HTTPConnection("127.0.0.1", port, timeout=600)
            connection.request("POST", path, body, {"Authorization": f"Token {tokens[user]}", "Content-Type": kind})
            with connection.getresponse() as response:
                answer = response.status, response.read().decode()
            peak = max(int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) for pid in pids)
            print(f"{peak // 1024} MB")
            assert peak * 1024 < MOST
            return answer

        yield post


@pytest.mark.parametrize("name", INPUTS)
def test_it_is_refused_in_words(send, name):
    path, make = INPUTS[name]
    status, answer = send(path, make())
    assert status < 500
    if path == DOCUMENT:
        assert "<code>A02</code>" in answer, answer[:500]
    else:
        assert 0 < len(json.loads(answer)["errors"]) <= MAX_FAULTS + 1
    assert not re.search("MemoryError|emory allocation|unknown error", answer)


def test_the_most_energy_bids_are_stored_and_then_replaced(send):
    """On two days, since the group has 1,000 MW."""
    assert send("/api/v1/imports/day-ahead/", b"zone,start,end,price\nNO2,2026-11-04,2026-11-06,40", "staff")[0] == 201
    for price in (50, 51):
        table = energy_bids(ENERGY_BIDS.limit // (2 * 96), price=price).replace(b"2026-11-05", b"2026-11-06")
        status, answer = send(ENERGY, table)
        assert status == 201, answer[:500]


def test_the_most_capacity_bids_are_stored_and_then_replaced(send):
    """Each is for one hour, which takes the most memory."""
    hours = Period(legal(date(2026, 11, 4)), legal(date(2026, 11, 7))).starts(HOUR)
    places = [f"{way},{iso(hour)},{iso(hour + HOUR)}" for hour in hours for way in ("up", "down")]
    for price in (5, 6):
        rows = (f"b{n},mFRR,NOKG90901,{places[n % len(places)]},1,{price}\n" for n in range(CAPACITY_BIDS.limit))
        status, answer = send(TABLE, HEADER + "".join(rows).encode())
        assert status == 201, answer[:500]


def test_the_most_resources_are_stored(send):
    status, answer = send("/api/v1/imports/resources/", resources.table(grouped=True, points=RESOURCES.limit))
    assert status == 201, answer[:500]


def quarters(count):
    starts = Period(legal(date(2026, 11, 4)), legal(date(2028, 11, 4))).starts(QUARTER)[:count]
    return [(iso(start), iso(start + QUARTER)) for start in starts]


def test_the_largest_workbook_is_stored(send):
    def row(*cells):
        return "<row>" + "".join(f'<c t="inlineStr"><is><t>{cell}</t></is></c>' for cell in cells) + "</row>"

    spans = quarters((MAX_RECORDS - 1) // len(ZONES))
    rows = (row(zone, *span, n % 9999 / 10) for n, (span, zone) in enumerate(product(spans, ZONES)))
    sheet = row("zone", "start", "end", "mw") + "".join(rows)
    status, answer = send("/api/v1/imports/need/", workbook_with(sheet.encode()), "staff")
    assert status == 201, answer[:500]


def test_the_most_exchanges_between_tsos_are_stored(send):
    table = kinds.BY_NAME["tso-exchanges"].csv().splitlines()
    more = (line.replace(b"2026-", year) for year in (b"2026-", b"2027-", b"2028-") for line in table[1:])
    status, answer = send(
        "/api/v1/imports/tso-exchanges/", b"\n".join([table[0], *islice(more, USUAL_PERIODS)]), "staff"
    )
    assert status == 201, answer[:500]
