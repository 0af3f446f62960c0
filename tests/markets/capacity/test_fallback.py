"""Extended gates, withdrawn results, the fallback and the trial."""

import pytest
from django.urls import reverse

from markets.capacity.fallback.models import Fallback
from markets.capacity.models import Clearing
from markets.clearing import rules as engine
from markets.news.models import MarketMessage
from markets.outages.models import Bottleneck
from portal.models import AuditEntry, Notice
from tests.capacity_tables import DAY, GATE, bid, bids, listed, place, span, want
from tests.markets.staff_desk import (
    SETTLED,
    accepted,
    add_group,
    auction,
    bottleneck,
    do,
    hours,
    lines,
    owed,
    read,
    reasons,
    refusal,
    result,
    told,
)

LATER = "2026-11-03T08:30"


def test_an_extended_gate_takes_bids_and_then_clears_by_itself(world):
    want(world, 10)
    assert "after 2026-11-03 07:30" in refusal(world, "extend-gate", DAY, products="mFRR", gate="2026-11-03T07:00")
    assert "before the delivery day" in refusal(world, "extend-gate", DAY, products="mFRR", gate="2026-11-04T00:00")
    do(world, "extend-gate", DAY, products="mFRR", gate=LATER)
    assert "from 2026-11-03 07:30 to 2026-11-03 08:30: A fault at Vik (Art. 33(1)(b))" in told(world, "elvekraft")
    world.move("2026-11-03T08:29")
    place(world, bid("late", 10, 4))
    assert world.refused("fjellkraft", "capacity-bids", bids(bid("big", 991, 4)))[0]["article"] == "34(8)"
    assert (
        world.refused("fjellkraft", "capacity-bids", bids(bid("b", 1, 4, product="aFRR")))[0]["article"] == "18(1)(b)"
    )
    world.move(LATER)
    assert accepted(world) == {"late": "10"}
    assert "Withdraw that first" in refusal(world, "extend-gate", DAY, products="mFRR", gate="2026-11-03T10:00")


def test_a_gate_that_closed_during_an_outage_is_reopened_after_withdrawing_the_result(world):
    want(world, 10)
    place(world, bid("early", 10, 9))
    world.move("2026-11-03T07:45")
    do(world, "withdraw-result", result("aFRR"))
    do(world, "extend-gate", DAY, products=["aFRR", "mFRR"], gate=LATER)
    place(world, bid("late", 10, 4), user="elvekraft")
    world.move(LATER)
    assert owed() == [("late", 10, 4, 4)]


def test_a_withdrawn_result_is_kept_and_only_the_new_one_is_paid(world):
    place(world, bid("fair", 20, 4), bid("slip", 20, 400))
    place(world, bid("other", 20, 6, hours=(10, 12)), user="elvekraft")
    want(world, 50)
    world.move(GATE)
    old = result()
    do(world, "withdraw-result", result("aFRR"))
    assert owed() == []
    assert {row["status"] for row in listed(world)} == {"pending"}
    assert "obligations for 2026-11-04 have ended" in told(world, "fjellkraft")
    assert "withdrawn already" in refusal(world, "withdraw-result", old)
    assert "Clear mFRR for 2026-11-04" in read(world, "staff", "home")
    world.move(LATER)  # nothing clears by itself
    assert "aFRR is cleared first" in refusal(world, "clear-by-hand", auction())
    want(world, 30)
    for product in ("aFRR", "mFRR"):
        do(world, "clear-by-hand", auction(product))
    assert "does not wait" in refusal(world, "clear-by-hand", auction())
    theirs = read(world, "elvekraft", "withdrawn-result", old)
    assert ("400.00" in theirs, "slip" in theirs) == (True, False)
    files = [world.browser("staff").get(reverse("withdrawn-file", args=[old, part])) for part in ("case", "result")]
    assert engine.verify(*(file.json() for file in files)) == []
    assert "is withdrawn" in read(world, "elvekraft", "market-messages")
    world.move(SETTLED)
    assert (lines(world), lines(world, "elvekraft")) == ([(20, 6, 1, 120, "43(1)")], [(10, 6, 1, 60, "43(1)")])
    assert "has begun" in refusal(world, "withdraw-result", result())


def test_a_late_clearing_binds_nobody_to_an_hour_that_has_begun(world):
    want(world, 10, hours=(8, 12))
    place(world, bid("a", 10, 4, hours=(8, 12)))
    world.move(GATE)
    do(world, "withdraw-result", result())
    world.move("2026-11-04T09:10")
    do(world, "clear-by-hand", auction())
    assert [row["accepted_mw"] for row in listed(world)] == ["0", "0", "10", "10"]


