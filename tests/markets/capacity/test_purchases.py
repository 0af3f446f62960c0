"""Special purchases and calls for extra bids (Art. 21, 37)."""

from markets.capacity.purchases.models import Call, ExtraBid, Purchase
from sandbox.models import Simulated, Simulation
from tests.capacity_tables import GATE, bid, place, want
from tests.markets.staff_desk import (
    SETTLED,
    accepted,
    add_group,
    auction,
    bid_row,
    bottleneck,
    do,
    hours,
    lines,
    open_zone,
    owed,
    read,
    refusal,
    result,
    told,
)

CLOSES = "2026-11-03T09:00"
CALL = {"product": "mFRR", "zone": "NO2", "direction": "up", "mw": 30, "closes_at": CLOSES, **hours(10, 12)}


def test_a_special_purchase_is_paid_as_bid_and_deducted_at_the_marginal_price(world):
    open_zone(world)
    want(world, 10)
    place(world, bid("cheap", 10, 4), user="elvekraft")
    place(world, bid("local", 30, "12.50"))
    buy = ("special-purchase", bid_row("local"))
    assert "no result yet" in refusal(world, *buy, mw=20, **hours(10, 11))
    world.move(GATE)
    do(world, *buy, mw=20, **hours(10, 11))
    assert "Only 10 MW of the bid are left" in refusal(world, *buy, mw=11, **hours(10, 11))
    assert "does not cover" in refusal(world, *buy, mw=1, **hours(10, 12))
    assert "for EUR 250.00: A fault at Vik (Art. 37(1))" in told(world, "fjellkraft")
    assert "250.00" in read(world, "fjellkraft", "purchases")
    assert "250.00" not in read(world, "elvekraft", "purchases")
    world.move(SETTLED)
    assert lines(world) == [(20, 12.5, 1, 250, "37(1)")]
    assert lines(world, kind="shortfall") == [(-5, 4, 2, -40, "44(1)")] * 4
    assert lines(world, "elvekraft") == [(10, 4, 1, 40, "43(1)")]


def test_a_special_purchase_keeps_to_what_the_provider_tied_to_its_bid(world):
    want(world, 10)
    want(world, 10, product="aFRR")
    ties = [bid("point", 10, 1, curve="c"), bid("curve", 20, 9, curve="c"), bid("whole", 20, 9, min_mw=20)]
    ties += [bid("fast", 10, 1, product="aFRR", link="u"), bid("linked", 10, 9, link="u"), bid("behind", 50, 9)]
    ties += [bid("block", 10, 9, block="yes", hours=(10, 12)), bid("short", 9, 9, hours=(10, 13), max_duration=2)]
    place(world, *ties)
    bottleneck(world, 60)
    world.move(GATE)
    expected = {"curve": "34(6)", "whole": "34(3)(b)", "linked": "13(1)(c)", "block": "34(5)"}
    for ref, article in expected.items():
        assert f"(Art. {article})" in refusal(world, "special-purchase", bid_row(ref), mw=5, **hours(10, 11))
    assert "(Art. 35(1))" in refusal(world, "special-purchase", bid_row("short"), mw=5, **hours(10, 13))
    assert "has 40 MW free" in refusal(world, "special-purchase", bid_row("behind"), mw=41, **hours(10, 11))
    assert not Purchase.objects.exists()


def test_a_call_buys_the_cheapest_extra_bids_each_at_its_own_price(world):
    add_group(world, "NOKG90903", "NO2")
    add_group(world, "NOKG90904", "NO1")
    assert "Raise its demand instead (Art. 37(2))" in refusal(world, "call-new", **CALL)
    world.move(GATE)
    do(world, "call-new", **CALL)
    call = ("call", Call.objects.get().pk)
    assert "Wanted: 30 MW more of mFRR up in NO2" in told(world, "elvekraft")
    assert (
        "mFRR opp i NO2"
        in world.browser("staff")
        .get(Call.objects.get().get_absolute_url(), headers={"Accept-Language": "no"})
        .context["title"]
    )
    do(world, *call, user="fjellkraft", group="NOKG90901", mw=20, price=99)
    do(world, *call, user="fjellkraft", group="NOKG90901", mw=20, price="17,35")
    do(world, *call, user="fjellkraft", group="NOKG90903", mw=20, price=30)
    do(world, *call, user="elvekraft", group="NOKG90902", mw=20, price=15)
    assert "does not lie in NO2" in refusal(world, *call, user="fjellkraft", group="NOKG90904", mw=5, price=1)
    assert "has 100 MW free" in refusal(world, *call, user="fjellkraft", group="NOKG90903", mw=101, price=1)
    assert "17.35" not in read(world, "elvekraft", *call)
    assert "Bids are taken until" in refusal(world, *call, mw=30)
    world.move(CLOSES)
    assert "binding" in refusal(world, *call, user="elvekraft", group="NOKG90902", mw=0, price=0)
    do(world, *call, mw=30)
    assert "decided already" in refusal(world, *call, mw=30)
    assert "from NOKG90903 for 2026-11-04 10:00 was not accepted" in told(world, "fjellkraft")
    world.move(SETTLED)
    assert lines(world, "elvekraft") == [(20, 15, 1, 300, "37(2)")] * 2
    assert lines(world) == [(10, 17.35, 1, 173.5, "37(2)")] * 2


