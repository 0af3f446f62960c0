"""Art. 8(3): changes that are dated ahead."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from portal.rules.refusals import Refused
from qualification import announced, register
from qualification.cases import reminders
from qualification.grouping import zones
from qualification.grouping.members import waiting
from qualification.grouping.models import Assignment
from qualification.models import valid_on
from qualification.prequalification.models import Prequalification
from qualification.resources import services
from qualification.resources.models import Agreement, MeteringPoint, ObjectPeriod, RegulatingObject, Resource
from tests.qualification import making
from tests.qualification.making import ELV, acting, assign, biddable, in_market, plant, point, small, table, told
from tests.qualification.test_grouping import agree

TODAY, DECEMBER, APRIL = date(2026, 11, 2), date(2026, 12, 1), date(2027, 4, 1)


@pytest.fixture
def pool(world):
    """Four customers of 0.6 MW, prequalified for 2 MW."""
    world.store("fjellkraft", "resources", table(*(small(n) for n in range(1, 5))))
    making.prequalified(world, unit := RegulatingObject.objects.get(), 2)
    agree(world)
    return unit, assign(world, unit)


def periods(unit):
    rows = unit.periods.order_by("valid_from").values_list("valid_from", "valid_until", "brp__name", "up_mw")
    return [(since, until, brp.split()[0], float(mw)) for since, until, brp, mw in rows]


def remove(world, n, day):
    resource = Resource.objects.filter(point__code=point(n)).earliest("pk")
    return world.browser("fjellkraft").post(f"/objects/resources/{resource.pk}/remove/", {"valid_from": day})


def cancel(world, day, **form):
    return world.browser("fjellkraft").post(f"/objects/announced/{day}/cancel/", form)


def change_brp(world, unit, day, user="elvekraft"):
    return world.browser("fjellkraft").post(f"/objects/{unit.pk}/brp/", {"brp": world.party(user).pk, "day": day})


def test_a_change_next_april_is_no_bar_to_a_removal_and_a_new_brp_before_it(world, pool):
    unit, group = pool
    world.store("fjellkraft", "resources", table(small(1, "0.9", since="2027-04-01"), small(5, since="2027-04-01")))
    assert remove(world, 2, "2026-11-10").status_code == 302
    assert change_brp(world, unit, DECEMBER).status_code == 302
    assert periods(unit) == [
        (TODAY, date(2026, 11, 10), "Fjellkraft", 2.4),
        (date(2026, 11, 10), DECEMBER, "Fjellkraft", 1.8),
        (DECEMBER, APRIL, "Elvekraft", 1.8),
        (APRIL, None, "Elvekraft", 2.7),
    ]
    assert [biddable(group, day) for day in ("2026-11-09", "2026-12-01", "2027-04-01")] == [2, Decimal("1.8"), 2]
    assert remove(world, 1, "2026-12-01").status_code == 302  # and its change in April goes with it
    assert periods(unit)[2:] == [(DECEMBER, APRIL, "Elvekraft", 1.2), (APRIL, None, "Elvekraft", 1.8)]


def test_a_customer_who_joins_before_an_announced_brp_gets_it_too(world, pool):
    change_brp(world, pool[0], APRIL)
    world.store("fjellkraft", "resources", table(small(5, since="2026-12-01")))
    assert periods(pool[0])[1:] == [(DECEMBER, APRIL, "Fjellkraft", 3), (APRIL, None, "Elvekraft", 3)]


def test_an_earlier_addition_may_not_take_a_later_day_past_five_megawatts(world, pool):
    world.store("fjellkraft", "resources", table(*(small(n, since="2027-04-01") for n in range(5, 9))))
    errors = world.refused("fjellkraft", "resources", table(small(9)))
    assert "announced for 2027-04-01" in errors[0]["message"] and errors[1]["article"] == "8a(2)(e)"


def test_a_removal_a_year_ahead_changes_nothing_until_then_and_can_be_cancelled(world):
    unit, group = in_market(world, 1)
    case, provider = making.submitted(world, unit, product="aFRR"), world.browser("fjellkraft")
    provider.post(f"/objects/{unit.pk}/remove/", {"day": "2027-11-01"})
    page = provider.get(unit.get_absolute_url()).text
    assert "Is removed on 2027-11-01" in page and "Change the BRP" in page and "Cancel the change" in page
    making.submitted(world, unit, product="mFRR-D")
    case.refresh_from_db()
    assert case.state == "submitted"
    in_market(world, 2, group)
    assert [biddable(group, day) for day in ("2026-11-02", "2027-11-01")] == [20, 10]
    for user, listed in (("fjellkraft", True), ("staff", True), ("elvekraft", False)):
        assert ("are removed: 1" in world.browser(user).get("/objects/announced/").text) == listed
    world.browser("elvekraft").post("/objects/announced/2027-11-01/cancel/")
    assert biddable(group, "2027-11-01") == 10
    cancel(world, "2027-11-01")
    assert biddable(group, "2027-11-01") == 20 and periods(unit) == [(TODAY, None, "Fjellkraft", 10)]


def test_a_removal_ends_approvals_and_the_assignment_on_its_day(world):
    unit, _ = in_market(world, 1)
    services.remove_object(unit=unit, day=DECEMBER, **acting(world, "fjellkraft"))
    reminders.run("2026-12-01", world.now)
    assert list(Prequalification.objects.values_list("valid_until", "reassess_on")) == [(DECEMBER, None)]
    assert Assignment.objects.get().valid_until == DECEMBER


def test_one_of_two_removals_is_cancelled_unless_another_provider_has_taken_the_point(world, pool):
    for n in (1, 2):
        remove(world, n, APRIL)
    world.store("elvekraft", "resources", table(small(2, group="", brp=ELV, since="2027-04-01")))
    assert "belongs to another provider" in cancel(world, APRIL).text
    cancel(world, APRIL, point=point(1))
    assert periods(pool[0])[1] == (APRIL, None, "Fjellkraft", 1.8)
    assert remove(world, 2, DECEMBER).status_code == 302


def test_cancelled_equipment_needs_no_reassessment(world):
    in_market(world, 1)
    plant(world, 1, "12", since="2027-04-01")
    assert list(Prequalification.objects.values_list("reassess_on", "cause")) == [(APRIL, "equipment")]
    cancel(world, APRIL)
    assert list(Prequalification.objects.values_list("reassess_on", "cause")) == [(date(2031, 11, 2), "age")]


@pytest.mark.parametrize("placed", [False, True])
def test_an_object_whose_new_brp_is_cancelled_stays_in_its_group(world, placed):
    _, group = in_market(world, 1)
    unit, _ = in_market(world, 2, group)
    agree(world)
    change_brp(world, unit, APRIL)
    new = assign(world, unit) if placed else None
    cancel(world, APRIL)
    assert biddable(group, "2027-04-01") == 20 and not waiting(TODAY)
    assert new is None or biddable(new, "2027-04-01") == 0
    assert "have another BRP than you from 2027-04-01: 1" in told(world, "elvekraft")[-1]


def test_objects_that_get_the_same_brp_one_by_one_keep_their_group(world):
    first, group = in_market(world, 1)
    second, _ = in_market(world, 2, group)
    agree(world)
    for unit in (first, second):
        change_brp(world, unit, DECEMBER)
    assert biddable(group, "2026-12-01") == 20 and not waiting(TODAY)


def test_a_move_to_another_zone_by_the_tso_is_not_the_providers_to_cancel(world, pool):
    _, group = pool
    zones.move([group], "NO1", APRIL)
    world.store("fjellkraft", "resources", table(small(5)))
    remove(world, 1, APRIL)
    cancel(world, APRIL)
    assert "the TSO moves to NO1: 4" in world.browser("fjellkraft").get("/objects/announced/").text
    assert register.groups_on(APRIL)[group.code].zone == "NO1"


def test_the_brp_page_shows_what_it_touches_and_offers_to_ask_for_an_agreement(world):
    _, group = in_market(world, 1)
    unit, _ = in_market(world, 2, group)
    world.store("staff", "day-ahead", "zone,start,end,price\nNO2,2026-11-03T00:00,2026-11-04T00:00,50")
    bid = f"a,mFRR,{group},up,2026-11-03T12:00,2026-11-03T12:15,20,80"
    world.store("fjellkraft", "energy-bids", f"id,product,station_group,direction,start,end,mw,price\n{bid}")
    page = world.browser("fjellkraft").get(f"/objects/{unit.pk}/brp/")
    assert "Energy bids" in page.text and "this one leaves the group" in page.text
    assert page.context["form"]["brp"].value() == unit.party_id
    assert "is its BRP on 2026-12-01 already" in change_brp(world, unit, DECEMBER, "fjellkraft").text
    assert "Ask for an agreement" in change_brp(world, unit, DECEMBER).text and not Agreement.objects.exists()
    agree(world)
    change_brp(world, unit, DECEMBER)
    assert "in your balance responsibility from 2026-12-01: 1" in told(world, "elvekraft")[-1]


DAYS = [TODAY, date(2026, 11, 3), DECEMBER, APRIL]
STEP = st.tuples(st.sampled_from(["set", "remove", "brp", "cancel"]), st.sampled_from(DAYS), st.integers(1, 6))


def take(world, unit, verb, day, n):
    own = acting(world, "fjellkraft")
    if verb == "set":
        present = unit.periods.filter(valid_on(day)).first()
        world.send("fjellkraft", "resources", table(small(n, "0.7", brp=present.brp.code, since=str(day))))
    elif verb == "remove" and n > 1 and (resource := Resource.objects.filter(point__code=point(n)).first()):
        services.remove_resource(resource=resource, day=day, **own)
    elif verb == "brp":
        services.change_brp(unit=unit, brp=world.party("elvekraft" if n % 2 else "fjellkraft"), day=day, **own)
    elif verb == "cancel":
        points = [
            code for change in announced.changes(unit.party, TODAY) if change.day == day for code in change.restored
        ]
        announced.cancel(day=day, points=points, **own)


@settings(max_examples=15, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.lists(STEP, min_size=6, max_size=8))
@pytest.mark.slow
def test_in_any_order_of_changes_a_group_is_the_sum_of_its_points_on_every_day(world, pool, steps):
    unit, group = pool
    with transaction.atomic():
        for step in steps:
            try:
                take(world, unit, *step)
            except Refused as refused:
                assert "announced" not in str(refused.refusals)
        for day in DAYS:
            points = list(MeteringPoint.objects.filter(valid_on(day)))
            mw = sum(resource.up_mw for resource in Resource.objects.filter(point__in=points))
            period, seen = ObjectPeriod.objects.get(valid_on(day)), register.groups_on(day)[group.code]
            assert len({one.code for one in points}) == len(points) == period.points
            assert {one.brp_id for one in points} == {period.brp_id} == {seen.brp_id}
            assert mw == period.up_mw == seen.capacity["up"]
        transaction.set_rollback(True)
