"""A result far out of range waits for staff, and never past 09:00."""

from datetime import date
from decimal import Decimal

import pytest

from markets.capacity import prices, waiting
from markets.capacity.models import Clearing, WaitingResult
from markets.capacity.rules.ranges import Range, Threshold
from portal.calendar import options
from portal.messaging import alarms
from tests.capacity_tables import DAY, GATE, bid, place, span, want
from tests.markets.staff_desk import accepted, auction, bid_row, do, owed, read, refusal, result, told
from tests.world import instant

pytestmark = pytest.mark.usefixtures("only_auctions")


def greedy(world, product="mFRR"):
    """100 MW are wanted. 60 cost 5, and the rest 45,000."""
    want(world, 100, product=product)
    place(world, bid("fair", 60, 5, product=product), user="elvekraft")
    place(world, bid("greedy", 100, 45000, product=product))


def waits():
    return WaitingResult.objects.get(ended_at=None).pk


def published():
    return dict(Clearing.objects.filter(current=True, auction__day=DAY).values_list("auction__product", "published_at"))


def test_it_alarms_staff_and_nobody_else_learns_anything(world):
    greedy(world)
    world.move(GATE)
    assert (list(published()), owed()) == (["aFRR"], [])
    (alarm,) = alarms.standing().filter(kind="result")
    assert (alarm.args["eur"], alarm.provider) == ("4500000.00", world.party("fjellkraft"))
    assert "far out of range" in told(world, "staff") and "45000" not in told(world, "elvekraft")
    assert "greedy" in read(world, "staff", "waiting-result", waits())
    assert alarm.url in read(world, "staff", "home") and alarm.url in read(world, "staff", "interventions")
    assert world.browser("fjellkraft").get(alarm.url).status_code == 403
    assert "45000" not in world.api("elvekraft").get(f"/api/v1/public/capacity/?day={DAY}").text


def test_staff_release_it(world):
    greedy(world)
    world.move("2026-11-03T08:00")
    number = waits()
    assert "rejects no bid" in refusal(world, "waiting-result", number, decision="release", bids=bid_row("greedy"))
    do(world, "waiting-result", number, decision="release")
    assert (accepted(world), published()["mFRR"]) == ({"greedy": "40"}, instant("2026-11-03T08:00"))
    assert not alarms.standing().filter(kind="result")
    assert "no longer waits" in refusal(world, "waiting-result", number, decision="release")
    world.move("2026-11-03T10:00")
    assert Clearing.objects.filter(auction=auction()).count() == 1


def test_staff_reject_a_bid_and_clear_again_until_it_is_in_range(world):
    greedy(world)
    place(world, bid("bold", 100, 50000), bid("late", 10, 7))
    world.move(GATE)
    do(world, "waiting-result", waits(), decision="again", bids=bid_row("greedy"))
    assert "mFRR" not in published()
    do(world, "waiting-result", waits(), decision="again", bids=bid_row("bold"))
    assert owed() == [("fair", 60, 7, 7), ("late", 10, 7, 7)]
    assert Clearing.objects.get(pk=result()).shortage == 30
    assert "The bid greedy for 2026-11-04 is rejected" in told(world, "fjellkraft")


def test_a_release_does_not_pass_a_result_that_staff_have_not_seen(world):
    greedy(world)
    world.move(GATE)
    want(world, 150)
    do(world, "waiting-result", waits(), decision="release")
    assert WaitingResult.objects.get(ended_at=None).findings["cost"]["value"] == "6750000.00"


@pytest.mark.parametrize("to", ["2026-11-03T09:00", "2026-11-03T15:00"])
def test_both_results_are_out_by_nine_if_nobody_comes(world, to):
    greedy(world, "aFRR")
    want(world, 10, hours=(12, 13))
    place(world, bid("dear", 10, 9000, hours=(12, 13)))
    world.move("2026-11-03T07:00")
    world.move(to)
    assert set(published()) == {"aFRR", "mFRR"}
    assert all(instant("2026-11-03T08:30") < at < instant("2026-11-03T09:00") for at in published().values())
    assert accepted(world) == {"greedy": "40", "dear": "10"}
    assert [alarm.message for alarm in alarms.standing().filter(kind="result")] == [waiting.UNSEEN.message] * 2
    assert "not yet published" not in told(world, "staff")


def test_a_bid_rejected_meanwhile_is_not_in_what_is_published_at_the_end(world):
    greedy(world)
    world.move(GATE)
    do(world, "reject-bid", bid_row("greedy"), unsplit="no")
    world.move("2026-11-03T09:00")
    assert owed() == [("fair", 60, 5, 5)]


def test_an_extended_gate_or_a_fallback_sets_it_aside(world):
    greedy(world)
    world.move(GATE)
    do(world, "extend-gate", DAY, products=["mFRR"], gate="2026-11-03T08:15")
    assert not WaitingResult.objects.filter(ended_at=None)
    world.move("2026-11-03T08:15")
    assert waits()
    do(world, "fallback-new", "mFRR", DAY)
    world.move("2026-11-03T10:00")
    assert "mFRR" not in published()


def test_it_goes_with_a_withdrawn_afrr_result_and_a_result_cleared_by_hand_waits_too(world):
    greedy(world)
    world.move(GATE)
    do(world, "withdraw-result", result("aFRR"))
    assert not WaitingResult.objects.filter(ended_at=None)
    do(world, "clear-by-hand", auction("aFRR"))
    assert do(world, "clear-by-hand", auction()).endswith(f"/waiting/{waits()}/")


def test_history_sets_the_limit_and_the_thresholds_are_dated(world):
    days = {"2026-11-04": 20, "2026-11-05": 200, "2026-11-06": 201, "2026-11-07": 201}
    for day, price in days.items():
        world.store("staff", "demand", f"product,zone,direction,start,end,mw\nmFRR,NO2,up,{span(10, 11, day)},10")
        place(world, bid("only", 10, price, day=day))
    by = {"by": world.actor("staff"), "at": world.now}
    options.change(option=options.OPTIONS["capacity.waits.price_factor"], value=1, valid_from=date(2026, 11, 7), **by)
    world.move("2026-11-06T08:00")
    # 200 is ten times 20, and 201 is more. By the 7th the usual day is 200, and the factor is 1.
    rows = WaitingResult.objects.order_by("pk")
    assert [(row.auction.day.day, row.findings["places"][0]["limit"]) for row in rows] == [(6, "200.00"), (7, "200.00")]
    assert prices.recent_range("mFRR", date(2026, 11, 7)) == {("NO2", "up"): Range(200, 200, 3)}


def test_a_cost_alone_can_make_it_wait(world):
    want(world, 1000, hours=(0, 10))
    place(world, bid("all", 1000, 501, hours=(0, 10)))
    world.move(GATE)
    findings = WaitingResult.objects.get().findings
    assert (findings["places"], findings["cost"]["value"]) == ([], "5010000.00")


@pytest.mark.parametrize(
    ("high", "days", "limit"), [(4, 28, 100), (30, 28, 300), (900, 28, 9000), (45000, 1, 1000), (30, 1, 300)]
)
def test_the_limit(high, days, limit):
    assert Threshold(Decimal(10), Decimal(100), Decimal(1000)).limit(Range(0, Decimal(high), days)) == limit
