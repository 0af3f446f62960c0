"""Art. 6(3)(b), dispensations, reassessment, and flexibility groups in bulk under their caps."""

from datetime import date
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from qualification.cases import reminders
from qualification.cases import services as cases
from qualification.models import StationGroup
from qualification.prequalification import bulk, caps, reassessment, services
from qualification.prequalification.models import Prequalification
from qualification.resources import services as resources
from qualification.resources.models import RegulatingObject, Resource
from tests.qualification import making
from tests.qualification.making import acting, articles, assign, biddable, in_market, log, plant, row, small, table
from tests.world import instant

TODAY = date(2026, 11, 2)


def test_a_volume_holds_for_five_years_and_then_cannot_be_bid(world):
    _, group = in_market(world, 1)
    days = ("2026-11-01", "2026-11-02", "2031-11-01", "2031-11-02")
    assert [biddable(group, day) for day in days] == [0, 10, 10, 0]
    reminders.run("2031-10-03", world.now)
    assert "expire on 2031-11-02: 1. Days left to renew: 30" in making.told(world, "fjellkraft")[-1]


def test_without_a_log_the_approval_is_provisional_and_the_market_stops_at_its_end(world):
    unit, staff = plant(world, 1), acting(world, "staff")
    case = making.submitted(world, unit, content=b"")
    assert articles(cases.approve, case=case, **staff) == ["6(3)(b)"]
    cases.approve(case=case, terms={"provisional_until": date(2026, 11, 5)}, **staff)
    bid = "id,product,station_group,direction,start,end,mw,price\nb,mFRR,{},up,{day} 08:00,{day} 09:00,10,5"
    code = assign(world, unit).code
    world.store("fjellkraft", "capacity-bids", bid.format(code, day="2026-11-04"))
    [error] = world.refused("fjellkraft", "capacity-bids", bid.format(code, day="2026-11-05"))
    assert "prequalified" in error["message"]


def test_no_more_is_approved_than_the_log_supports_unless_under_a_dispensation_that_ends(world):
    unit, staff = plant(world, 1), acting(world, "staff")
    case = making.submitted(world, unit, content=log(10, delay_s=0, ramp_s=60))
    assert "leaves the even ramp" in world.browser("staff").get(case.get_absolute_url()).text
    assert articles(cases.approve, case=case, **staff) == ["32(1)(a)"]
    granted = {"unit": unit, "product": "mFRR", "reason": "Needed in this area", **staff}
    assert making.refusals(reassessment.dispense, **granted, article="65(1)(d)", until=TODAY)
    reassessment.dispense(**granted, article="68(2)", until=date(2028, 1, 1))
    assert articles(cases.approve, case=case, **staff) == ["32(1)(a)"]  # that one is about availability
    reassessment.dispense(**granted, article="65(1)(d)", until=date(2027, 5, 1))
    cases.approve(case=case, **staff)
    group = assign(world, unit)
    assert [biddable(group, day) for day in ("2027-04-30", "2027-05-01")] == [10, 0]


def test_an_approved_object_stays_in_the_market_while_a_change_is_assessed(world):
    unit, group = in_market(world, 1)
    world.store("fjellkraft", "resources", table(row(1, "14", since="2026-11-10")))
    assert [case.cause for case in reassessment.due(TODAY)] == ["equipment"]
    case = making.submitted(world, unit, 14)
    assert biddable(group, "2026-11-20") == 10
    cases.approve(case=case, by=world.actor("staff"), at=instant("2026-11-16T12:00"))
    assert [biddable(group, day) for day in ("2026-11-15", "2026-11-16")] == [10, 14]
    assert not reassessment.due(TODAY)


def test_a_smaller_object_bids_less_from_the_day_of_its_change(world):
    _, group = in_market(world, 1)
    world.store("fjellkraft", "resources", table(row(1, "6", since="2026-11-10")))
    assert [biddable(group, day) for day in ("2026-11-09", "2026-11-10")] == [10, 6]


def test_a_refused_reassessment_ends_the_volume_and_a_refused_repeat_does_not(world):
    unit, group = in_market(world, 1)
    cases.refuse(case=making.submitted(world, unit), reasons="No need", **acting(world, "staff"))
    assert biddable(group, "2026-11-03") == 10
    reassessment.report_equipment(unit=unit, what="A new governor", **acting(world, "fjellkraft"))
    cases.refuse(case=making.submitted(world, unit), reasons="Unstable", **acting(world, "staff"))
    assert [biddable(group, day) for day in ("2026-11-02", "2026-11-03")] == [10, 0]


def test_an_earlier_reassessment_takes_six_months_notice(world):
    unit, group = in_market(world, 1)
    notice = {"unit": unit, "reason": "New requirements", **acting(world, "staff")}
    assert articles(reassessment.give_notice, **notice, day=date(2027, 5, 1)) == ["2024 terms, section 4"]
    reassessment.give_notice(**notice, day=date(2027, 5, 2))
    assert [biddable(group, day) for day in ("2027-05-01", "2027-05-02")] == [10, 0]


