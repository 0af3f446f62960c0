"""What covers an obligation, and who answers for a gap (Art. 44). Each obligation is 40 MW at EUR 8 from 10:00."""

from decimal import Decimal as D

import pytest

from markets.activation import cover
from markets.prices.models import DayAheadPrice
from tests.markets.activation.test_settlement import lines, mark


@pytest.fixture(autouse=True)
def obliged(market):
    market.oblige(40, 8)


def first_quarter(market):
    """The MWh, factor and article of each deduction."""
    found = [line for kind in ("shortfall", "non-delivery") for line in lines(market, kind) if line[0] == "09:00"]
    return sorted((-line[1], line[3], line[5]) for line in found)


def day_ahead(market, price):
    market.world.store("staff", "day-ahead", f"zone,start,end,price\nNO2,2026-11-04 00:00,2026-11-05 00:00,{price}")


UNCOVERED = [(10, 2, "44(1)")]


@pytest.mark.parametrize(
    ("code", "target_runs", "expected"),
    [
        ("A55", True, []),
        ("A55", False, []),
        ("A56", False, UNCOVERED),
        ("A67", True, []),
        ("A67", False, UNCOVERED),
        ("A68", True, []),
        ("A70", True, UNCOVERED),  # it ran, but not directly
        ("A71", True, UNCOVERED),
        ("A72", True, []),
    ],
)
def test_a_conditional_bid_counts_if_the_tso_could_have_had_it(market, code, target_runs, expected):
    market.bid("t", 5, 50, "09:45")
    market.bid("e", 40, 70, conditions=f"t:{code}")
    market.need(5 if target_runs else 0, "09:45")
    assert first_quarter(market) == expected


def test_a_bid_whose_target_was_cancelled_covers_nothing(market):
    market.bid("t", 5, 50, "09:45")
    market.bid("e", 40, 70, conditions="t:A55")
    market.bid("t", 0, 50, "09:45")
    assert first_quarter(market) == UNCOVERED


def test_a_bid_too_short_for_a_direct_activation_covers_only_the_last_quarter(market):
    market.bid("e", 40, 70, end="11:00", max_duration=15)
    assert [line[0] for line in lines(market, "shortfall")] == ["09:00", "09:15", "09:30"]


def test_the_later_parts_of_a_multipart_bid_fall_with_the_first(market):
    market.bid("first", 10, 50, multipart="m")
    market.bid("second", 30, 60, multipart="m")
    mark(market, "provider", ref="first")
    assert first_quarter(market) == UNCOVERED


@pytest.mark.parametrize(
    ("bid", "room", "delivered", "expected"),
    [
        (40, 0, 0, [(10, 1, "44(3)")]),
        (40, 10, 0, [(D("2.5"), 25, "44(2)"), (D("7.5"), 1, "44(3)")]),
        (40, 0, 40, []),  # it delivered all the same
        (100, 60, 60, [(10, 1, "44(3)")]),  # beyond the obligation
    ],
)
def test_what_the_grid_shut_out_of_an_order_costs_factor_one_once(market, bid, room, delivered, expected):
    market.bid("e", bid, 70, end="11:00")
    market.need(bid)
    market.delivery(delivered)
    market.move("10:05")
    mark(market, "grid", mw=D(room))
    assert first_quarter(market) == expected


@pytest.mark.parametrize(("prices_come", "expected"), [("09:14", UNCOVERED), ("09:15", [(10, 1, "44(3)")])])
def test_a_zone_that_opened_after_the_gate_costs_factor_one(market, prices_come, expected):
    DayAheadPrice.objects.all().delete()
    market.move(prices_come)
    day_ahead(market, 40)
    market.move("12:00")
    day_ahead(market, 41)  # a correction does not move the opening
    assert first_quarter(market) == expected


@pytest.mark.parametrize(
    ("corrected", "expected"), [("09:00", UNCOVERED), ("09:30", [(10, 1, "44(3)")]), ("09:55", [])]
)
def test_a_corrected_day_ahead_price_sets_bids_aside_until_they_are_selected(market, corrected, expected):
    market.bid("e", 40, 70)
    market.need(40)
    market.move(corrected)
    day_ahead(market, 70)
    assert ("wrong side" in "".join(market.told("fjellkraft"))) == bool(expected)
    assert first_quarter(market) == expected
    assert market.ordered() == ({} if expected else {"e": 40})


def test_bids_come_back_with_the_right_price(market):
    market.bid("e", 40, 70)
    day_ahead(market, 700)
    day_ahead(market, 40)
    assert "available again" in market.told("fjellkraft")[-1]
    assert first_quarter(market) == []


def test_a_heartbeat_that_is_still_open_is_no_gap(market):
    market.bid("e", 40, 70, end="11:00")
    market.autopilot(heartbeats=False, orders=True)
    for clock, gap in (("09:50", 0), ("09:53", 40)):
        market.move(clock)
        assert cover.positions(market.day, at=market.world.now)[0].gap == gap


def test_each_obligation_is_deducted_at_its_own_price(market):
    market.oblige(10, 100)
    market.bid("e", 25, 70, end="11:00")
    assert sorted(line[1:5] for line in lines(market, "shortfall") if line[0] == "09:00") == [
        (-5, 8, 2, -80),
        (D("-1.25"), 100, 2, -250),
    ]
