"""Concentration, pivotal providers and leads. The example is that of docs/monitoring.md."""

from decimal import Decimal

import pytest

from markets.capacity.models import Clearing
from markets.oversight.models import Inquiry, PriceHold
from markets.oversight.monitoring import queries
from markets.oversight.monitoring.models import Lead, ProviderDay, Summed, ZoneDay, ZoneHour
from portal.models import Job, Role
from sandbox import parties
from tests.capacity_tables import DAY, GATE, bid, place, span, want
from tests.markets.staff_desk import add_group, do, hours, post, read, result, told

FJELL, ELVE = "9999909919920", "9999909919937"

pytestmark = pytest.mark.usefixtures("only_auctions")


def third(world, zone="NO2"):
    parties.add_user("third", parties.add_provider("Third Demo AS", parties.gln(3)), [Role.ADMIN])
    add_group(world, "THIRD", zone, "third", mw=1000)


def hourly(world, query=f"day={DAY}&product=mFRR"):
    response = world.api("staff").get(f"/api/v1/monitoring/capacity/?{query}")
    assert response.status_code == 200, response.json()
    return response.json()["results"]


def border(world, a, b, ntc):
    world.store("staff", "borders", f"from,to,start,end,ntc,atc,cost\n{a},{b},{span(10, 11)},{ntc},0,0")


@pytest.fixture
def example(world):
    """60, 30 and 10 MW against a demand of 50."""
    third(world)
    want(world, 50)
    place(world, bid("a", 40, 5), bid("b", 20, 8))
    place(world, bid("a", 30, 6), user="elvekraft")
    place(world, bid("a", 10, 9, group="THIRD"), user="third")


def test_the_example_before_and_after_the_gate(world, example):
    before = hourly(world)
    world.move(GATE)
    (row,) = hourly(world)
    assert row == {
        **{"product": "mFRR", "zone": "NO2", "direction": "up", "start": "2026-11-04T09:00:00Z", "demand": "50"},
        **{"offered": "100", "imports": "0", "price": "6", "hhi": 4600, "rsi": "0.8", "pivotal": [FJELL]},
    }
    assert before == [row | {"price": None}] and ZoneHour.objects.count() == 1
    assert hourly(world, "from=2026-11-01&to=2026-11-30") == [row] and hourly(world, f"day={DAY}&product=aFRR") == []
    assert world.api("fjellkraft").get(f"/api/v1/monitoring/capacity/?day={DAY}").status_code == 403
    assert world.api("staff").get("/api/v1/monitoring/capacity/?from=2026-11-05&to=2026-11-04").status_code == 400


def test_the_pages_show_shares_and_volumes_against_prequalified(world, example):
    world.move(GATE)
    found = world.browser("staff").get("/monitoring/providers/").context["table"].data.data
    names = ("offered", "offered_percent", "offered_share", "accepted_share", "pivotal_hours", "price", "zone_price")
    assert [found[0][name] for name in names] == [60, 6, 60, 80, 1, 6, Decimal("6.30")]
    (zone,) = world.browser("staff").get("/monitoring/competition/").context["zones"]
    assert (zone["hhi"], zone["pivotal_percent"], zone["payment"]) == (4600, 100, 300)
    assert "Offered against prequalified" in read(world, "staff", "provider-offers", query=f"?party={FJELL}")
    assert "Supply and demand: NO2, 10:00" in read(world, "staff", "competition-hours")
    assert world.browser("staff").get("/monitoring/competition/?from=2026-11-09&to=2026-11-01").status_code == 400


@pytest.mark.parametrize(
    ("direction", "way", "ntc", "abroad", "imports", "pivotal"),
    [
        ("up", ("NO1", "NO2"), 100, 50, "10", []),  # a tenth of the border
        ("up", ("NO1", "NO2"), 99, 50, "9", [FJELL]),
        ("up", ("NO1", "NO2"), 1000, 9, "9", [FJELL]),  # no more than is offered beyond it
        ("up", ("NO2", "NO1"), 1000, 50, "0", [FJELL]),
        ("down", ("NO2", "NO1"), 1000, 50, "50", []),  # downward capacity travels against its flow
    ],
)
def test_imports_are_counted(world, direction, way, ntc, abroad, imports, pivotal):
    third(world, "NO1")
    border(world, *way, ntc)
    want(world, 50, direction=direction)
    place(world, bid("a", 60, 5, direction=direction))
    place(world, bid("a", 40, 6, direction=direction), user="elvekraft")
    place(world, bid("a", abroad, 9, direction=direction, group="THIRD"), user="third")
    assert [(row["imports"], row["pivotal"]) for row in hourly(world)] == [(imports, pivotal)]


