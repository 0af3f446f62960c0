"""Against a stand-in for the Transparency Platform on loopback."""

import logging
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from markets.prices.models import DayAheadPrice
from portal.models import Job
from settlement.feeds import entsoe
from settlement.feeds.models import Fetch
from tests.qualification.making import told
from tests.world import instant

pytestmark = pytest.mark.feeds

TOKEN = "5ecre7-70ken"
NOTHING = """<Acknowledgement_MarketDocument><Reason><code>999</code>
<text>No matching data found for Data item ENERGY_PRICES</text></Reason></Acknowledgement_MarketDocument>"""
PRICES = """<Publication_MarketDocument><type>A44</type><TimeSeries><in_Domain.mRID>{in_Domain}</in_Domain.mRID>
<currency_Unit.name>EUR</currency_Unit.name><curveType>A03</curveType><Period>
<timeInterval><start>2026-11-01T23:00Z</start><end>2026-11-03T23:00Z</end></timeInterval><resolution>PT15M</resolution>
<Point><position>1</position><price.amount>41.5</price.amount></Point>
<Point><position>97</position><price.amount>-3</price.amount></Point></Period></TimeSeries></Publication_MarketDocument>"""


class Platform(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.asked.append(query)
        status, body = self.server.answer if self.headers["SECURITY_TOKEN"] == TOKEN else (401, "Unauthorized")
        if status is None:
            self.server.released.wait(10)
            return
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.format(**query).encode())

    def log_message(self, *args):
        pass


@pytest.fixture
def platform(settings, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Platform)
    server.asked, server.answer, server.released = [], (200, PRICES), threading.Event()
    settings.ENTSOE_URL, settings.ENTSOE_TOKEN = f"http://127.0.0.1:{server.server_port}/api", TOKEN
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    yield server
    server.released.set()
    server.shutdown()
    server.server_close()


def test_it_tries_until_the_prices_are_there_and_leaves_those_of_staff(world, platform):
    world.store("staff", "day-ahead", "zone,start,end,price\nNO2,2026-11-02T00:00,2026-11-02T00:15,7")
    platform.answer = 200, NOTHING
    world.move("2026-11-02T13:00")
    assert Fetch.objects.get().outcome == "waiting" and DayAheadPrice.objects.count() == 1
    platform.answer = 200, PRICES
    world.move("2026-11-02T13:10")
    assert platform.asked[-1] == {
        "documentType": "A44",
        **dict.fromkeys(("in_Domain", "out_Domain"), "10Y1001A1001A48H"),
        "contract_MarketAgreement.type": "A01",
        "periodStart": "202611012300",
        "periodEnd": "202611032300",
    }
    assert DayAheadPrice.objects.filter(zone__startswith="NO").count() == 5 * 2 * 96
    prices = dict(DayAheadPrice.objects.filter(zone="NO2").values_list("start", "price"))
    assert [prices[instant(f"2026-11-{at}")] for at in ("02T00:00", "02T23:45", "03T00:00")] == [7, 41.5, -3]
    asked = len(platform.asked)
    world.move("2026-11-02T15:00")
    assert len(platform.asked) == asked


@pytest.mark.parametrize(
    ("answer", "outcome"),
    [
        ((401, f"Bad token {TOKEN}"), "refused"),
        ((429, "Too many"), "busy"),
        ((503, "<html>Down</html>"), "down"),
        ((302, ""), "down"),
        ((None, ""), "down"),
        ((200, NOTHING.replace("No matching data found", TOKEN)), "unreadable"),
    ],
)
def test_a_refusal_or_a_hang_stores_nothing_and_shows_the_token_nowhere(
    world, platform, monkeypatch, caplog, answer, outcome
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(entsoe, "TIMEOUT_S", 0.3 if answer[0] is None else 20)
    platform.answer = answer
    for clock in ("13:00", "13:10"):
        world.move(f"2026-11-02T{clock}")
    assert Fetch.objects.get().outcome == outcome and not DayAheadPrice.objects.exists()
    assert len(platform.asked) == (10 if outcome == "unreadable" else 2)
    assert sum("refuses the token" in text for text in told(world, "staff")) == (outcome == "refused")
    assert TOKEN not in caplog.text + world.browser("staff").get("/feeds/").text + str(list(Job.objects.values()))


def test_without_a_token_it_calls_nobody(world, platform, settings):
    settings.ENTSOE_TOKEN = ""
    world.move("2026-11-02T15:00")
    assert not platform.asked and not Job.objects.filter(duty="day-ahead-fetch").exists()