@pytest.fixture
def fallback(world):
    """NO1 wants 30 MW and has 20 at 9. NO2 has plenty at 4, behind a border of 100 MW."""
    add_group(world, "NOKG90903", "NO1")
    want(world, 30, zone="NO1")
    world.store("staff", "borders", f"from,to,start,end,ntc,atc,cost\nNO2,NO1,{span(10, 11)},100,0,0")
    place(world, bid("home", 20, 9, group="NOKG90903"), bid("away", 50, 4))
    place(world, bid("silent", 50, 1), user="elvekraft")
    do(world, "fallback-new", "mFRR", DAY)
    return Fallback.objects.get().pk


def test_the_fallback_clears_confirmed_bids_zone_by_zone_and_imports_only_what_is_short(world, fallback):
    assert "goes to the fallback" in told(world, "elvekraft")
    assert "Bids are taken until" in refusal(world, "clear-by-hand", auction())
    world.move(LATER)
    assert owed() == []
    do(world, "fallback-confirm", fallback, world.party("fjellkraft").pk, how="By telephone")
    border = {"a": "NO2", "b": "NO1", **hours(10, 11)}
    assert "At most 20 MW" in refusal(world, "fallback-border", fallback, mw=21, **border)
    assert "does not border" in refusal(world, "fallback-border", fallback, mw=5, **border | {"b": "NO4"})
    do(world, "fallback-border", fallback, mw=20, **border)
    do(world, "clear-by-hand", auction())
    assert owed() == [("away", 10, 4, 4), ("home", 20, 9, 9)]
    assert reasons(world, "elvekraft") == {"silent": "Not confirmed in the fallback (Art. 38(2)(a))"}
    assert "has ended" in refusal(world, "fallback-border", fallback, mw=5, **border)


def test_staff_enter_bids_after_the_gate_under_every_other_rule(world, fallback):
    add_group(world, "NOKG90904", "NO1", "elvekraft")
    world.move(LATER)
    enter = {"party": world.party("elvekraft").pk, "how": "By e-mail"}
    good = bid("mail", 40, 7, group="NOKG90904")
    for bad, article in [
        (bid("b", 61, 1, group="NOKG90904"), "34(8)"),
        (bid("b", 1, 1, group="NOKG90901"), "34(1)(b)"),
        (bid("b", 1, 1, group="NOKG90904", product="aFRR"), "38(2)(a)"),
    ]:
        assert f"(Art. {article})" in refusal(world, "fallback-bids", fallback, text=bids(good, bad), **enter)
    assert world.refused("elvekraft", "capacity-bids", bids(good))[0]["article"] == "33(1)(b)"
    do(world, "fallback-bids", fallback, text=bids(good), **enter)
    assert "Staff have entered 1 mFRR bids" in told(world, "elvekraft")
    entry = AuditEntry.objects.filter(code="capacity.bids.sent").latest("pk")
    assert (entry.user.username, entry.employer) == ("staff", world.party("staff"))
    do(world, "clear-by-hand", auction())
    assert owed() == [("mail", 30, 7, 7)]


def test_a_fallback_that_is_called_off_in_time_leaves_an_ordinary_auction(world, fallback):
    assert "already" in refusal(world, "fallback-new", "mFRR", DAY)
    do(world, "fallback-end", fallback)
    world.move(GATE)
    assert owed() == [("home", 20, 9, 9), ("silent", 10, 1, 1)]


def test_a_trial_shows_another_demand_or_bottleneck_and_leaves_no_trace_in_the_market(world):
    want(world, 30)
    place(world, bid("cheap", 40, 4))
    place(world, bid("dear", 40, 7), user="elvekraft")
    bottleneck(world, 35)
    world.move(GATE)
    stored = [Clearing, Notice, Bottleneck, MarketMessage]
    before, url = [model.objects.count() for model in stored], f"{reverse('trial')}?day={DAY}&product=mFRR"
    usual = {"direction": "up", "first": 10, "last": 10, "zone": "NO2", "left": 0}

    def payments(**changes):
        trial = world.browser("staff").post(url, usual | changes).context["trial"]
        return trial.base.payment, trial.tried.payment, trial.tried.shortage

    assert payments(demand=40) == (120, 280, 0)
    assert "NO2 opp" in world.browser("staff").post(url, usual | {"demand": 40}, headers={"Accept-Language": "no"}).text
    assert payments(demand=40, groups=["NOKG90901"], left=40) == (120, 160, 0)
    assert payments(groups=["NOKG90901", "NOKG90902"], left=10) == (120, 140, 10)
    assert payments(table=f"product,zone,direction,start,end,mw\nmFRR,NO2,up,{span(10, 11)},5") == (120, 20, 0)
    stray = f"product,zone,direction,start,end,mw\naFRR,NO2,up,{span(10, 11)},5"
    assert world.browser("staff").post(url, usual | {"table": stray}).status_code == 400
    assert [model.objects.count() for model in stored] == before
    assert owed() == [("cheap", 30, 4, 4)]
