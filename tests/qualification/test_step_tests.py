"""FCR prequalification: the step test (2.1), the equipment (2.3, 2.4), and the limits on volume (2.2.3, 3.3.1)."""

import io
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.calendar import options
from portal.calendar.clock import terms_for
from portal.rules.refusals import Refused
from qualification.cases import services as cases
from qualification.units import approved
from qualification.units.models import StepTest
from qualification.units.rules import logs, steps
from qualification.units.rules.terms import power_accuracy
from tests.markets.fcr.market import Market, bid

TODAY = date(2026, 11, 2)


def step(rest="49.90", full="49.50", mw=10, ramp_s=8, seconds=range(90), begins=20):
    """From the step on, power rises evenly to `mw` in `ramp_s` seconds."""
    rows = (f"{t},{full if t >= begins else rest},{50 + mw * min(1, max(0, t - begins) / ramp_s):.2f}" for t in seconds)
    return "\n".join(["time,hz,power", *rows])


def judge(text, product="FCR-D up", side="production"):
    return steps.judge(logs.read_log(io.BytesIO(text.encode()), logs.STEP_TEST), product, side, terms_for(TODAY))


@pytest.mark.parametrize(("ramp_s", "mw"), [(8, "10"), (10, "10"), (20, "5"), (25, "4")])
def test_fcr_d_needs_half_in_5_seconds_and_all_in_30(ramp_s, mw):
    assert judge(step(ramp_s=ramp_s)).supported_mw == Decimal(mw)
    assert judge(step("50.10", "50.50", -10, ramp_s), "FCR-D down").supported_mw == Decimal(mw)
    assert judge(step(mw=-10, ramp_s=ramp_s), side="consumption").supported_mw == Decimal(mw)


def test_fcr_n_needs_63_per_cent_in_a_minute_both_ways():
    up = step("50.00", "49.90", 10, 90, range(300))
    with pytest.raises(Refused, match=r"no step from 50\.00 to 50\.10"):
        judge(up, "FCR-N")
    down = step("50.00", "50.10", -10, 120, range(300, 600), 340).partition("\n")[2]
    assert [one.supported_mw for one in judge(f"{up}\n{down}", "FCR-N").steps] == [10, Decimal("7.9")]  # 5 / 0.63


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (step(full="49.90"), "no step from 49.90 to 49.50"),
        (step(seconds=range(40)), "held for 20 s, and must be held for 30"),
        (step(seconds=[*range(23), *range(28, 90)]), "a gap of 6 s hides the response at 5 s"),
        (step(mw=-10), "moves against the step"),
    ],
    ids=["no step", "too short", "a gap", "wrong sign"],
)
def test_a_log_that_cannot_be_judged_names_the_cause(text, cause):
    with pytest.raises(Refused, match=cause):
        judge(text)


def test_decimal_commas_a_harmless_gap_and_another_rate_get_a_reading():
    assert judge(step().replace(",", ";").replace(".", ",")).supported_mw == 10
    assert judge(step(seconds=[n / 10 for n in range(900)])).supported_mw == 10
    assert "The longest lasts 6 s" in str(judge(step(seconds=[*range(60), *range(65, 90)])).notes[0])
    assert "a sample every 5 s" in str(judge(step(seconds=range(0, 90, 5))).coarse)


@pytest.mark.parametrize("row", ["{};49.987;40.623", "{}\t49,987\t40,623"])
def test_a_loggers_three_decimals_are_not_thousands(row):
    text = "\n".join([row[2].join(["time", "hz", "power"]), row.format(0), row.format(1)])
    assert logs.read_log(io.BytesIO(text.encode()), logs.STEP_TEST).values["power"].tolist() == [40_623] * 2


def test_the_three_categories_of_metering():
    assert [str(power_accuracy(Decimal(mw))) for mw in ("1.9", "2", "10", "10.1")] == ["5", "1", "1", "0.5"]


def apply(market, unit, **changes):
    answers = {
        "product": "FCR-D up",
        "asked_mw": 10,
        "power_accuracy": "0.5",
        "frequency_accuracy": 10,
        "fine_logging": "on",
    }
    file = SimpleUploadedFile("step.csv", step().encode())
    return market.world.browser("alv").post(f"/fcr/units/{unit.pk}/prequalify/", answers | {"file": file} | changes)