def pools(world):
    """A and B have 3 MW each, half of it in the grid area West."""
    rows = [small(n, "0.75", "AB"[n // 4], area=["West", "East"][n % 2]) for n in range(8)]
    world.store("fjellkraft", "resources", table(*rows))
    return RegulatingObject.objects.order_by("name")


def test_a_flexibility_group_is_prequalified_for_mfrr_and_at_least_one_mw(world):
    asked = {"unit": pools(world)[0], "direction": "up", **acting(world, "fjellkraft")}
    for product in ("aFRR", "mFRR-D"):
        assert articles(services.start, **asked, product=product, mw=Decimal(2)) == ["8a(1)"]
    assert articles(services.start, **asked, product="mFRR", mw=Decimal("0.9")) == ["8a(2)(e)"]
    assert articles(services.start, **asked, product="mFRR", mw=Decimal(4)) == ["6(3)(b)"]


def approve_all(world, **form):
    ticked = [f"{case.pk}:{case.version}" for case in Prequalification.objects.filter(state="submitted")]
    return (
        world.browser("staff")
        .post("/objects/prequalification/approve/", {"decision": "approved", "case": ticked} | form, follow=True)
        .text
    )


def test_groups_are_submitted_approved_and_assigned_in_bulk(world):
    units = pools(world)
    logs = "object,time,set_point,measured\n" + "".join(
        f"{name},{line}\n" for name in "AB" for line in log(3).decode().splitlines()[1:]
    )
    form = {"product": "mFRR", "direction": "up", "file": SimpleUploadedFile("logs.csv", logs.encode())}
    world.browser("fjellkraft").post("/objects/prequalification/submit/", form)
    assert "were approved: 2" in approve_all(world)
    world.browser("staff").post("/objects/unassigned/accept/", {"objects": ",".join(str(unit.pk) for unit in units)})
    group = StationGroup.objects.get(code="NOKG10001")
    assert biddable(group, "2026-11-04") == 6
    assert len(making.told(world, "fjellkraft")) == 2  # not one for each group
    for resource in Resource.objects.filter(object=units[0])[:3]:
        resources.remove_resource(resource=resource, day=date(2026, 11, 5), **acting(world, "fjellkraft"))
    assert biddable(group, "2026-11-05") == 3  # A has fallen below 1 MW


def send_logs(world, **logs):
    files = [SimpleUploadedFile(f"{name.replace('_', ' ')}.csv", content) for name, content in logs.items()]
    form = {"product": "mFRR", "direction": "up", "file": files}
    return world.browser("fjellkraft").post("/objects/prequalification/submit/", form)


def test_a_producer_submits_a_log_for_each_plant_and_staff_decide_them_together(world):
    world.store("fjellkraft", "resources", table(*(row(n) for n in (1, 2, 3))))
    refused = send_logs(world, Plant_1=log(10), Plant_9=log(10), Plant_2=b"time\n1").text
    assert "“Plant 9” is not one of your objects" in refused and "“Plant 2.csv”: " in refused
    assert not Prequalification.objects.exists()
    send_logs(world, plant_1=log(10), Plant_2=log(6))
    assert "were approved: 2" in approve_all(world)
    assert dict(Prequalification.objects.values_list("object__name", "mw")) == {"Plant 1": 10, "Plant 2": 6}
    rest = {"product": "mFRR", "direction": "up", "plants": True, **acting(world, "fjellkraft")}
    assert articles(bulk.submit, **rest) == ["6(3)(b)"]
    assert bulk.submit(**rest, description="The test is next week") == 1
    assert "A refusal needs its reasons" in approve_all(world, decision="refused")
    assert "returned for correction: 1" in approve_all(world, decision="returned", reasons="Send the log")
    assert len(making.told(world, "fjellkraft")) == 2


def test_a_cap_on_part_of_a_zone_stops_the_group_that_would_pass_it_and_is_public(world, client):
    pools(world)
    cap = {"zone": "NO2", "assessment": "A weak line", **acting(world, "staff")}
    caps.publish(**cap, part="", grid_areas=[], mw=Decimal(100))
    caps.publish(**cap, part="The west", grid_areas=["West"], mw=Decimal("2.9"))
    assert bulk.submit(product="mFRR", direction="up", **acting(world, "fjellkraft")) == 2
    page = approve_all(world, provisional_until="2027-03-01")
    assert (
        "were approved: 1" in page
        and "needs 1.5 MW of the cap in NO2 The west, and 1.4 MW is left (Art. 8a(3))" in page
    )
    public = client.get("/flexibility-caps/")
    assert [(row.up_left, row.down_left) for row in public.context["standings"]] == [
        (97, 100),
        (Decimal("1.4"), Decimal("2.9")),
    ]
    assert "A weak line" in public.text and "jellkraft" not in public.text


def test_staff_are_reminded_to_evaluate_a_cap_within_a_year(world):
    cap = {"part": "", "grid_areas": [], "assessment": "Little experience", **acting(world, "staff")}
    for zone, mw in (("NO1", Decimal(50)), ("NO2", Decimal(50)), ("NO1", None)):
        caps.publish(**cap, zone=zone, mw=mw)
    for day in ("2027-10-02", "2027-10-03", "2027-10-03", "2027-11-02"):
        reminders.run(day, world.now)
    assert making.told(world, "staff") == [
        f"The cap in NO2 must be evaluated and published again by 2027-11-02. Days left: {days} (Art. 8a(3))"
        for days in (30, 0)
    ]
