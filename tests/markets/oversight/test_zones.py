"""Station groups follow a change of the bidding zones (Art. 9(1), 48(6))."""

from datetime import date
from decimal import Decimal

from markets.activation import published
from markets.activation.orders import manual
from markets.obligations.models import Obligation
from qualification import register
from tests.capacity_tables import DAY, GATE, bid, place, want
from tests.markets.activation.market import Market
from tests.markets.disturbance.month import Month
from tests.markets.staff_desk import SETTLED, accepted, do, lines, read, refusal, told

FJELL, ELVE = "NOKG90901", "NOKG90902"
MOVE = {"groups": [FJELL], "zone": "NO5", "day": DAY}


def zone_on(day, code=FJELL):
    return register.groups_on(date.fromisoformat(day))[code].zone


def test_an_obligation_follows_its_group_at_the_agreed_price_and_is_covered_in_the_new_zone(world):
    want(world, 20)
    place(world, bid("a", 20, 4))
    world.move(GATE)
    do(world, "zone-change-new", **MOVE)
    assert (zone_on("2026-11-03"), zone_on(DAY), zone_on(DAY, ELVE)) == ("NO2", "NO5", "NO2")
    assert "moves from NO2 to NO5 on 2026-11-04" in told(world, "fjellkraft")
    assert "A fault at Vik" in read(world, "fjellkraft", "zone-changes")
    assert "A fault at Vik" not in read(world, "elvekraft", "zone-changes")
    market = Market(world)
    market.prices({"NO5": 40})
    market.bid("cover", 15, 50, end="11:00")
    world.move(SETTLED)
    assert lines(world) == [(20, 4, 1, 80, "43(1)")]
    assert lines(world, kind="shortfall") == [(-1.25, 4, 2, -10, "44(1)")] * 4
    assert {line["zone"] for line in world.report("fjellkraft") if line["product"] == "mFRR"} == {"NO5"}


def test_a_bid_that_is_not_cleared_takes_part_in_the_new_zone(world):
    want(world, 5)
    want(world, 12, zone="NO5")
    place(world, bid("a", 20, 4))
    do(world, "zone-change-new", **MOVE)
    world.move(GATE)
    assert accepted(world) == {"a": "12"}


def test_groups_that_share_an_obligation_move_together_with_their_transfer(world):
    want(world, 20)
    place(world, bid("a", 20, 4))
    world.move(GATE)
    table = f"id,product,direction,from_group,to_group,start,end,mw\nt,mFRR,up,{FJELL},{ELVE},{DAY}T10:00,{DAY}T11:00,5"
    world.store("fjellkraft", "transfers", table)
    api = world.api("elvekraft")
    url = api.get("/api/v1/transfers/").json()["results"][0]["url"]
    assert api.post(f"{url}accept/").status_code == 200
    assert f"with {ELVE}" in refusal(world, "zone-change-new", **MOVE)
    assert zone_on(DAY) == "NO2"
    do(world, "zone-change-new", **MOVE | {"groups": [FJELL, ELVE]})
    assert (Obligation.objects.get().zone, api.get(url).json()["zone"]) == ("NO5", "NO5")


def test_a_change_is_within_the_country_and_for_a_day_without_day_ahead_prices(world):
    Market(world)
    for change, words in [
        ({"zone": "NO2", "day": "2026-11-05"}, "another zone of the same country"),
        ({"zone": "NO1"}, "has not yet priced"),
        ({"day": "2026-11-03"}, "has not yet priced"),
    ]:
        assert words in refusal(world, "zone-change-new", **MOVE | change)
    assert zone_on("2026-11-05") == "NO2"


def test_what_an_open_tender_awards_later_follows_the_group_too(world):
    month = Month(world)
    month.invite()
    assert month.offer("a", 20, 3) == []
    do(world, "zone-change-new", **MOVE | {"day": "2026-12-02"})
    month.close()
    month.publish()
    first = Obligation.objects.filter(day__lte=date(2026, 12, 2))
    assert set(first.values_list("day__day", "zone", "price")) == {(1, "NO2", 3), (2, "NO5", 3)}


def test_a_ramp_across_the_change_adjusts_the_zone_of_each_day(world):
    do(world, "zone-change-new", **MOVE | {"day": "2026-11-05"})
    market = Market(world)
    market.bid("e", 48, 50, "23:45")
    market.need(48, "23:45")
    market.move("2026-11-05T00:30")
    adjusted = [(one.zone, one.mwh) for day in (4, 5) for one in published.adjustments(date(2026, 11, day))]
    assert adjusted == [("NO2", 1), ("NO2", 10), ("NO5", 1)]


def test_an_order_that_fails_across_the_change_is_charged_within_the_obligation(world):
    market = Market(world)
    market.oblige(20, 8, "2026-11-05T00:00")
    do(world, "zone-change-new", **MOVE | {"day": "2026-11-05"})
    market.bid("e", 20, 50, "23:45")
    market.autopilot(orders=False)
    market.move("23:46")
    manual.activate_direct(needs={"NO2": Decimal(20)}, purpose="balancing", **market.staff)
    market.move("2026-11-06T06:00")
    (line,) = [one for one in world.report("fjellkraft") if (one["day"], one["kind"]) == ("2026-11-05", "non-delivery")]
    assert (line["zone"], line["factor"], line["amount"]) == ("NO5", "25", "-1000.00")  # 5 MWh at EUR 8


def test_a_group_stays_in_a_zone_that_is_priced_already(world):
    Market(world)
    assert "not yet priced" in refusal(world, "zone-change-new", **MOVE)
