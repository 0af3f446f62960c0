"""What else goes on while providers answer, for the gate benchmark. Import it inside `scratch()`."""

import re
import socket
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from decimal import Decimal
from http.client import HTTPConnection
from itertools import product
from typing import Any, NamedTuple

from django.conf import settings
from django.test import Client

from benchmarks import bid_document, national_day
from portal.access import actors_of
from portal.accounts import tokens
from portal.models import Organisation, User
from portal.rules.markettime import DAY, QUARTER, Week, day_of, day_period, iso, quarters
from qualification.register import add_group
from sandbox import parties
from sandbox.simulation import send

DOCUMENTS, BRPS, PAUSED, IDLE = 24, 150, 8, 500


class Reply(NamedTuple):
    status: int
    headers: Any
    body: bytes


def ask(port: int, headers: Mapping[str, str], method: str, path: str, body: bytes | None = None) -> Reply:
    with closing(HTTPConnection("127.0.0.1", port)) as server:
        server.request(method, path, body, dict(headers))
        response = server.getresponse()
        return Reply(response.status, response.headers, response.read())


def signed(key: str) -> dict[str, str]:
    return {"Authorization": f"Token {key}", "Content-Type": "text/csv"}


class Load:
    """Staff import a national day of metering and ask for Closing's ZIP, one provider sends its 96,000 bids again as
    24 documents at once, downloads of those bids stand paused, and connections idle."""

    def __init__(self, everyone: Sequence[Organisation], at: datetime) -> None:
        staff, large = (actors_of(User.objects.get(username=name))[0] for name in ("staff", "fjellkraft"))
        self.staff, self.large = (signed(tokens.create(name="bench", by=by, at=at)) for by in (staff, large))
        (browser := Client()).force_login(User.objects.get(username="staff"))
        self.browser = {"Cookie": f"{settings.SESSION_COOKIE_NAME}={browser.session.session_key}"}
        day, mw = day_period(bid_document.DAY), Decimal(1000)
        send("day-ahead", [{"zone": "NO2", "start": day.start, "end": day.end, "price": 40}], by=staff, at=at)
        size: dict[str, Any] = {"up_mw": mw, "down_mw": mw, "volumes": {("mFRR", "up"): mw, ("mFRR", "down"): mw}}
        for code in map(_group, range(DOCUMENTS)):
            add_group(
                party=large.party, code=code, name=code, zone="NO2", **size, valid_from=parties.SINCE, by=staff, at=at
            )
        self.documents = [_documents(version) for version in (0, 1)]
        self.metering = _metering(everyone[:BRPS], at)
        self.week = Week.of(day_of(at) - 7 * DAY)
        national_day.add_lines(self.week.monday, everyone[:BRPS], at=at)

    def send_bids(self, port: int, version: int) -> None:
        def post(body: bytes) -> None:
            reply = ask(port, self.large, "POST", "/api/v1/documents/", body)
            assert b"<code>A01</code>" in reply.body, reply.body[:2000]

        with ThreadPoolExecutor(DOCUMENTS) as pool:
            list(pool.map(post, self.documents[version]))

    def _import(self, port: int) -> None:
        reply = ask(port, self.staff, "POST", "/api/v1/imports/metering/", self.metering)
        assert reply.status == 201, reply.body[:2000]

    def _archive(self, port: int) -> None:
        task = ask(port, self.browser, "GET", f"/closing/{self.week}.zip").headers["Location"]
        while (reply := ask(port, self.browser, "GET", f"{task}&download=1")).body[:2] != b"PK":
            assert reply.status == 200
            time.sleep(1)

    @contextmanager
    def running(self, port: int) -> Iterator[None]:
        """It ends when all the work is done."""
        export = f"GET /activation/bids/list/?day={bid_document.DAY}&export=csv HTTP/1.1\r\nHost: localhost\r\n"
        work: list[Callable[[int], None]] = [self._import, self._archive, lambda port: self.send_bids(port, 1)]
        with ExitStack() as stack, ThreadPoolExecutor(len(work)) as pool:
            idle = [stack.enter_context(socket.create_connection(("127.0.0.1", port))) for _ in range(PAUSED + IDLE)]
            pending = [pool.submit(one, port) for one in work]
            time.sleep(1)  # so that the import comes first in staff's share
            for paused in idle[:PAUSED]:
                paused.sendall(f"{export}Cookie: {self.browser['Cookie']}\r\n\r\n".encode())
            yield
            for one in pending:
                one.result()


def _group(n: int) -> str:
    return f"NOKG910{n:02}"


def _documents(version: int) -> list[bytes]:
    """Each is for a group of its own, and has ids of its own."""
    body = bid_document.document(mixed=False, version=version)
    return [
        re.sub(rb"<mRID>..", f"<mRID>{n:02}".encode(), body).replace(b"NOKG90901", _group(n).encode())
        for n in range(DOCUMENTS)
    ]


def _metering(brps: Sequence[Organisation], at: datetime) -> bytes:
    places = product(brps, national_day.ZONES, national_day.TYPES, quarters(day_of(at) - DAY))
    rows = (
        f"{party.code},{zone},{kind},{iso(start)},{iso(start + QUARTER)},{n % 9973 / 100}"
        for n, (party, zone, kind, start) in enumerate(places)
    )
    return "\n".join(["brp,zone,type,start,end,mwh", *rows]).encode()
