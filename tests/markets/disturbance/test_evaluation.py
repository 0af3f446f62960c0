"""The written evaluation for the regulator (Art. 15(3))."""

import io

from pypdf import PdfReader

from markets.disturbance.models import Evaluation

PAGE = "/mfrr-d/activations/evaluation/"
TEXTS = {"since": "2026-12-01", "use": "Seldom <b>used</b>", "design": "Sound", "effect": "Fewer outages"}


def printed(staff):
    pages = PdfReader(io.BytesIO(staff.get("/mfrr-d/activations/evaluation.pdf").content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def test_the_evaluation_has_the_first_twelve_months_figures_and_staffs_text(month):
    month.invite(50)
    month.offer("a", 40, 2)
    month.close()
    month.publish()
    for day in ("2026-12-01", "2027-12-01"):  # the second is in the thirteenth month
        month.energy("d", 12, 300, f"{day}T10:00", f"{day}T11:00")
        month.call(12, f"{day}T10:00")
    month.jump("2027-12-02T09:00")
    staff = month.world.browser("staff")
    assert "Draft" in printed(staff)
    assert staff.post(PAGE, TEXTS).status_code == 302
    text = printed(staff)
    assert "Draft" not in text and "Seldom <b>used</b>" in text and "2026-12-01 – 2027-11-30" in text
    assert "Total 1 2 300.0 1 840.0 3 680.00" in text  # 50 and 40 MW for 46 hours, at EUR 2
    assert "Total 1 0 5.000000 1 500.00" in text  # 12 MW for 25 minutes, at EUR 300
    assert month.world.browser("fjellkraft").get("/mfrr-d/activations/evaluation.pdf").status_code == 403


def test_staff_see_the_deadline_until_they_have_sent_it(month):
    month.invite()
    staff = month.world.browser("staff")
    assert "2028-03-01" in staff.get(PAGE).text  # 15 months from 1 December 2026
    month.jump("2027-11-30T23:00")
    assert PAGE not in staff.get("/").text
    assert "Art. 15(3)" in staff.post(PAGE, TEXTS | {"sent_on": "2027-11-30"}).context["form"].errors["sent_on"][0]
    assert not Evaluation.objects.exists()
    month.jump("2027-12-01T09:00")
    assert "must have it by 2028-03-01" in staff.get("/").text
    staff.post(PAGE, TEXTS | {"sent_on": "2027-12-01"})
    assert PAGE not in staff.get("/").text
