"""Art. 88(1) and 103(3): what the end of a balance agreement does to another provider's points and groups."""

from datetime import date

import pytest

from qualification.breaches.termination import terminate
from qualification.cases import services as cases
from qualification.resources import agreements, services
from qualification.resources.models import Agreement
from tests.qualification import making
from tests.qualification.making import ELV, acting, biddable, point, told

CAPACITY = "id,product,station_group,direction,start,end,mw,price\n{},mFRR,{},up,{day}T08:00,{day}T09:00,10,5"
ENERGY = "id,product,station_group,direction,start,end,mw,price\n{},mFRR,{},up,{day}T12:00,{day}T12:15,10,80"
PRICES = "zone,start,end,price\nNO2,2026-11-02T00:00,2026-11-05T00:00,50"


@pytest.fixture
def served(world):
    """Fjellkraft's plant and its group, with Elvekraft as their BRP."""
    making.prequalified(world, unit := making.plant(world, 1, brp=ELV))
    agreements.answer(agreement=Agreement.objects.get(), confirm=True, **acting(world, "elvekraft"))
    world.store("staff", "day-ahead", PRICES)
    return unit, making.assign(world, unit)


def end(world, day):
    terminate(party=world.party("elvekraft"), day=date.fromisoformat(day), reason="Unpaid", **acting(world, "staff"))


def bids(world, day):
    return world.api("fjellkraft").get("/api/v1/bids/", {"day": day}).json()["results"]


def test_a_group_without_a_brp_cannot_bid_until_it_has_another(world, served):
    unit, group = served
    end(world, "2026-11-04")
    assert [biddable(group, day) for day in ("2026-11-03", "2026-11-04")] == [10, 0]
    tables = {"capacity-bids": CAPACITY, "energy-bids": ENERGY}
    for kind, table in tables.items():
        [error] = world.refused("fjellkraft", kind, table.format("a", group, day="2026-11-04"))
        assert (error["row"], error["article"]) == (2, "88(1)") and "has no BRP on 2026-11-04" in error["message"]
    provider = world.browser("fjellkraft")
    assert "Points that need another: 1" in provider.get("/").text
    assert "no BRP from 2026-11-04" in provider.get(f"/groups/{group.pk}/").text
    for user, listed in (("fjellkraft", True), ("staff", True), ("elvekraft", False)):
        assert (point(1) in world.browser(user).get("/objects/without-brp/").text) == listed

    services.change_brp(unit=unit, brp=unit.party, day=date(2026, 11, 4), **acting(world, "fjellkraft"))
    assert point(1) not in provider.get("/objects/without-brp/").text
    for kind, table in tables.items():
        world.store("fjellkraft", kind, table.format("a", group, day="2026-11-04"))


def test_bids_that_stood_when_the_agreement_was_ended_are_not_used(world, served):
    group = served[1]
    world.store(
        "staff", "demand", "product,zone,direction,start,end,mw\nmFRR,NO2,up,2026-11-04T08:00,2026-11-04T09:00,5"
    )
    world.store("fjellkraft", "capacity-bids", CAPACITY.format("c", group, day="2026-11-04"))
    for day in ("2026-11-03", "2026-11-04"):
        world.store("fjellkraft", "energy-bids", ENERGY.format("e", group, day=day))
    end(world, "2026-11-04")
    assert "1 energy bids were removed" in next(text for text in told(world, "fjellkraft") if "88(1)" in text)
    world.move("2026-11-03T09:30")
    [left_out] = [bid for bid in bids(world, "2026-11-04") if bid["id"] == "c"]
    assert left_out["accepted_mw"] == "0" and "no BRP" in left_out["reason"]
    assert [bid["id"] for bid in bids(world, "2026-11-03") if bid["status"] != "removed"] == ["e"]


def test_removing_an_object_removes_the_energy_bids_of_its_empty_group(world, served):
    unit, group = served
    world.store("fjellkraft", "energy-bids", ENERGY.format("e", group, day="2026-11-03"))
    services.remove_object(unit=unit, day=date(2026, 11, 3), **acting(world, "fjellkraft"))
    assert told(world, "fjellkraft")[-1].endswith("may no longer offer them (Art. 8(1))")


def test_a_group_that_shrinks_keeps_the_energy_bids_that_came_first(world, served):
    for ref in "ba":
        world.store("fjellkraft", "energy-bids", ENERGY.format(ref, served[1], day="2026-11-03").replace(",10,", ",5,"))
    making.plant(world, 1, "7", brp=ELV, since="2026-11-03")
    assert [bid["id"] for bid in bids(world, "2026-11-03") if bid["status"] != "removed"] == ["b"]


def test_a_brp_that_is_approved_again_keeps_the_days_of_its_ended_agreement(world):
    end(world, "2026-11-02")
    making.accept_all(world, application := making.brp_application(world, own=acting(world, "elvekraft")))
    cases.approve(case=application, **acting(world, "staff"))
    days = [date(2026, 11, day) for day in (1, 2, 22, 23)]
    assert [world.party("elvekraft").is_brp(day) for day in days] == [True, False, False, True]