def test_an_extra_purchase_outlives_a_withdrawal_and_its_mw_are_not_sold_twice(world):
    add_group(world, "NOKG90903", "NO2")
    want(world, 10)
    place(world, bid("a", 100, 4, group="NOKG90903"))
    world.move(GATE)
    do(world, "special-purchase", bid_row("a"), mw=5, **hours(10, 11))
    do(world, "call-new", **CALL | hours(10, 11))
    call = Call.objects.get().pk
    do(world, "call", call, user="fjellkraft", group="NOKG90903", mw=30, price=20)
    do(world, "call", call, user="elvekraft", group="NOKG90902", mw=30, price=21)
    world.move(CLOSES)
    do(world, "call", call, mw=60, highest_price=20)
    do(world, "withdraw-result", result())
    assert owed() == [(f"call-{call}", 30, 20, 4)]
    want(world, 100)
    do(world, "clear-by-hand", auction())
    assert accepted(world) == {"a": "70", "NOKG90903": "30"}
    do(world, "withdraw-result", result())
    do(world, "reject-bid", bid_row("a"), unsplit="no")
    do(world, "clear-by-hand", auction())
    assert owed() == [(f"call-{call}", 30, 20, None)]


def test_the_sandboxs_simulated_providers_answer_a_call_with_what_they_have_free(world):
    bottleneck(world, 12, groups=["NOKG90902"])
    world.move(GATE)
    Simulation.objects.create(seed=1, opens_at=world.now)
    Simulated.objects.create(party=world.party("elvekraft"))
    do(world, "call-new", **CALL)
    world.move("2026-11-03T07:31")
    assert list(ExtraBid.objects.values_list("group__code", "mw")) == [("NOKG90902", 12)]


def test_where_no_marginal_price_was_set_the_price_paid_stands_in(world):
    open_zone(world)
    want(world, 40)
    world.move(GATE)
    do(world, "call-new", **CALL | hours(10, 11))
    call = Call.objects.get().pk
    do(world, "call", call, user="fjellkraft", group="NOKG90901", mw=40, price=300)
    world.move(CLOSES)
    do(world, "call", call, mw=40)
    world.move(SETTLED)
    assert lines(world, kind="shortfall") == [(-10, 300, 2, -6000, "44(1)")] * 4


def test_a_special_purchase_can_be_cancelled_until_it_begins(world):
    want(world, 10)
    place(world, bid("cheap", 10, 4), user="elvekraft")
    place(world, bid("local", 30, "12.50"))
    world.move(GATE)
    do(world, "special-purchase", bid_row("local"), mw=30, **hours(10, 11))
    first = Purchase.objects.get().pk
    assert "Cancel the purchase" in read(world, "staff", "purchases")
    assert "Cancel the purchase" not in read(world, "fjellkraft", "purchases")
    do(world, "special-purchase-cancel", first, reason="The line is back")
    assert "Cancelled the special purchase of 30 MW" in told(world, "fjellkraft")
    assert "ended already" in refusal(world, "special-purchase-cancel", first)
    do(world, "special-purchase", bid_row("local"), mw=20, **hours(10, 11))
    world.move("2026-11-04T10:00")
    assert "has not begun" in refusal(world, "special-purchase-cancel", Purchase.objects.latest("pk").pk)
    world.move(SETTLED)
    assert lines(world) == [(20, 12.5, 1, 250, "37(1)")]