@pytest.mark.parametrize(
    ("changes", "section"),
    [
        ({}, None),
        ({"asked_mw": "10.1"}, "2.1.2"),
        ({"power_accuracy": 1}, "2.3"),
        ({"endurance_min": 14, "recovery_min": 120}, "2.4"),
        ({"stepwise": "on", "description": "Relays"}, "2.2.2"),
        ({"measured_in": "SE1", "description": "One meter"}, "2.2.1"),
    ],
)
def test_only_a_unit_that_meets_every_requirement_is_approved_and_may_bid(world, changes, section):
    market = Market(world)
    page = apply(market, market.add_unit("alv", "new", zone="SE4", products=()), **changes).url
    case, offer = StepTest.objects.latest("pk"), bid("a", 10, 5, product="FCR-D up", zone="SE4")
    cases.submit(case=case, by=world.actor("alv"), at=world.now)
    assert "<svg" in world.browser("staff-se").get(page).text and market.refused("alv", offer)
    if section:
        with pytest.raises(Refused) as refused:
            cases.approve(case=case, by=world.actor("staff-se"), at=world.now)
        assert {one.article for one in refused.value.refusals} == {f"FCR terms {section}"}
    else:
        cases.approve(case=case, by=world.actor("staff-se"), at=world.now)
        assert (case.valid_until, market.offer("alv", offer)["rows"]) == (date(2031, 11, 2), 1)


def test_a_unit_gives_at_most_5_per_cent_and_capped_units_share_the_cap_pro_rata(world):
    market = Market(world)
    large = market.add_unit("alv", "large", 30, zone="SE1", stepwise=True)
    small = market.add_unit("berg", "small", 10, zone="SE1", measured_in="SE1")
    assert "which leaves 72.5 MW" in apply(market, large, asked_mw="72.6").text
    options.change(option=approved.CAP["FCR-N"], value=20, valid_from=TODAY, by=world.actor("staff-se"), at=world.now)
    assert [approved.on(TODAY).of(unit.portfolio_id, "FCR-N") for unit in (large, small)] == [15, 5]
    assert "approved for 15 MW" in market.refused("alv", bid("a", "15.1", 5, zone="SE1"))[0][1]
    assert market.offer("alv", bid("a", 30, 5))["rows"] == 1  # its locally controlled unit is not cut


def test_staff_decide_the_lowest_volume_and_the_providers_own_method(world):
    market = Market(world)
    unit = market.add_unit("alv", "new", zone="SE4", products=())
    assert "cannot be above 10 MW" in apply(market, unit, min_mw=11).text
    apply(market, unit, min_mw=2, own_method="From the state of charge")
    case = StepTest.objects.latest("pk")
    cases.submit(case=case, by=world.actor("alv"), at=world.now)
    decision = {"version": case.version, "mw": 8, "method_approved": "on"}
    staff, url = world.browser("staff-se"), f"/cases/{case.pk}/approve/"
    assert "cannot be above 8 MW" in staff.post(url, decision | {"min_mw": 9}).text
    staff.post(url, decision | {"min_mw": 3})
    page = world.browser("alv").get(unit.get_absolute_url()).text
    assert "3–8" in page and "own method" in page
    assert market.refused("alv", bid("a", "2.9", 5, product="FCR-D up", zone="SE4"))[0][0] == "FCR terms 1.1"


def test_changed_equipment_opens_a_case_that_needs_a_new_log(world):
    market = Market(world)
    unit, provider = market.add_unit("alv", "old", 10, zone="SE4", products=["FCR-D up"]), world.browser("alv")
    for _twice in range(2):
        provider.post(f"/fcr/units/{unit.pk}/changed/", {"what": "A new governor"})
    case = StepTest.objects.get(unit=unit, state="draft")
    assert case.asked_mw == 10 and "upload the log of a new step test" in provider.get(case.get_absolute_url()).text
    with pytest.raises(Refused, match="Upload the log"):
        cases.submit(case=case, by=world.actor("alv"), at=world.now)
    assert approved.on(TODAY).of(unit.portfolio_id, "FCR-D up") == 10
    assert apply(market, unit, asked_mw=7).url == case.get_absolute_url()
    cases.submit(case=case, by=world.actor("alv"), at=world.now)
    cases.approve(case=case, by=world.actor("staff-se"), at=world.now)
    assert approved.on(TODAY).of(unit.portfolio_id, "FCR-D up") == 7
    assert "equipment changed" not in provider.get(unit.get_absolute_url()).text
