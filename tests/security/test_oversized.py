"""Input that is small to send and huge to hold is refused by a real server whose memory is capped."""

import io
import re
import resource
from http.client import HTTPConnection
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from tests import processes
from tests.portal.reading.tables import workbook

CAP = 1500 * 2**20
TABLE, DOCUMENT = "/api/v1/imports/capacity-bids/", "/api/v1/documents/"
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
}


@pytest.fixture(scope="module")
def send(tmp_path_factory):
    folder = {"LIKEVEKT_DATA_DIR": tmp_path_factory.mktemp("capped")}
    with processes.running("demo", "--empty", "--at=2026-11-02T09:00", "--port=0", **folder) as server:
        port = next(int(match[1]) for line in server.stdout if (match := re.search(r"http://\S+:(\d+)", line)))
        for pid in [server.pid, *processes.children(server.pid)]:
            resource.prlimit(pid, resource.RLIMIT_DATA, (CAP, CAP))
        token = processes.run("token", "fjellkraft", **folder).stdout.strip()

        def post(path, body):
            kind = "application/json" if body.startswith(b"[") else "application/octet-stream"
            connection = HTTPConnection("127.0.0.1", port, timeout=120)
            connection.request("POST", path, body, {"Authorization": f"Token {token}", "Content-Type": kind})
            with connection.getresponse() as response:
                return response.status, response.read().decode()

        yield post


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can cap another process's memory")
@pytest.mark.parametrize("name", INPUTS)
def test_it_is_refused_in_words(send, name):
    path, make = INPUTS[name]
    status, answer = send(path, make())
    assert status < 500
    assert "<code>A02</code>" in answer if path == DOCUMENT else '"errors"' in answer, answer[:500]
    assert not re.search("MemoryError|emory allocation|unknown error", answer)
