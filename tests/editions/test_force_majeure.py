"""Nobody is liable for what force majeure kept them from, and nobody is owed their costs (2024 terms, section 12)."""

import pytest

from settlement.models import Line
from tests import capacity_tables as capacity

CLAIM = {"ground": "majeure", "reason": "A landslide took the line"}


def deducted(past, year):
    """20 MW fail for a quarter, without an award: 5 MWh at twice the capacity price of 4. Gives where to dispute it."""
    market = past(f"{year}-05-01T06:00", f"{year}-05-02")
    capacity.place(market.world, capacity.bid("c", 10, 4, day=market.day), user="elvekraft")
    demand = f"mFRR,NO2,up,{capacity.span(10, 11, market.day)},10"
    market.store("staff", "demand", "product,zone,direction,start,end,mw", demand)
    market.day_ahead()
    market.bid("a", 60, 50, "10:00", "10:15")
    market.need(60, "10:00", "10:15")
    market.move("10:30")
    row = f"NOKG90901,mFRR,up,{market.day} 10:00,{market.day} 10:15,40"
    market.store("staff", "delivery", "station_group,product,direction,start,end,mw", row)
    market.move(f"{year}-05-03T02:00")
    line = Line.objects.get(kind="non-delivery")
    assert line.amount == -40
    return market, f"/settlement/lines/{line.pk}/dispute/"


def test_the_deduction_is_given_back_once_and_no_more(past):
    market, url = deducted(past, 2024)
    trader, staff = market.world.browser("fjellkraft"), market.world.browser("staff")
    assert "Force majeure" in trader.get(url).text
    page, answer = trader.post(url, CLAIM).url, {"upheld": "yes", "text": "The line was down"}
    assert "which is EUR 40.00" in staff.post(page, answer | {"correction": "40.01"}).text
    assert staff.post(page, answer).status_code == 302
    assert "only once" in trader.post(url, CLAIM).text
    market.move("2024-05-04T02:00")
    assert market.lines("fjellkraft", "2024-W18", "non-delivery") == [
        ("05-02T08:00", -5, 4, "73(3)"),
        ("05-02T08:00", 1, 40, "2024 terms, section 12"),
    ]


def test_later_terms_have_no_such_ground(past):
    market, url = deducted(past, 2025)
    trader = market.world.browser("fjellkraft")
    assert "Force majeure" not in trader.get(url).text and "under the 2024 terms" in trader.post(url, CLAIM).text


def remeasured(market, mw, night):
    row = f"NOKG90901,mFRR,up,{market.day} 10:00,{market.day} 10:15,{mw}"
    market.store("staff", "delivery", "station_group,product,direction,start,end,mw", row)
    market.move(f"2024-05-{night}T02:00")
    return Line.objects.filter(kind="non-delivery", until=None).order_by("amount")


@pytest.mark.slow
def test_a_deduction_that_is_settled_again_never_becomes_a_payment(past):
    market, url = deducted(past, 2024)
    trader, staff = market.world.browser("fjellkraft"), market.world.browser("staff")
    answer = {"upheld": "yes", "text": "The line was down"}
    staff.post(trader.post(url, CLAIM).url, answer)
    larger = remeasured(market, 30, "04")[0]  # 7.5 MWh at twice 4, of which EUR 40 is given back already
    page = trader.post(f"/settlement/lines/{larger.pk}/dispute/", CLAIM).url
    assert "which is EUR 20.00" in staff.post(page, answer | {"correction": "60"}).text
    staff.post(page, answer)
    assert [line.amount for line in remeasured(market, 35, "05")] == [-50, 10, 40]
    assert not remeasured(market, 60, "06")
