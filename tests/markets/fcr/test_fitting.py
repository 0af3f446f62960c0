"""Bids and plans against the units' approved intervals (1.1) and their time to recover (3.2)."""

from datetime import date
from decimal import Decimal
from itertools import product

import pytest

from markets.fcr.intervals import REST_BINDS
from portal.calendar import options
from qualification.units.rules.pooling import Volume, totals
from tests.markets.fcr.market import DAY, bid

BATTERY = {"zone": "SE4", "endurance_min": 120, "recovery_min": 90}


@pytest.mark.parametrize("tenths", [[(30, 30), (50, 50)], [(20, 27), (0, 3)], [(5, 6), (5, 6), (40, 71)], []])
def test_the_totals_are_those_of_every_way_to_run_the_units(tenths):
    units = [Volume(0, 0, "FCR-N", 0, Decimal(high) / 10, None, min_mw=Decimal(low) / 10) for low, high in tenths]
    sums = {sum(way) for way in product(*([0, *range(low, high + 1)] for low, high in tenths))}
    assert totals(units) == sum(1 << n for n in sums)


def test_fixed_units_bid_and_plan_only_what_they_can_give(market):
    for mw in (3, 5):
        market.add_unit("alv", f"fixed-{mw}", mw, zone="SE4", min_mw=mw)
    [(article, message)] = market.refused("alv", bid("a", 4, 5, zone="SE4"))
    assert article == "FCR terms 1.1" and "come to 4 MW" in message
    assert market.get("alv", f"bids/?day={DAY}")["results"] == []
    market.offer("alv", bid("a", 4, 5, zone="SE4"), bid("b", 4, 6, zone="SE4"))
    plan = f"product,zone,side,start,end,mw\nFCR-N,SE4,production,{DAY} 10:00,{DAY} 11:00,"
    assert [market.world.send("alv", "fcr-plans", plan + mw).status_code for mw in "2580"] == [400, 201, 201, 201]


@pytest.mark.parametrize(
    ("change", "warned"),
    [
        ([bid("b", 0, 6, zone="SE4")], True),  # 4 MW are left
        ([bid("b", 3, 6, (11, 12), zone="SE4")], True),  # as they are when it moves to another hour
        ([bid("b", 1, 6, zone="SE4")], False),  # 5 MW
        ([bid("a", 0, 5, zone="SE4"), bid("b", 0, 6, zone="SE4")], False),
    ],
)
def test_taking_a_bid_back_warns_of_a_sum_that_the_units_cannot_give(market, change, warned):
    for mw in (3, 5):
        market.add_unit("alv", f"fixed-{mw}", mw, zone="SE4", min_mw=mw)
    market.offer("alv", bid("a", 4, 5, zone="SE4"), bid("b", 4, 6, zone="SE4"))
    warnings = market.offer("alv", *change)["warnings"]
    assert [(one["article"], "come to 4 MW" in one["message"]) for one in warnings] == [
        ("FCR terms 1.1", True)
    ] * warned


@pytest.mark.parametrize(
    ("mw", "spans", "warned"),
    [
        (10, [(0, 2), (4, 6), (8, 10)], False),
        (10, [(0, 2), (3, 5)], True),  # an hour's rest, where it needs 90 minutes
        (10, [(0, 3)], True),
        (5, [(0, 23)], False),  # half of its power, where it can run 120 minutes of each 210
    ],
)
def test_a_limited_reserve_needs_time_between_its_bids(market, mw, spans, warned):
    market.add_unit("alv", "battery", 10, **BATTERY)
    warnings = market.offer("alv", *(bid("a", mw, 5, hours, zone="SE4") for hours in spans))["warnings"]
    assert [warning["article"] for warning in warnings] == ["FCR terms 3.2"] * warned


def test_staff_can_make_the_rest_bind_also_across_midnight_but_another_unit_may_take_over(market):
    world, late = market.world, bid("a", 10, 5, (22, 23), zone="SE4").replace(f"{DAY} 23:00", "2026-11-05 00:00")
    market.add_unit("alv", "battery", 10, **BATTERY)
    options.change(
        option=REST_BINDS, value=True, valid_from=date(2026, 11, 2), by=world.actor("staff-se"), at=world.now
    )
    market.offer("alv", late)
    early = bid("a", 10, 5, (0, 1), day="2026-11-05", zone="SE4")
    assert "From 2026-11-04 22:00 to 2026-11-05 01:00" in market.refused("alv", early)[0][1]
    market.add_unit("alv", "second", 10, **BATTERY)
    assert market.offer("alv", early)["warnings"] == []
