"""Applying for a dispensation (Art. 65(1)(d), 65(3), 68(2))."""

from datetime import date

from qualification.cases import reminders
from qualification.cases import services as cases
from qualification.prequalification.models import Dispensation, DispensationCase
from qualification.resources import services as resources
from tests.qualification import making
from tests.qualification.making import acting, articles, log, plant

ASKED = {"article": "65(1)(d)", "until": "2027-06-01", "description": "The governor ramps in a minute"}


def apply(world, unit, user="fjellkraft", **changes):
    return world.browser(user).post(f"/objects/{unit.pk}/dispensation/", ASKED | changes)


def test_a_granted_application_lets_another_profile_be_approved_until_the_day_that_staff_set(world):
    unit, staff = plant(world, 1), acting(world, "staff")
    steep = making.submitted(world, unit, content=log(10, delay_s=0, ramp_s=60))
    assert "Art. 65(1)(d)" in apply(world, unit, until="2026-11-02").context["form"].errors["until"][0]
    assert apply(world, unit, "elvekraft").status_code == 404
    assert [apply(world, unit).status_code for _ in range(2)] == [302, 400]
    case = DispensationCase.objects.get()
    assert case.due is None and making.told(world, "staff")[-1].endswith("mFRR 65(1)(d)")
    assert world.browser("staff").get("/cases/").context["table"].rows[0].record.pk == case.pk
    assert world.browser("elvekraft").get(case.get_absolute_url()).status_code == 404
    assert articles(cases.approve, case=steep, **staff) == ["32(1)(a)"]
    assert articles(cases.approve, case=case, **staff) == ["65(1)(d)"]  # no assessment
    cases.approve(case=case, reasons="The area needs it", terms={"until": date(2027, 3, 1)}, **staff)
    cases.approve(case=steep, **staff)
    assert steep.valid_until == date(2027, 3, 1)
    assert case.letter["findings"] == [("65(1)(d)", "The profile of scheduled activation", "Waived for a time")]


def test_an_application_can_be_returned_mended_and_refused(world):
    unit, staff = plant(world, 1), acting(world, "staff")
    apply(world, unit, article="68(2)")
    cases.send_back(case=(case := DispensationCase.objects.get()), reasons="When did it fail?", **staff)
    world.browser("fjellkraft").post(case.get_absolute_url(), ASKED | {"description": "Last spring"})
    cases.submit(case=case, **acting(world, "fjellkraft"))
    cases.refuse(case=case, reasons="That is not recent", **staff)
    assert case.description == "Last spring" and "was refused" in making.told(world, "fjellkraft")[-1]
    assert not Dispensation.objects.exists()


def test_removing_the_object_withdraws_its_application(world):
    apply(world, unit := plant(world, 1))
    resources.remove_object(unit=unit, day=date(2026, 11, 3), **acting(world, "fjellkraft"))
    assert DispensationCase.objects.get().state == "submitted"
    reminders.run("2026-11-03", world.now)
    assert DispensationCase.objects.get().state == "withdrawn"
