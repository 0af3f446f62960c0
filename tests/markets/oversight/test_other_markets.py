"""Sums, leads and alarms for mFRR-D tenders and Sweden's FCR."""

from datetime import date
from decimal import Decimal as D

import pytest
from django.urls import reverse

from markets.disturbance.models import Segment, Tender, TenderBid
from markets.disturbance.tenders import awards, services
from markets.oversight.models import Inquiry
from markets.oversight.monitoring import duties, queries
from markets.oversight.monitoring.models import Lead
from portal.messaging import alarms
from portal.rules.markettime import day_period
from portal.scheduling import schedule
from tests.markets.activation.market import at
from tests.markets.disturbance.month import DUE, NAME, Month
from tests.markets.fcr.market import FIRST_GATE, Market, bid
from tests.markets.staff_desk import do, hours, read, told


@pytest.fixture(autouse=True)
def only_these_markets(monkeypatch):
    names = ("tender", "fcr-auction", "fcr-competition")
    kept = {name: duty for name, duty in schedule.DUTIES.items() if any(part in name for part in names)}
    monkeypatch.setattr(schedule, "DUTIES", kept)


@pytest.fixture
def month(world):
    return Month(world)


def december(month, price=3):
    """60 MW, and 40 MW at 5, for 50 MW in 46 hours."""
    month.invite(50)
    month.offer("a", 60, price, min_mw=1)
    month.offer("b", 40, 5, user="elvekraft", min_mw=1)
    month.close()


def january(month, *offer):
    """It has 21 weekdays, so 42 hours."""
    month.jump("2026-11-30T09:00")
    dates = {"month": date(2027, 1, 1), "closes_at": at("2026-12-22T12:00"), "binding_until": at("2026-12-24T12:00")}
    name = services.invite(**month.invitation(50, **dates)).name
    assert month.offer("a", *offer, tender=name, min_mw=1) == []
    month.offer("b", 40, 5, user="elvekraft", tender=name, min_mw=1)
    month.jump("2026-12-22T11:59")
    month.move("2026-12-22T12:00")
    return name


def publish(month, name=NAME):
    month.publish(name)
    month.move(f"{month.world.now:%Y-%m-%d}T13:00")


def test_a_tender_is_summed_over_the_days_of_any_range(month):
    december(month)
    publish(month)
    staff, query = month.world.browser("staff"), "?product=mFRR-D&from=2026-12-01&to=2026-12-07"  # five weekdays
    (zone,) = staff.get(f"/monitoring/competition/{query}").context["zones"]
    names = ("demand", "offered", "payment", "price", "hhi", "pivotal_percent")
    assert [zone[name] for name in names] == [500, 1000, 1500, 3, 5200, 100]
    first, second = staff.get(f"/monitoring/providers/{query}").context["table"].data.data
    assert (first["offered_share"], first["accepted_share"], first["pivotal_hours"]) == (60, 100, 10)
    assert (second["offered"], second["price"], second["zone_price"]) == (400, 5, D("3.80"))
    assert not alarms.standing().exists()


def test_a_jump_from_one_tender_to_the_next_is_a_lead(month):
    december(month)
    publish(month)
    publish(month, january(month, 60, 30))
    # It sells the last 10 MW, and sets 30 for all 50. At its usual 3 it would have sold them all.
    (lead,) = queries.leads()
    assert (lead.headline, lead.cost, lead.trial_cost) == ("Raised its price while pivotal", 42 * 1500, 42 * 150)
    assert "D-2027-01: mornings. You asked up to EUR 30.00" in read(month.world, "staff", "lead", lead.pk)
    month.world.browser("staff").post(f"{lead.get_absolute_url()}ask/")
    assert Inquiry.objects.values_list("article", "tender_bid__price").get() == ("50(6)", 30)


def test_a_wild_tender_alarms_at_its_gate_and_not_once_the_bid_is_rejected(month):
    december(month, 45_000)
    alarm = alarms.standing().get()
    assert (alarm.provider, alarm.args["eur"]) == (month.world.party("fjellkraft"), f"{46 * 50 * 45_000}.00")
    assert "It waits for staff until 2026-11-24 12:00" in told(month.world, "staff")
    assert Tender.objects.get().published_at is None
    awards.depart(bid=TenderBid.objects.get(ref="a"), ground="price", mw=0, reason="No basis", **month.staff)
    month.jump("2026-11-24T11:59")
    month.move(DUE)
    month.move("2026-11-24T12:01")
    assert not alarms.standing().exists() and not Lead.objects.exists()
    (zone,) = queries.zones(queries.Span(date(2026, 12, 1), date(2026, 12, 31), "mFRR-D"))
    assert (zone["offered"], zone["shortage"], zone["payment"]) == (46 * 40, 46 * 10, 46 * 200)


def test_a_wild_tender_that_nobody_looked_at_alarms_again_when_it_is_published(month):
    december(month, 45_000)
    month.jump("2026-11-24T11:59")
    month.move("2026-11-24T12:01")
    assert "could wait no longer" in alarms.standing().get().message
    duties.run_tender(str(Tender.objects.get().pk), month.world.now)
    assert told(month.world, "staff").count("could wait no longer") == 1


def december_sums():
    (zone,) = queries.zones(queries.Span(date(2026, 12, 1), date(2026, 12, 31), "mFRR-D"))
    return zone["hours"], zone["price"], zone["payment"], zone["shortage"], zone["hhi"]


def test_a_later_bottleneck_changes_nothing_in_a_tenders_sums(month):
    december(month)
    publish(month)
    do(month.world, "bottleneck-new", groups=["NOKG90901"], direction="up", mw=0, **hours(10, 11, "2026-12-08"))
    duties.run_tender(str(Tender.objects.get().pk), month.world.now)
    assert december_sums() == (46, 3, 46 * 150, 0, 5200)


