from decimal import Decimal

import pytest

from markets.activation import interventions
from markets.activation.orders import manual
from portal.rules.markettime import DAY, HOUR, Period
from portal.rules.refusals import Refused
from settlement.models import Line, Run


def prices(market):
    rows = market.world.api("staff").get(f"/api/v1/public/mfrr-prices/?day={market.day}").json()["results"]
    return [float(row["up_price"]) for row in rows if row["zone"] == "NO2" and row["start"][11:13] == "08"]


def test_in_2024_the_dearest_quarter_prices_the_hour_once_it_has_ended(old):
    old.bid("a", 20, 50, "10:00", "11:00")
    old.bid("b", 20, 90, "10:00", "11:00")
    old.need(20, "10:00")
    old.need(40, "10:30")
    old.move("10:59")
    assert prices(old) == []
    old.move("11:00")
    assert prices(old) == [90] * 4
    old.move("2024-05-03T02:00")
    paid = [("05-02T08:00", 5, 90, "7.3"), ("05-02T08:30", 5, 90, "7.3"), ("05-02T08:30", 5, 90, "7.3")]
    assert old.lines("fjellkraft", "2024-W18", "energy") == paid


@pytest.mark.parametrize(("year", "price", "article"), [(2024, 40, "7.3"), (2025, 90, "72(3)")])
def test_system_regulation_is_paid_its_bid_and_sets_the_price_only_from_2025(past, year, price, article):
    market = past(f"{year}-05-02T06:00", f"{year}-05-02")
    market.day_ahead()
    market.bid("a", 12, 90)
    market.produce_nothing()
    market.move("09:54")
    manual.activate_direct(needs={"NO2": Decimal(12)}, purpose="system", reason="A line is overloaded", **market.staff)
    market.meter("elvekraft,NO2,consumption,10:00,10:15,1")
    market.move(f"{year}-05-03T02:00")
    week = f"{year}-W18"
    assert market.lines("fjellkraft", week, "energy") == [
        ("05-02T08:00", 2.7, 90, article),
        ("05-02T08:15", 3, 90, article),
    ]
    assert market.lines("elvekraft", week, "imbalance") == [("05-02T08:00", -1, price, "100(2)(b)")]
    assert Line.objects.filter(note__startswith="Special regulation").count() == (2 if year == 2024 else 0)


@pytest.mark.parametrize(("year", "articles"), [(2024, ["7.3"]), (2025, ["2025 terms, Art. 67(4)"]), (2026, [])])
def test_before_2026_the_day_ahead_price_bounds_a_price_by_judgement(past, year, articles):
    market = past(f"{year}-09-02T11:00", f"{year}-09-02")
    market.day_ahead(40)
    judged = {"zone": "NO2", "period": Period(market.world.now - HOUR, market.world.now), "reason": "An outage"}

    def refused(direction, price):
        try:
            interventions.set_price(direction=direction, price=Decimal(price), **judged, **market.staff)
        except Refused as error:
            return [refusal.article for refusal in error.refusals]
        return []

    assert refused("up", 40) == refused("down", 40) == []
    assert refused("up", "39.99") == refused("down", "40.01") == articles
    assert prices(market) == [40 if articles else 39.99] * 4


def test_a_week_across_new_year_settles_each_day_by_its_own_terms(past):
    market = past("2024-12-31T06:00", "2024-12-31")
    market.day_ahead(days=2)
    for day in ("2024-12-31", "2025-01-01"):
        market.bid("a", 20, 50, f"{day}T10:00", f"{day}T11:00")
        market.bid("b", 20, 90, f"{day}T10:30")
        market.need(20, f"{day}T10:00")
        market.need(40, f"{day}T10:30")
    for day in (market.day, market.day + DAY):
        market.produce_nothing(day)
        market.move(f"{day + DAY}T00:30")
        market.meter(
            f"elvekraft,NO2,production,{day} 10:00,{day} 10:15,5",
            f"elvekraft,NO2,consumption,{day} 00:00,{day} 10:45,0",
            f"elvekraft,NO2,consumption,{day} 10:45,{day} 11:00,2",
        )
    market.move("2025-01-02T02:00")
    assert market.lines("fjellkraft", "2025-W01", "energy") == [
        ("01-01T09:00", 5, 50, "72(3)"),
        *[("01-01T09:30", 5, 90, "72(3)")] * 2,
        ("12-31T09:00", 5, 90, "7.3"),
        *[("12-31T09:30", 5, 90, "7.3")] * 2,
    ]
    assert market.lines("elvekraft", "2025-W01", "imbalance") == [
        ("01-01T09:00", 5, 50, "100(2)(a)"),
        ("01-01T09:45", -2, 40, "100(2)(b)"),
        ("12-31T09:00", 3, 90, "100(2)(a)"),
    ]
    assert list(Run.objects.order_by("day").values_list("edition", flat=True)) == ["2024", "2025"]
    assert "?a=2024&amp;b=2025" in market.world.browser("elvekraft").get("/settlement/weeks/2025-W01/").text
