"""Capacity payments and aFRR shortfalls, as they reach the weekly report."""

from decimal import Decimal

import pytest

from markets.obligations.ledger import Holding
from markets.obligations.shares import share
from settlement.models import Line
from tests.capacity_tables import DAY, GATE, bid, place, want

NIGHT = "2026-11-05T03:00"


@pytest.fixture
def won(world):
    """20 MW of aFRR up from 10:00 to 11:00, at 12.50."""
    want(world, 20, product="aFRR")
    place(world, bid("a", 20, "12.50", product="aFRR"))
    world.move(GATE)
    return world


def available(*rows):
    lines = [f"NOKG90901,up,{DAY}T{start},{DAY}T{end},{mw}" for start, end, mw in rows]
    return "\n".join(["station_group,direction,start,end,mw", *lines])


def lines(world, *kinds):
    rows = [row for row in world.report("fjellkraft") if row["kind"] in (kinds or ("capacity", "shortfall"))]
    return [
        (r["kind"], *(Decimal(r[name]) for name in ("quantity", "price", "factor", "amount")), r["article"])
        for r in rows
    ]


PAYMENT = ("capacity", 20, Decimal("12.5"), 1, 250, "28(1)")


def test_with_no_availability_reported_the_obligation_counts_as_met_and_the_line_says_so(won):
    won.move(NIGHT)
    assert lines(won) == [PAYMENT]
    assert "counts as met" in Line.objects.get(kind="capacity").note


def test_mfrr_capacity_is_paid_at_the_marginal_price(world):
    want(world, 15, direction="down")
    place(world, bid("a", 10, 2, direction="down"), bid("b", 10, "3.33", direction="down"))
    world.move(NIGHT)
    price = Decimal("3.33")
    assert lines(world, "capacity") == [
        ("capacity", 10, price, 1, Decimal("33.30"), "43(1)"),
        ("capacity", 5, price, 1, Decimal("16.65"), "43(1)"),
    ]


def test_capacity_that_was_not_there_is_deducted_once_at_the_marginal_price(won):
    won.store("fjellkraft", "availability", available(("10:00", "11:00", 12)))
    won.move(NIGHT)
    assert lines(won) == [PAYMENT, ("shortfall", -8, Decimal("12.5"), 1, -100, "30(1)")]


def test_a_surplus_in_one_quarter_makes_up_for_no_other_and_half_a_cent_rounds_away_from_zero(won):
    won.store("fjellkraft", "availability", available(("10:00", "10:15", 19), ("10:15", "11:00", 50)))
    won.move(NIGHT)
    assert lines(won, "shortfall") == [("shortfall", Decimal("-0.25"), Decimal("12.5"), 1, Decimal("-3.13"), "30(1)")]


def test_an_excused_deviation_is_not_deducted_when_the_day_is_settled_again(won):
    won.store("fjellkraft", "availability", available(("10:00", "11:00", 12)))
    won.move(NIGHT)
    form = {"group": "NOKG90901", "direction": "up", "start": f"{DAY}T10:00", "end": f"{DAY}T10:30", "reason": "Ramp"}
    assert won.browser("fjellkraft").post("/obligations/excuse/", form).status_code == 403
    assert won.browser("staff").post("/obligations/excuse/", form).status_code == 302
    won.move("2026-11-06T03:00")
    assert lines(won, "shortfall") == [("shortfall", -4, Decimal("12.5"), 1, -50, "30(1)")]


@pytest.mark.slow
def test_availability_is_for_ones_own_groups_and_until_day_13(won):
    table = available(("10:00", "11:00", 12))
    assert won.refused("elvekraft", "availability", table)[0]["column"] == "station_group"
    won.move("2026-11-17T23:59")
    won.store("fjellkraft", "availability", table)
    won.move("2026-11-18T03:00")
    assert won.refused("fjellkraft", "availability", table)[0]["article"] == "28(5)"
    assert lines(won, "shortfall")[0][4] == -100


def test_a_shortfall_is_shared_pro_rata_and_adds_up():
    holdings = [Holding(n, n, 9, 9, "aFRR", "NO2", "up", None, Decimal(1), Decimal(10)) for n in (1, 2, 3)]
    assert sorted(part for _held, part in share(Decimal(1), holdings)) == [Decimal("0.333333")] * 2 + [
        Decimal("0.333334")
    ]
