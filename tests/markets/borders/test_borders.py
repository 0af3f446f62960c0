from decimal import Decimal

import pytest

from markets.capacity.models import Clearing
from markets.clearing import rules as engine
from markets.prices.models import Border
from tests.capacity_tables import GATE, bid, place, want

DAY = "2026-11-04T00:00,2026-11-05T00:00"


def table(way="NO2,NO1", figures="300,100,0.1", span=DAY):
    return f"from,to,start,end,ntc,atc,cost\n{way},{span},{figures}"


def published(client):
    lines = client.get("/market/borders/?day=2026-11-04&export=csv").getvalue().decode().splitlines()[1:]
    return [[cell and Decimal(cell) for cell in line.split(",")[4:6]] for line in lines]


@pytest.mark.parametrize(
    ("text", "cause"),
    [(table("NO1,NO4"), "NO1 has no border with NO4"), (table(figures="300,301,0"), "cannot be above")],
)
def test_a_border_joins_neighbours_and_its_atc_fits_its_ntc(world, text, cause):
    assert cause in world.refused("staff", "borders", text)[0]["message"]
    assert not Border.objects.exists()


def test_what_has_been_used_stays_as_it_was(world, client):
    world.store("staff", "borders", table())
    world.store("staff", "demand", f"product,zone,direction,start,end,mw\nmFRR,NO1,up,{DAY},10")
    world.move("2026-11-03T09:00")
    for figures, column in (("400,100,0.1", "ntc"), ("300,100,0.2", "cost")):
        assert [fault["column"] for fault in world.refused("staff", "borders", table(figures=figures))] == [column]
    assert world.store("staff", "borders", table(figures="300,50,0.1"))["warnings"] == []
    [warning] = world.store("staff", "borders", table("NO1,NO2"))["warnings"]
    assert "only its ATC applies" in warning["message"]
    assert published(client) == [["", 100], [300, 50]]
    assert "balancing energy only" in client.get("/market/borders/?day=2026-11-04").text

    world.move("2026-11-04T00:08")  # the orders for 00:15 left at 00:07:30
    [warning] = world.store("staff", "borders", table(figures="300,20,0.1"))["warnings"]
    assert warning["message"].startswith("2 quarters from 2026-11-04 00:00")
    assert published(client)[1:] == [[300, 50], [300, 20]]
    assert world.refused("staff", "borders", table(figures="300,9,0.1", span="2026-11-04T00:00,2026-11-04T00:30"))


def test_a_border_that_changes_while_the_auction_is_solved_applies(world, monkeypatch):
    want(world, 30, zone="NO1")
    place(world, bid("a", 30, 4))
    world.store("staff", "borders", table())
    honest = engine.clear

    def meanwhile(case, **options):
        Border.objects.update(ntc=200)
        return honest(case, **options)

    monkeypatch.setattr(engine, "clear", meanwhile)
    world.move(GATE)
    assert {row["ntc"] for clearing in Clearing.objects.all() for row in clearing.proof.case["borders"]} == {"200"}