def test_a_bid_that_is_paid_for_its_location_sets_no_price(month):
    december(month)
    awards.depart(bid=TenderBid.objects.get(ref="b"), ground="location", mw=10, reason="North", **month.staff)
    publish(month)
    assert december_sums() == (46, 3, 46 * (40 * 3 + 10 * 5), 0, 5200)


def test_an_extra_tender_has_its_own_page_and_adds_no_hours(month):
    december(month)
    publish(month)
    wanted = {"segment": Segment.objects.get(), "zone": "NO2", "direction": "up", "mw": D(10), "reason": "Cold"}
    dates = {"closes_at": at("2026-11-21T14:00"), "binding_until": at("2026-11-21T15:00")}
    extra = services.call_for_extra(**wanted, period=day_period(date(2026, 12, 3)), **dates, **month.staff)
    month.offer("x", 10, 7, "elvekraft", tender=extra.name)
    month.move("2026-11-21T15:02")
    assert december_sums() == (46, 3, 46 * 150, 0, 5200)
    (row,) = month.world.browser("staff").get("/monitoring/tenders/", {"tender": extra.name}).context["rows"]
    assert (row["hour"].price, row["hour"].procured, row["hour"].hhi) == (7, 10, 10_000)


def fcr_days(world, last, product="FCR-N"):
    """Two usual days, when Alv offers 8 MW at 10 in ten hours, and then `last`. 10 MW are sought."""
    market = Market(world)
    for number, own in ((4, (8, 10)), (5, (8, 10)), (6, last)):
        where = {"day": f"2026-11-0{number}", "hours": (8, 18), "product": product}
        market.want(10, **where)
        market.offer("alv", bid("a", *own, **where))
        market.offer("berg", bid("b", 2, 12, **where), bid("dear", 4, 40, **where))
    world.move("2026-11-04T15:01")


def test_fcr_is_summed_as_bid_and_only_for_swedens_staff(world):
    fcr_days(world, (8, 10))
    staff, query = world.browser("staff-se"), "?from=2026-11-04&to=2026-11-06"
    (zone,) = staff.get(f"/monitoring/competition/{query}").context["zones"]
    assert (zone["zone"], zone["demand"], zone["payment"], zone["price"]) == ("SE", 300, 30 * (80 + 24), 12)
    first = staff.get(f"/monitoring/providers/{query}").context["table"].data.data[0]
    assert (first["offered"], first["offered_percent"], first["accepted_share"]) == (240, D("26.7"), 80)
    assert staff.get(f"/monitoring/competition/{query}&stage=D-1").context["zones"] == []
    assert not Lead.objects.exists() and not alarms.standing("SE").exists()
    assert world.browser("staff").get(f"/monitoring/competition/{query}&product=FCR-N").status_code == 400
    assert staff.get(f"/monitoring/competition/{query}&product=mFRR").status_code == 400
    assert "FCR-N" not in read(world, "staff", "monthly-report", query="?month=2026-11")


@pytest.mark.parametrize("product", ["FCR-N", "FCR-D down"])
def test_a_jump_in_fcr_is_a_lead_that_its_provider_can_answer(world, product):
    fcr_days(world, (8, 30), product)
    (lead,) = queries.leads()
    assert (lead.party, lead.cost, lead.trial_cost) == (world.party("alv"), 10 * (240 + 24), 10 * (80 + 24))
    assert lead.get_absolute_url() in read(world, "staff-se", "home")
    assert world.browser("staff").get(lead.get_absolute_url()).status_code == 404
    page = world.browser("staff-se").post(f"{lead.get_absolute_url()}ask/").url
    assert page in read(world, "alv", "home") and world.browser("berg").get(page).status_code == 404
    world.browser("alv").post(page, {"text": "The river was low"})
    assert "The river was low" in world.browser("staff-se").get(page).content.decode()


def test_fcr_that_is_withheld_is_a_lead(world):
    fcr_days(world, (4, 10))
    # With 4 MW more at 10, the dear bid would not have been needed.
    (lead,) = queries.leads()
    assert (lead.withheld, lead.cost, lead.trial_cost) == (40, 10 * (40 + 24 + 160), 10 * (80 + 24))


def test_a_wild_fcr_result_alarms_swedens_staff(world):
    market = Market(world)
    market.want(5)
    market.offer("alv", bid("a", 5, 45_000))
    world.move(FIRST_GATE)
    world.move("2026-11-02T15:01")
    assert "EUR 225\u202f000.00, at prices up to 45\u202f000.00" in told(world, "staff-se")
    assert "far out" not in told(world, "staff") and "far out" not in read(world, "staff", "alarms")
    assert "far out" in read(world, "staff-se", "home") and "Acknowledge<" in read(world, "staff-se", "alarms")
    for user, left in (("staff", 1), ("staff-se", 0)):
        world.browser(user).post(reverse("alarm-acknowledge"), {"alarm": alarms.standing("SE").get().pk})
        assert alarms.standing("SE").count() == left


@pytest.mark.parametrize(("price", "count"), [(39, 0), (40, 1)])
def test_on_the_first_day_a_provider_must_ask_four_times_what_its_rival_does(world, price, count):
    market = Market(world)
    market.want(10, hours=(8, 18))
    market.offer("alv", bid("a", 8, price, hours=(8, 18)))
    market.offer("berg", bid("b", 2, 10, hours=(8, 18)))
    world.move("2026-11-02T15:01")
    assert Lead.objects.count() == count
