"""The published prices and volumes as ENTSO-E documents (Art. 69(2))."""

from datetime import date
from decimal import Decimal as D

from django.test import Client
from lxml import etree

from markets.prices.models import DayAheadPrice
from tests.markets.activation.market import DAY, at
from tests.markets.disturbance.month import Month
from tests.markets.documents.software import texts
from tests.outside import SHARED, needs_shared

parsed = etree.fromstring


def fetch(kind, day=DAY, zone="NO2"):
    return Client().get(f"/api/v1/public/mfrr-{kind}.xml?zone={zone}&day={day}")


def test_anyone_gets_the_ended_quarters_prices_and_volumes(market):
    market.bid("a", 48, "85.5", "00:15")
    market.need(48, "00:15")
    market.move("00:29")
    assert texts(parsed(fetch("prices").content), "TimeSeries/Period/Point/activation_Price.amount") == ["40", "40"]
    market.move("00:30")
    prices, volumes = parsed(fetch("prices").content), parsed(fetch("volumes").content)
    assert texts(prices, "type") + texts(volumes, "type") == ["A84", "A83"]
    assert texts(prices, "area_Domain.mRID") == ["10YNO-2--------T"]
    assert texts(prices, "period.timeInterval/start") == ["2026-11-03T23:00Z"]
    assert texts(prices, "TimeSeries/flowDirection.direction") == ["A01", "A02"]
    assert texts(prices, "TimeSeries/Period/Point/activation_Price.amount") == ["40", "85.5", "40", "40"]
    assert list(map(D, texts(volumes, "TimeSeries/Period/Point/quantity"))) == [0, 12, 0, 0]  # 48 MW × 0.25 h
    assert "/api/v1/public/mfrr-volumes.xml?zone=NO2" in Client().get("/market/mfrr/?zone=NO2").text
    assert (fetch("prices", "2026-11-05").status_code, fetch("prices", zone="SE3").status_code) == (404, 400)


def test_the_long_day_has_100_points_and_a_quarter_without_a_price_is_left_out(world):
    Month(world).prices({"NO2": 40}, date(2026, 10, 25))
    assert texts(parsed(fetch("prices", "2026-10-25").content), "TimeSeries/Period/Point/position")[-1] == "100"
    DayAheadPrice.objects.filter(start=at("2026-10-25T00:15")).delete()
    starts = texts(parsed(fetch("prices", "2026-10-25").content), "TimeSeries/Period/timeInterval/start")
    assert starts == ["2026-10-24T22:00Z", "2026-10-24T22:30Z"] * 2


@needs_shared
def test_both_documents_are_valid(market):
    market.bid("a", 48, "-85.55", "00:15", direction="down")
    market.need("-47.3", "00:15")
    market.move("01:00")
    DayAheadPrice.objects.filter(start=at("00:30")).delete()
    schema = etree.XMLSchema(etree.parse(SHARED / "messages/transparency/iec62325-451-6-balancing_v4_1.xsd"))
    for kind in ("prices", "volumes"):
        assert schema.validate(parsed(fetch(kind).content)), schema.error_log
