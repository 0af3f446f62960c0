from decimal import Decimal

import pytest

from markets.activation import cover_bids
from markets.activation.models import EnergyBid
from markets.documents.rules.acknowledgement import explain
from portal.rules.refusals import Refusal
from portal.text.wording import describe


def listed(market):
    results = market.world.api("fjellkraft").get(f"/api/v1/bids/?day={market.day}").json()["results"]
    return {row["id"]: (row["status"], row["reason"]) for row in results}


def test_one_table_across_new_year_is_judged_day_by_day(past):
    market = past("2024-12-31T14:00", "2024-12-31")
    market.day_ahead(days=2)
    rows = ["a,{0} 23:00,{0} 23:15,9,50", "b,{0} 23:00,{0} 23:15,10,50.25", "c,{0} 23:00,{0} 23:15,10,40"]
    rows += ["d,{0} 23:15,{0} 23:30,1001,50", "e,{0} 23:00,{0} 23:15,10,10000.5"]
    both = [row.format(day) for day in ("2024-12-31", "2025-01-01") for row in rows]
    in_2024, in_2025 = ["6.4", "6.3", "6.3", "2024 terms, section 4", "6.3"], ["62(6)(b)", "62(12)", "62(6)(d)"]
    assert market.refused_bids(*both) == in_2024 + in_2025


def test_an_excluded_provider_is_refused_under_the_terms_of_the_delivery_day(past):
    market = past("2024-12-31T14:00", "2024-12-31")
    market.day_ahead(days=2)
    body = {"party": "9999909919920", "product": "mFRR", "market": "energy", "reason": "Repeated failures"}
    assert market.world.api("staff").post("/api/v1/exclusions/", body, "application/json").status_code == 201
    rows = [f"a,{day} 23:00,{day} 23:15,10,50" for day in ("2024-12-31", "2025-01-01")]
    assert market.refused_bids(*rows) == ["2024 terms, section 10", "74(2)"]


def test_in_2024_the_whole_hour_closes_at_once(old):
    old.bid("a", 10, 50, "10:45")
    old.move("09:15")
    assert old.refused_bids("a,10:45,11:00,10,55", "b,10:45,11:00,10,55") == ["6.1", "6.1"]
    old.bid("b", 10, 55, "11:00")
    assert "Each hour closes 45 minutes ahead" in old.world.browser("fjellkraft").get("/activation/bids/").text


def test_in_2025_a_bid_is_held_from_tuesday_until_the_day_ahead_prices_decide(past):
    market = past("2025-03-04T09:59", "2025-03-12")
    assert market.refused_bids("a,10:00,10:15,1,50") == ["61(1)"]
    market.move("2025-03-04T10:00")
    market.bid("good", 1, "40.01")
    market.bid("low", 1, 40)
    market.bid("high", 1, 41, direction="down")
    assert set(listed(market).values()) == {("held", "Held until the day-ahead prices exist (Art. 61(1))")}
    page = market.world.browser("fjellkraft").get("/activation/bids/?day=2025-03-12")
    assert "Bids are taken from 2025-03-04 10:00 and held" in page.text
    market.day_ahead()
    assert listed(market) == {
        "good": ("pending", ""),
        "low": ("refused", "Its price proved not to be above the day-ahead price (Art. 62(6)(b))"),
        "high": ("refused", "Its price proved not to be below the day-ahead price (Art. 62(6)(c))"),
    }
    assert [text[:35] for text in market.told("fjellkraft")] == [
        "1 held energy bids are accepted, no",
        "2 held energy bids were refused, fo",
    ]


def test_a_bid_that_is_still_held_is_never_activated(past):
    market = past("2025-03-12T06:00", "2025-03-12")
    market.bid("a", 10, 50)
    market.need(10)
    market.move("10:00")
    assert market.ordered("2025-03-12T10:00") == {}


def test_the_first_day_of_2026s_terms_takes_no_early_bids(past):
    market = past("2026-06-23T10:00", "2026-06-29")
    market.bid("a", 1, 50)
    assert market.refused_bids("a,2026-06-30 10:00,2026-06-30 10:15,1,50") == ["61(1)"]


def test_covering_an_obligation_keeps_to_2024s_step_and_smallest_bid(old):
    old.day_ahead("40.13")
    old.oblige(3, 5, hour="2024-05-02T10:00")
    cover_bids.fill(day=old.day, margin=Decimal(20), by=old.world.actor("fjellkraft"), at=old.world.now)
    assert list(EnergyBid.objects.values_list("mw", "price")) == [(10, Decimal("60.5"))] * 4


@pytest.mark.parametrize("wording", [describe, explain])
@pytest.mark.parametrize(
    ("article", "shown"),
    [
        ("8a(1)", "Art. 8a(1)"),
        ("6.3", "2024 terms, section 6.3"),
        ("2024 terms, section 4", "2024 terms, section 4"),
        ("FCR terms 3.4", "FCR terms 3.4"),
    ],
)
def test_a_section_is_never_called_an_article(wording, article, shown):
    assert wording(Refusal("No", article=article)) == f"No ({shown})"
