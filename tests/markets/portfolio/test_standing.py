"""Standing bids and standing cover."""

from datetime import date

from markets.capacity.models import Bid
from markets.portfolio import patterns
from markets.portfolio.models import Pattern
from portal.accounts import agents
from portal.accounts.models import Mandate, Right
from portal.messaging import notices
from portal.models import Notice
from qualification.models import QualifiedVolume
from tests.capacity_tables import GATE
from tests.markets.disturbance.month import Month
from tests.markets.portfolio.test_sheet import HEAD, listed
from tests.producer import Producer

THURSDAY, NEXT = "day=2026-11-05", "day=2026-11-12"


def bid(ref, code, mw=10, price=5):
    span = {"start": "2026-11-04 08:00", "end": "2026-11-04 09:00"}
    return {"id": ref, "product": "mFRR", "station_group": code, "direction": "up", **span, "mw": mw, "price": price}


def call(world, method, address, body=None):
    address = address if address.startswith("http") else f"/api/v1/{address}"
    return getattr(world.api(Producer.user), method)(address, body, content_type="application/json")


def told(desk):
    mine = Notice.objects.filter(party=desk.party, kind__regex="standing|cover-placed")
    return [notices.describe(notice) for notice in mine.order_by("pk")]


def add(world):
    bids = [bid("a", "NOKG70001"), bid("b", "NOKG70015"), bid("c", "NOKG70029")]
    return call(world, "post", "standing-bids/", {"name": "Base", "weekdays": [4], "bids": bids}).json()["url"]


def test_a_change_or_a_pause_never_touches_what_the_trader_has_done_herself(world, desk):
    url = add(world)
    row = "{},mFRR,{},up,2026-11-05 08:00,2026-11-05 09:00,{},5,,\n"
    world.store(desk.user, "capacity-bids", HEAD + row.format("a", "NOKG70001", 0) + row.format("b", "NOKG70015", 20))
    (placement,) = call(world, "patch", url, {"percent": 20}).json()["placements"]
    assert (placement["placed"], placement["left"]) == (1, 2)
    assert listed(world, "id", "mw", "price", query=THURSDAY) == [("b", "20", "5"), ("c", "10", "6")]
    assert world.api("elvekraft").get(url).status_code == 404

    call(world, "patch", url, {"paused": True, "withdraw": True})
    assert listed(world, "id", query=THURSDAY) == [("b",)]
    Month(world).jump("2026-11-04T23:50")
    world.move("2026-11-05T00:05")
    assert listed(world, "id", query=NEXT) == [] == told(desk)
    call(world, "patch", url, {"paused": False})
    assert listed(world, "id", "price", query=NEXT) == [("a", "6"), ("b", "6"), ("c", "6")]


def test_the_trader_is_told_what_was_placed_and_refused_once(world, desk):
    add(world)
    QualifiedVolume.objects.filter(group__code="NOKG70015").update(valid_until=date(2026, 11, 10))
    Month(world).jump("2026-11-04T23:50")
    world.move("2026-11-05T00:05")
    pattern = Pattern.objects.get()
    patterns.run(f"2026-11-12/{pattern.pk}", world.now)
    assert listed(world, "id", "version", query=NEXT) == [("a", 1), ("c", 1)]
    assert told(desk) == ["“Base” for 2026-11-12: 2 bids placed, and 1 refused: b"]
    assert "is prequalified for 0 MW (Art. 34(8))" in world.browser(desk.user).get(pattern.get_absolute_url()).text


def test_an_agents_standing_bids_stop_with_its_mandate(world, desk):
    add(world)
    agent, by = world.party("elvekraft"), {"by": world.actor(desk.user), "at": world.now}
    agents.appoint(code=agent.code, rights=[Right.BID], **by)
    Pattern.objects.update(agent=agent)
    Mandate.objects.update(ended_at=world.now)
    patterns.run(f"2026-11-12/{Pattern.objects.get().pk}", world.now)
    assert Pattern.objects.get().paused and not Bid.objects.filter(day="2026-11-12")
    assert "no longer bids for you" in told(desk)[0]


def test_standing_cover_bids_each_groups_margin_and_fills_what_it_can(world, desk):
    desk.demand(mw=40)
    call(world, "post", "imports/capacity-bids/", [bid(plant.code, plant.code, 40) for plant in desk.plants])
    world.move(GATE)
    QualifiedVolume.objects.filter(group__code="NOKG70001").update(mw=25)
    rule = {"margin": 20, "margins": {"NOKG70015": "7.5", "NOKG70029": None}}
    assert call(world, "put", "standing-cover/", rule | {"margins": {"NOKG90901": 1}}).status_code == 400
    assert call(world, "put", "standing-cover/", rule).json()["filled"] == []
    world.move("2026-11-03T13:00")
    desk.day_ahead(price=40)
    world.move("2026-11-03T15:30")
    bids = listed(world, "station_group", "mw", "price", query="day=2026-11-04&market=energy")
    assert bids == [("NOKG70001", "25", "60")] * 4 + [("NOKG70015", "40", "47.5")] * 4
    placed, short = told(desk)
    assert placed == "Standing cover has bid 8 quarters of mFRR for 2026-11-04"
    assert "NOKG70001 has no room for all of its obligation up: it lacks up to 15 MW in 4 quarters" in short

    def gaps():
        rows = call(world, "get", "cover/?day=2026-11-04").json()["results"]
        return {row["zone"]: (row["gap_mw"], row["deduction"]) for row in rows}

    # A quarter of 15 MW at the price of 5, at factor 2.
    assert gaps() == {"NO1": ("15", "37.5"), "NO3": ("0", "0"), "NO5": ("40", "100")}
    filled = call(world, "post", "cover/", {"day": "2026-11-04", "margin": 10}).json()
    assert (filled["new"], len(filled["warnings"]), gaps()["NO5"]) == (4, 1, ("0", "0"))