def test_its_own_bids_beyond_the_border_are_no_rivals_and_a_curve_counts_once(world):
    add_group(world, "AWAY", "NO1")
    border(world, "NO1", "NO2", 1000)
    want(world, 50)
    want(world, 5, hours=(11, 12))
    place(world, bid("a", 20, 5, curve="c"), bid("b", 30, 4, curve="c"), bid("c", 100, 1, group="AWAY"))
    place(world, bid("a", 30, 6), user="elvekraft")
    rows = [(row["offered"], row["hhi"], row["pivotal"]) for row in hourly(world)]
    assert rows == [("60", 5000, [FJELL]), ("0", None, [])]


def test_sums_follow_a_corrected_price_and_a_withdrawn_result(world, example):
    world.move(GATE)
    do(world, "price-hold-new", price="mFRR", zone="NO2", direction="up", **hours(10, 11))
    do(world, "price-hold", PriceHold.objects.get().pk, corrected_to=7)
    world.move("2026-11-03T07:31")
    assert (hourly(world)[0]["price"], ZoneDay.objects.get().payment) == ("7", 350)
    do(world, "withdraw-result", result())
    assert world.browser("staff").get("/monitoring/competition/").context["zones"] == []


def test_days_from_before_an_upgrade_get_their_sums(world, example):
    world.move("2026-11-03T12:00")
    for model in (ZoneHour, ZoneDay, ProviderDay, Summed):
        model.objects.all().delete()
    Job.objects.filter(duty="monitoring").delete()
    world.move("2026-11-03T12:01")
    assert (Summed.objects.count(), ZoneHour.objects.get().hhi) == (Clearing.objects.count(), 4600)


def week(world, last, demand=100, others=(60, 10)):
    """Three usual days from the 4th, when Fjellkraft offers 80 MW at 8 in four hours, and then `last` on the 7th."""
    for number in (4, 5, 6, 7):
        day = f"2026-11-0{number}"
        world.store("staff", "demand", f"product,zone,direction,start,end,mw\nmFRR,NO2,up,{span(8, 12, day)},{demand}")
        own = last if number == 7 else [(80, 8)]
        if own:
            place(world, *(bid(f"f{n}", *one, day=day, hours=(8, 12)) for n, one in enumerate(own)))
        rivals = bid("e", *others, day=day, hours=(8, 12)), bid("dear", 10, 40, day=day, hours=(8, 12))
        place(world, *rivals, user="elvekraft")


def leads(world):
    world.move("2026-11-06T08:00")
    return [(lead.party.code, lead.headline, lead.cost, lead.trial_cost) for lead in queries.leads()]


def test_a_pivotal_provider_whose_price_jumps_is_a_lead_and_is_asked_in_one_step(world):
    week(world, [(80, 30)])
    # 400 MW·h at 30. At its usual 8, Elvekraft's 10 would have set the price.
    assert leads(world) == [(FJELL, "Raised its price while pivotal", 12_000, 4_000)]
    lead = Lead.objects.get()
    assert "not a verdict" in read(world, "staff", "leads") and lead.get_absolute_url() in read(world, "staff", "home")
    assert "8\u202f000.00" in read(world, "staff", "lead", lead.pk)
    assert world.browser("fjellkraft").get(lead.get_absolute_url()).status_code == 403
    assert do(world, "lead-ask", lead.pk) == Inquiry.objects.get(ref="f0").get_absolute_url()
    assert "for 2026-11-07: 08:00, 09:00, 10:00, 11:00. You asked up to EUR 30.00" in told(world, "fjellkraft")
    assert post(world, "staff", "lead-ask", lead.pk).status_code == 400
    assert not queries.open_leads()


def test_a_last_few_dear_mw_are_seen(world):
    week(world, [(29, 8), (1, 90)])
    assert leads(world)[0] == (FJELL, "Offered less, at a higher price, in dear hours", 36_000, 4_000)


def test_capacity_withheld_in_a_dear_hour_is_a_lead_that_can_be_dismissed(world):
    week(world, [(35, 8)])
    assert leads(world) == [(FJELL, "Offered less than usual in dear hours", 16_000, 4_000)]
    assert Lead.objects.get().withheld == 4 * 45
    do(world, "lead-dismiss", Lead.objects.get().pk)
    assert "Offered less" not in read(world, "staff", "leads")
    assert "Offered less" in read(world, "staff", "leads", query="?state=dismissed")
    assert "lead" not in read(world, "fjellkraft", "audit")


def test_one_who_sends_no_bid_is_a_lead_with_the_shortage_that_it_caused(world):
    week(world, [])
    assert leads(world) == [(FJELL, "Offered less than usual in dear hours", 11_200, 4_000)]
    assert (Lead.objects.get().shortage_avoided, Lead.objects.get().bid.day.day) == (4 * 30, 6)


def test_what_the_grid_shuts_in_is_not_withheld(world):
    week(world, [(35, 8)])
    do(world, "bottleneck-new", groups=["NOKG90901"], direction="up", mw=35, **hours(8, 12, "2026-11-07"))
    assert leads(world) == []


def test_a_jump_that_costs_nothing_is_no_lead(world):
    week(world, [(80, 30)], demand=50, others=(60, 7))
    assert leads(world) == []
