"""What a draft sends, and who sees it."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from qualification.cases import evidence
from qualification.cases import services as cases
from qualification.prequalification import services
from qualification.prequalification.rules.logs import example_log
from tests.qualification import making
from tests.qualification.making import acting, plant


def draft(world):
    own = acting(world, "fjellkraft")
    case = services.start(unit=plant(world, 1), product="mFRR", direction="up", mw=Decimal(10), **own)
    services.attach_log(case=case, name="old-secret.csv", content=making.log(6), **own)
    return case


def submit(world, case, content):
    form = {"mw": "9", "file": SimpleUploadedFile("new.csv", content), "then": "submit", "version": case.version}
    page = world.browser("fjellkraft").post(case.get_absolute_url(), form)
    case.refresh_from_db()
    return page


def test_submit_sends_the_log_and_the_volume_on_the_screen(world):
    submit(world, case := draft(world), making.log(10))
    assert (case.state, case.asked_mw, case.supported_mw) == ("submitted", 9, 10)
    assert [file.name for file in evidence.files_of(case)] == ["new.csv"]


def test_the_old_log_is_not_sent_in_place_of_one_that_cannot_be_read(world):
    assert "Choose it again" in submit(world, case := draft(world), b"time\n1").text
    assert (case.state, case.asked_mw, case.supported_mw) == ("draft", 10, 6)


def test_submit_sends_the_start_date_on_the_screen(world):
    case = making.brp_application(world, submit=False)
    form = {"collateral_on": "2026-11-02", "starts_on": "2027-01-04", "then": "submit", "version": case.version}
    world.browser("newco").post(f"{case.get_absolute_url()}questions/", form)
    case.refresh_from_db()
    assert (case.state, case.starts_on) == ("submitted", date(2027, 1, 4))


def test_staff_see_the_names_of_no_files_but_those_that_were_sent(world):
    case, staff = draft(world), world.browser("staff")
    assert "old-secret.csv" in world.browser("fjellkraft").get("/audit/").text
    assert "old-secret.csv" not in staff.get("/audit/").text
    submit(world, case, making.log(10))
    for url in ("/audit/", "/audit/?export=csv", case.get_absolute_url()):
        shown = staff.get(url).getvalue().decode()
        assert "new.csv" in shown and "old-secret.csv" not in shown


def test_a_log_that_does_not_return_supports_nothing_on_the_page_the_form_and_the_letter(world):
    samples = example_log(Decimal(10), Decimal(50), delay_s=0, ramp_s=100)
    stuck = [replace(sample, measured=Decimal(60)) if sample.second > 1200 else sample for sample in samples]
    case = making.submitted(world, plant(world, 1), product="aFRR", content=services.log_csv(stuck))
    staff = world.browser("staff")
    assert "The log supports, MW</dt><dd>0</dd>" in staff.get(case.get_absolute_url()).text
    assert staff.get(f"/cases/{case.pk}/approve/").context["form"]["mw"].value() == "0"
    cases.refuse(case=case, reasons="It does not return", **acting(world, "staff"))
    assert ("Supported by the test log, MW", "0") in case.letter["facts"]
