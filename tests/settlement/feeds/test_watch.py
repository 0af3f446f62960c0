"""The sandbox starts on Monday 2026-11-02, with station groups in NO2 alone."""

from datetime import date

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from markets.capacity.models import Demand
from portal.messaging import alarms
from portal.models import Installation, Organisation
from tests.qualification.making import FJELL, told
from tests.world import instant

pytestmark = pytest.mark.feeds


def states(world, kind):
    rows = world.api("staff").get("/api/v1/feeds/").json()["results"]
    return {row["zone"]: row["state"] for row in rows if row["kind"] == kind}


def about(world, label):
    return [text.removeprefix(f"{label}: ") for text in told(world, "staff") if text.startswith(f"{label}: ")]


def prices(world, first, until, zone="NO2"):
    world.store("staff", "day-ahead", f"zone,start,end,price\n{zone},2026-11-{first}T00:00,2026-11-{until},50")


def test_staff_are_warned_before_the_deadline_and_alarmed_after_it_once_for_each_gap(world):
    for zone in ("NO2", "SE3"):
        prices(world, "02", "04T00:00", zone)
    world.move("2026-11-03T13:45")
    assert states(world, "day-ahead") == {"NO2": "ok"}
    warning = "nothing has come yet for NO2 from 2026-11-04 00:00. It is due at 2026-11-03 14:00"
    assert about(world, "Day-ahead prices") == [warning]
    world.move("2026-11-05T15:00")
    alarm = "late for NO2 from 2026-11-04 00:00. It was due at 2026-11-03 14:00"
    assert about(world, "Day-ahead prices") == [warning, alarm]
    assert "Inputs are late" in world.browser("staff").get("/").text
    assert 'likevekt_feed_late{kind="day-ahead",zone="NO2"} 1.0' in world.api("staff").get("/api/v1/metrics/").text
    prices(world, "04", "06T23:45")
    assert states(world, "day-ahead") == {"NO2": "late"}  # one quarter is missing
    prices(world, "06", "07T00:00")
    [row] = [row for row in world.api("staff").get("/api/v1/feeds/").json()["results"] if row["kind"] == "day-ahead"]
    assert row == {"kind": "day-ahead", "zone": "NO2", "state": "ok"} | {
        "reaches": "2026-11-06T23:00:00Z",
        "last_came": "2026-11-05T14:00:00Z",
        "due": "2026-11-06T13:00:00Z",
    }
    world.move("2026-11-06T14:00")
    assert len(about(world, "Day-ahead prices")) == 4
    assert len(about(world, "Demand")) == len(about(world, "Borders")) == len(about(world, "Need for mFRR")) == 1


def test_a_late_input_stands_in_the_control_room_and_in_healthz_until_it_has_come(world):
    def late():
        return set(alarms.standing().filter(kind="feed").values_list("key", flat=True))

    for zone in ("NO1", "NO2"):
        prices(world, "02", "04T00:00", zone)
    world.move("2026-11-03T14:00")
    assert "day-ahead" in late() and len(about(world, "Day-ahead prices")) == 2
    assert "Day-ahead prices: late for NO1, NO2" in world.browser("staff").get(reverse("control-room")).text
    Installation.objects.update(ticked_at=timezone.now())
    health = Client().get("/healthz")
    assert (health.status_code, health.json()["status"], health.json()["feeds"]) == (200, "degraded", "late")
    for zone, stands in (("NO1", True), ("NO2", False)):
        prices(world, "04", "05T00:00", zone)
        world.move("2026-11-03T14:00")
        assert ("day-ahead" in late()) == stands


def test_a_need_that_stops_is_heard_of_in_the_same_quarter_and_is_in_time_once_it_is_back(world):
    world.store("staff", "need", "zone,start,end,mw\nNO2,2026-11-02T00:00,2026-11-02T14:00,0")
    world.move("2026-11-02T13:52")
    assert states(world, "need") == {"NO2": "ok"} and len(about(world, "Need for mFRR")) == 1
    world.move("2026-11-02T13:53")
    assert about(world, "Need for mFRR")[1].startswith("late for NO2 from 2026-11-02 14:00")
    for start, end in (("15:00", "15:15"), ("15:15", "15:30"), ("15:30", "15:45")):
        world.store("staff", "need", f"zone,start,end,mw\nNO2,2026-11-02T{start},2026-11-02T{end},0")
        world.move(f"2026-11-02T{start}")
        assert states(world, "need") == {"NO2": "ok"}
    assert len(about(world, "Need for mFRR")) == 3  # the hour before it came back


def test_demand_for_a_product_that_was_bought_yesterday_is_missed(world):
    rows = [("mFRR", "03"), ("aFRR", "03"), ("mFRR", "04")]
    Demand.objects.bulk_create(
        Demand(product=product, zone="NO2", direction="up", start=instant(f"2026-11-{day}T08:00"), mw=0)
        for product, day in rows
    )
    assert states(world, "demand") == {"NO2": "ok"}
    world.move("2026-11-03T07:31")
    assert states(world, "demand") == {"NO2": "late"}


def test_metering_is_due_on_the_second_day(world):
    world.move("2026-11-03T09:00")
    world.store(
        "staff", "metering", f"brp,zone,type,start,end,mwh\n{FJELL},NO1,production,2026-11-02T00:00,2026-11-03T00:00,9"
    )
    assert states(world, "metering") == {"NO1": "ok", "NO2": "late"}  # it has station groups, and nothing has come
    world.move("2026-11-05T13:00")
    assert states(world, "metering") == {"NO1": "late", "NO2": "late"}


def test_nothing_is_missed_before_the_first_day_of_delivery_and_only_staff_may_look(world):
    Organisation.objects.filter(tso=None).update(first_day=date(2026, 12, 1))
    world.move("2026-11-03T15:00")
    assert not told(world, "staff") and "2026-11-30 14:00" in world.browser("staff").get("/feeds/").text
    assert world.api("fjellkraft").get("/api/v1/feeds/").status_code == 403
