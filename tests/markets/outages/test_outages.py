"""Bottlenecks, disconnections and deviations. Expected values are worked by hand from the terms."""

from datetime import date

import pytest

from markets.obligations import ledger
from markets.obligations.models import Obligation
from markets.outages import queries
from markets.outages.models import Bottleneck, Deviation, Disconnection
from portal.rules.markettime import day_period
from qualification.models import StationGroup
from tests.capacity_tables import GATE, bid, place, want
from tests.markets.activation.market import Market, at
from tests.markets.staff_desk import (
    SETTLED,
    accepted,
    bottleneck,
    do,
    hours,
    lines,
    open_zone,
    post,
    read,
    reasons,
    refusal,
    told,
)

CLAIM = {"user": "fjellkraft", "group": "NOKG90901", "mw": 0, "grid_company": "Nett Demo AS", **hours(10, 11)}


def test_a_bottleneck_cuts_the_dearest_bids_first_and_the_provider_reads_why(world):
    want(world, 60)
    place(world, bid("dear", 20, 6), bid("cheap", 20, 4), bid("middle", 20, 5), bid("down", 9, 1, direction="down"))
    place(world, bid("other", 50, 9), user="elvekraft")
    bottleneck(world, 30)
    world.move(GATE)
    assert accepted(world) == {"cheap": "20", "middle": "10", "dear": "0", "down": "0"}
    assert accepted(world, "elvekraft") == {"other": "30"}
    why = reasons(world)
    assert why["dear"] == "Unavailable behind a bottleneck: A fault at Vik (Art. 36(3))"
    assert why["middle"].startswith("Only 10 of 20 MW took part, behind a bottleneck: A fault at Vik (Art. 36(3)). ")
    assert "bottleneck" not in why["cheap"] + why["down"]
    assert "A fault at Vik" in read(world, "fjellkraft", "bottlenecks")
    assert "A fault at Vik" not in read(world, "elvekraft", "bottlenecks") + told(world, "elvekraft")


def test_afrr_takes_its_share_of_a_bottleneck_before_mfrr(world):
    want(world, 20, product="aFRR")
    want(world, 20)
    place(world, bid("fast", 20, 9, product="aFRR"), bid("slow", 20, 4))
    bottleneck(world, 25, direction="")
    world.move(GATE)
    assert accepted(world) == {"fast": "20", "slow": "5"}


def test_a_lifted_bottleneck_no_longer_counts_and_none_is_entered_for_the_past(world):
    want(world, 20)
    place(world, bid("a", 20, 4))
    bottleneck(world, 0)
    do(world, "bottleneck-lift", Bottleneck.objects.get().pk)
    past = {"groups": ["NOKG90901"], "mw": 0, **hours(1, 2, "2026-11-01")}
    assert "current quarter or later" in refusal(world, "bottleneck-new", **past)
    world.move(GATE)
    assert accepted(world) == {"a": "20"}


def test_a_bottleneck_keeps_bids_from_activation_and_what_it_shuts_in_costs_factor_one(world):
    market = Market(world)
    market.oblige(30, 8)
    market.bid("behind", 30, 50, end="11:00")
    market.bid("free", 30, 70, user="elvekraft")
    market.need(30)
    bottleneck(world, 10)
    world.move(SETTLED)
    assert market.ordered() == {"behind": 10, "free": 20}
    assert lines(world, kind="shortfall") == [(-5, 8, 1, -40, "44(3)")] * 4


@pytest.mark.parametrize(("approve", "line"), [("yes", (-5, 8, 1, -40, "44(3)")), ("no", (-5, 8, 2, -80, "44(1)"))])
def test_a_disconnection_claimed_afterwards_halves_the_deduction_if_staff_approve(world, approve, line):
    Market(world).oblige(20, 8)
    world.move(SETTLED)
    do(world, "disconnection-new", **CLAIM)
    assert "already" in refusal(world, "disconnection-new", **CLAIM)
    claim = Disconnection.objects.get().pk
    assert "NOKG90901" in read(world, "staff", "home")
    post(world, "fjellkraft", "disconnection", claim, approve="yes")
    assert post(world, "elvekraft", "disconnection", claim).status_code == 404
    world.move("2026-11-06T02:00")
    assert lines(world, kind="shortfall") == []
    assert "Deductions wait for staff" in read(world, "staff", "closing-week", "2026-W45")
    do(world, "disconnection", claim, approve=approve)
    assert "decided already" in refusal(world, "disconnection", claim, approve="yes")
    world.move("2026-11-07T02:00")
    assert lines(world, kind="shortfall") == [line] * 4


def test_a_plant_that_says_it_is_disconnected_is_not_ordered_while_staff_consider(world):
    market = Market(world)
    market.bid("off", 30, 50)
    market.bid("on", 30, 70, user="elvekraft")
    market.need(10)
    do(world, "disconnection-new", **CLAIM)
    market.move("10:00")
    assert market.ordered() == {"on": 10}
    assert "is final (Art. 28(5))" in refusal(world, "disconnection-new", **CLAIM | hours(1, 2, "2026-10-21"))
    assert "valid choice" in refusal(world, "disconnection-new", **CLAIM | {"group": "NOKG90902"})


def oblige_disturbance(world, mw, price):
    group = StationGroup.objects.get(code="NOKG90901")
    about = {"party": group.party, "group": group, "product": "mFRR-D", "zone": "NO2", "direction": "up", "mw": mw}
    about |= {"day": date(2026, 11, 4), "price": price, "marginal_price": price, "article": "56(1)", "origin": "test"}
    ledger.award([Obligation(start=at(hour), **about) for hour in ("08:00", "09:00")], at=world.now)


def test_a_deviation_earns_factor_one_only_for_the_quarters_that_are_48_hours_away(world):
    oblige_disturbance(world, 20, 4)
    report = {"user": "fjellkraft", "zone": "NO2", "direction": "up", **hours(8, 10)}
    do(world, "deviation-new", mw=12, **report)  # on Monday at 09:00
    assert "at most 8 MW" in refusal(world, "deviation-new", mw=9, **report)
    in_time = queries.reported_mw(day_period(date(2026, 11, 4)))
    assert {key[3]: mw for key, mw in in_time.items()} == {at(f"09:{minute:02}"): 12 for minute in (0, 15, 30, 45)}
    assert "will lack 12 MW" in told(world, "staff")
    do(world, "deviation-end", Deviation.objects.get().pk, user="fjellkraft")
    assert not queries.reported_mw(day_period(date(2026, 11, 4)))


def test_mfrr_d_that_was_reported_or_disconnected_is_deducted_at_factor_one(world):
    open_zone(world)
    oblige_disturbance(world, 20, 4)
    do(world, "deviation-new", user="fjellkraft", zone="NO2", direction="up", mw=12, **hours(9, 10))
    do(world, "disconnection-new", **CLAIM | {"mw": 15} | hours(8, 9))
    do(world, "disconnection", Disconnection.objects.get().pk, approve="yes")
    world.move(SETTLED)
    each_quarter = [
        (-3.75, 4, 2, -30, "57(1)"),  # 08:00: 15 MW that the grid left, and nobody offered
        (-3, 4, 1, -12, "57(1)(a)"),
        (-2, 4, 2, -16, "57(1)"),  # 09:00: 8 MW beyond the report
        (-1.25, 4, 1, -5, "57(3)"),
    ]
    assert lines(world, kind="shortfall") == sorted(each_quarter * 4)
