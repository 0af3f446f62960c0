"""Art. 8."""

from dataclasses import replace
from datetime import date

import pytest

from markets.activation.models import EnergyBid
from qualification import register
from qualification.cases import reminders
from qualification.grouping import services
from qualification.grouping.members import waiting
from qualification.grouping.models import Assignment
from qualification.grouping.rules.conditions import Member, propose, stops
from qualification.resources import agreements
from qualification.resources import services as resources
from tests.qualification import making
from tests.qualification.making import ELV, acting, articles, assign, biddable, in_market, plant, row, table

HYDRO = Member(1, "Hydro", 1, "NO2", "BRP", "production", "hydro", "", True)
STORAGE, LOAD = replace(HYDRO, kind="storage", technology="battery"), replace(HYDRO, kind="consumption")


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (HYDRO, []),
        (replace(HYDRO, zone="NO1"), ["8(2)(a)"]),
        (replace(HYDRO, brp="Other"), ["8(2)(b)"]),
        (replace(HYDRO, prequalified=False), ["8(2)(c)"]),
        (replace(HYDRO, section="North"), ["8(2)(d)"]),
        (LOAD, ["8(2)(e)"]),
        (replace(HYDRO, technology="wind"), ["8(2)(f)"]),
        (STORAGE, ["8(2)(g)"]),
        (replace(HYDRO, kind="flexibility", zone="NO1"), ["8(2)(a)", "8(2)(h)"]),
    ],
)
def test_the_rule_that_keeps_an_object_from_a_hydro_plants_group(other, expected):
    assert [stop.article for stop in stops([other], [HYDRO])] == expected


def test_storage_joins_either_production_or_consumption():
    assert [stop.article for stop in stops([LOAD], [HYDRO, STORAGE])] == ["8(2)(e)", "8(2)(g)"]


def test_the_proposal_is_the_fewest_groups_without_an_exception():
    loads = [LOAD, replace(LOAD, technology="thermal")]
    proposed = propose([HYDRO, *loads, STORAGE, replace(HYDRO, prequalified=False)], {7: [HYDRO], 8: [LOAD, STORAGE]})
    assert proposed == [(7, [HYDRO]), (None, loads), (None, [STORAGE])]


def test_an_object_waits_eight_weeks_at_most_and_must_be_prequalified(world):
    unit = plant(world, 1)
    assert unit.assign_by == date(2026, 12, 28)
    assert articles(assign, world, unit) == ["8(2)(c)"]
    assert "is not prequalified (Art. 8(2)(c))" in world.browser("fjellkraft").get("/objects/unassigned/").text
    reminders.run("2026-12-21", world.now)
    assert making.told(world, "staff") == ["Objects that need a station group by 2026-12-28: 1 (Art. 8(4))"]


def test_only_d_and_g_have_exceptions_and_each_needs_its_reason(world):
    _, group = in_market(world, 1)
    battery, wind = plant(world, 2, kind="storage", technology="battery"), plant(world, 3, technology="wind")
    for unit in (battery, wind):
        making.prequalified(world, unit)
    services.set_section(unit=battery, section="Island", **acting(world, "staff"))
    assert "Needs an exception" in world.browser("staff").get(f"/objects/{battery.pk}/assign/").text
    assert articles(assign, world, battery, group) == ["8(2)(d)", "8(2)(g)", ""]
    assert articles(assign, world, wind, group, exception="Please") == ["8(2)(f)"]
    assign(world, battery, group, exception="It only evens out the plant")
    recorded = Assignment.objects.get(object=battery)
    assert (recorded.excepted, recorded.reason) == ("8(2)(d), 8(2)(g)", "It only evens out the plant")
    assert biddable(group, "2026-11-02") == 20


def test_regrouping_has_its_notice_shows_what_it_touches_and_leaves_earlier_days(world):
    _, group = in_market(world, 1)
    unit, _ = in_market(world, 2, group)

    world.store("staff", "day-ahead", "zone,start,end,price\nNO2,2026-11-29T00:00,2026-12-01T00:00,50")
    header = "id,product,station_group,direction,start,end,mw,price"
    for ref, day, mw in (("before", "2026-11-29", 20), ("fits", "2026-11-30", 10), ("too-much", "2026-11-30", 5)):
        world.store("fjellkraft", "energy-bids", f"{header}\n{ref},mFRR,{group},up,{day}T12:00,{day}T12:15,{mw},80")
    staff, url = world.browser("staff"), f"/groups/{group.pk}/regroup/"
    page = staff.get(url).text
    assert "?day=2026-11-30" in page and "?day=2026-11-29" not in page
    form = {"objects": [unit.pk], "group": 0, "ground": "8(5)(a)", "reason": "A new line"}
    for day in ("2026-11-29", "2026-12-29"):
        assert "from 2026-11-30 to 2026-12-28 (Art. 8(5))" in staff.post(url, form | {"effective_on": day}).text
    notice = staff.post(url, form | {"effective_on": "2026-11-30"}).url
    target = Assignment.objects.get(object=unit, valid_until=None).group
    assert [(biddable(group, day), biddable(target, day)) for day in ("2026-11-29", "2026-11-30")] == [
        (20, 0),
        (10, 10),
    ]
    assert "Energy bids" in world.browser("fjellkraft").get(notice).text
    assert set(EnergyBid.objects.filter(ended_at=None).values_list("ref", flat=True)) == {"before", "fits"}
    assert world.browser("elvekraft").get(notice).status_code == 404
    assert "A new line (Art. 8(5)(a))" in making.told(world, "fjellkraft")[-1]


def agree(world):
    agreement = agreements.ask(brp=world.party("elvekraft"), **acting(world, "fjellkraft"))
    agreements.answer(agreement=agreement, confirm=True, **acting(world, "elvekraft"))


def test_a_group_takes_a_new_brp_that_has_confirmed_if_all_its_objects_do(world):
    _, group = in_market(world, 1)
    in_market(world, 2, group)
    moved = table(*(row(n, brp=ELV, since="2026-12-01") for n in (1, 2)))
    assert [error["article"] for error in world.refused("fjellkraft", "resources", moved)] == ["6(2)(g)"]
    agree(world)
    world.store("fjellkraft", "resources", moved)
    brps = [register.groups_on(day)[group.code].brp_id for day in (date(2026, 11, 30), date(2026, 12, 1))]
    assert brps == [world.party("fjellkraft").pk, world.party("elvekraft").pk]
    assert biddable(group, "2026-12-01") == 20 and not waiting(date(2026, 11, 2))


def test_an_object_that_changes_brp_alone_leaves_its_group_on_that_day(world):
    _, group = in_market(world, 1)
    unit, _ = in_market(world, 2, group)
    agree(world)
    resources.change_brp(unit=unit, brp=world.party("elvekraft"), day=date(2026, 12, 1), **acting(world, "fjellkraft"))
    assert list(waiting(date(2026, 11, 2))) == [unit] and articles(assign, world, unit, group) == ["8(2)(b)"]
    new = assign(world, unit)
    assert [(biddable(group, day), biddable(new, day)) for day in ("2026-11-30", "2026-12-01")] == [(20, 0), (10, 10)]


def test_a_removed_object_leaves_the_market_on_its_day(world):
    unit, group = in_market(world, 1)
    world.browser("fjellkraft").post(f"/objects/{unit.pk}/remove/", {"day": "2026-11-10"})
    assert biddable(group, "2026-11-09") == 10
    assert group.code not in register.groups_on(date(2026, 11, 10)) and not waiting(date(2026, 11, 2))
