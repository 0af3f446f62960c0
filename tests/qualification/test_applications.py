"""Art. 6 and 89. The sandbox's clock stands on Monday 2026-11-02."""

import io
from datetime import date

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile
from django_scopes import scopes_disabled
from pypdf import PdfReader

from portal.calendar import options
from portal.models import Organisation, User
from qualification.applications import services
from qualification.applications.tasklist import tasks_of
from qualification.cases import reminders
from qualification.cases import services as cases
from qualification.cases.models import Evidence
from qualification.cases.rules.deadlines import Span
from qualification.resources import agreements
from qualification.resources.models import Agreement
from qualification.rules import codes
from tests.qualification import making
from tests.qualification.making import PDF, accept_all, acting, articles, brp_application, refusals, told
from tests.world import World, instant

TODAY = date(2026, 11, 2)


def test_codes_are_checked_by_their_check_digits():
    assert codes.party_code("9999 9099 19920") == "9999909919920"
    assert codes.party_code("10x1001a1001a38y") == "10X1001A1001A38Y"
    assert codes.organisation_number("123 456 785", "NO") == "123456785"
    assert codes.metering_point("707057500000000018")
    for wrong in ("9999909919921", "10X1001A1001A38X", "73513537", "٩٩٩٩٩٠٩٩١٩٩٢٠"):
        assert refusals(codes.party_code, wrong)
    assert refusals(codes.organisation_number, "123456786", "NO")
    assert refusals(codes.metering_point, "707057500000000019")


def test_registration_names_every_fault_and_stores_nothing(world):
    User.objects.create_user("stranger")
    details = {"name": "X", "country": "NO", "address": "Y", "tso": world.party("staff").pk}
    page = world.browser("stranger").post("/company/register/", details | {"number": "123456786", "code": making.FJELL})
    assert set(page.context["form"].errors) == {"number", "code"}
    assert Organisation.objects.count() == 3


def test_an_applicant_has_no_market_pages_in_its_menu(world):
    making.company(world)
    assert "Bid capacity" in world.browser("fjellkraft").get("/").text
    home = world.browser("newco").get("/").text
    assert "The way into the markets" in home
    assert "Weekly report" not in home and "Obligations" not in home


def test_requirements_that_apply_only_sometimes_appear_only_then(world):
    own = making.company(world)
    application = services.start(kind="bsp", **own)

    def listed(**answers):
        services.answer_as_bsp(application=application, **answers, **own)
        return {task.requirement.article for task in tasks_of(application, TODAY)}

    always = listed(brp=None, aggregates=False, grid_terms=False)
    assert always == {*(f"6(2)({letter})" for letter in "abcdefg"), "6(3)(a)", "6(3)(b)", "6(3)(c)", "6(5)"}
    assert listed(brp=None, aggregates=True, grid_terms=False) - always == {"6(2)(i)"}
    assert listed(brp=None, aggregates=False, grid_terms=True) - always == {"6(4)(a)", "6(4)(b)"}
    assert listed(brp=world.party("elvekraft"), aggregates=False, grid_terms=False) - always == {"6(2)(h)"}


def test_a_bsp_is_approved_only_with_its_brps_word_a_prequalified_object_and_a_group(world):
    own, staff = making.company(world), acting(world, "staff")
    application = services.start(kind="bsp", **own)
    services.answer_as_bsp(
        application=application, brp=world.party("elvekraft"), aggregates=False, grid_terms=False, **own
    )
    making.fill(application, own)
    assert articles(cases.submit, case=application, **own) == ["6(3)(b)"]
    unit = making.plant(world, 1, user="newco", brp=making.ELV)
    test = making.submitted(world, unit, user="newco")
    cases.submit(case=application, **own)
    accept_all(world, application)
    assert articles(cases.approve, case=application, **staff) == ["6(2)(g)", "6(3)(b)", "6(3)(c)"]

    agreement = Agreement.objects.get()
    for outsider in ("newco", "fjellkraft"):
        assert (
            world.browser(outsider).post(f"/objects/agreements/{agreement.pk}/", {"answer": "confirm"}).status_code
            == 404
        )
    agreements.answer(agreement=agreement, confirm=True, **acting(world, "elvekraft"))
    cases.approve(case=test, **staff)
    making.assign(world, unit)
    cases.approve(case=application, **staff)
    assert world.party("newco").is_bsp(TODAY) and not world.party("newco").is_brp(TODAY)


def test_collateral_comes_three_weeks_before_the_start(world):
    own = making.company(world)
    dated = {"application": services.start(kind="brp", **own), "collateral_on": TODAY, **own}
    assert articles(services.answer_as_brp, **dated, starts_on=date(2026, 11, 22)) == ["89(1)(g)"]
    services.answer_as_brp(**dated, starts_on=date(2026, 11, 23))


def test_a_brp_is_one_from_its_start_and_its_letter_never_changes(world):
    application = brp_application(world)
    assert len(articles(cases.approve, case=application, **acting(world, "staff"))) == 7  # nothing is accepted yet
    accept_all(world, application)
    cases.approve(case=application, reasons="All <b>is</b> in order", **acting(world, "staff"))
    assert [world.party("newco").is_brp(date(2026, 11, day)) for day in (22, 23)] == [False, True]
    letter = world.browser("newco").get(f"/cases/{application.pk}/letter.pdf").content
    text = PdfReader(io.BytesIO(letter)).pages[0].extract_text()
    assert all(
        words in text for words in ("has approved", "newco AS", "2026-11-23", "89(1)(g)", "All <b>is</b> in order")
    )
    Organisation.objects.filter(name="newco AS").update(name="Renamed AS")
    assert world.browser("staff").get(f"/cases/{application.pk}/letter.pdf").content == letter
    assert world.browser("fjellkraft").get(f"/cases/{application.pk}/letter.pdf").status_code == 404


@pytest.mark.parametrize(
    ("start", "again", "faults", "decision"),
    [
        ("2026-11-02", "2026-11-10", (date(2026, 11, 30), "6(7)"), (date(2027, 1, 5), "6(8)")),
        # Under the 2024 terms, the three months run from the first receipt.
        (
            "2024-11-04",
            "2024-11-12",
            (date(2024, 12, 30), "2024 terms, section 4"),
            (date(2025, 2, 4), "2024 terms, section 4"),
        ),
    ],
)
def test_the_deadlines_follow_the_edition(db, start, again, faults, decision):
    with scopes_disabled():
        world = World(f"{start}T09:00")
        application = brp_application(world)
        assert (application.due, application.due_article) == faults
        cases.send_back(case=application, reasons="Sign it", **acting(world, "staff"))
        assert application.due is None
        cases.submit(case=application, by=world.actor("newco"), at=instant(f"{again}T09:00"))
        accept_all(world, application)
        assert (application.state, application.due, application.due_article) == ("complete", *decision)


def test_three_months_from_the_end_of_november_is_the_end_of_february():
    assert Span(months=3).after(date(2024, 11, 30)) == date(2025, 2, 28)


def test_staff_are_reminded_once_before_a_deadline_and_once_after(world):
    brp_application(world)
    for day in ("22", "23", "23", "29"):
        reminders.run(f"2026-11-{day}", world.now)
    reminders.run("2026-12-01", world.now)
    assert told(world, "staff")[1:] == [
        "Cases whose legal deadline is 2026-11-30: 1. Days left: 7",
        "Cases whose legal deadline is 2026-11-30: 1. Days left: 1",
        "Cases whose legal deadline passed on 2026-11-30: 1",
    ]


def test_the_queue_is_ordered_by_deadline_and_holds_no_drafts(world):
    accept_all(world, brp_application(world))
    making.submitted(world, making.plant(world, 1))
    draft = services.start(kind="bsp", **acting(world, "newco"))
    staff = world.browser("staff")
    assert [case.due for case in staff.get("/cases/").context["table"].data] == [date(2026, 11, 30), date(2026, 12, 28)]
    assert staff.get(draft.get_absolute_url()).status_code == 404


def test_a_returned_item_must_be_mended_and_is_reviewed_again(world):
    application = brp_application(world)
    own, staff = acting(world, "newco"), acting(world, "staff")
    assert articles(services.review, application=application, key="licence", accept=False, **staff) == ["6(7)"]
    services.review(application=application, key="licence", accept=False, comment="It has expired", **staff)
    accept_all(world, application)
    assert refusals(services.answer_item, application=application, key="licence", note="x", **own)  # still with staff
    cases.send_back(case=application, **staff)
    assert "Trading licence (Art. 89(1)(a)): It has expired" in told(world, "newco")[-1]
    assert articles(cases.submit, case=application, **own) == ["89(1)(a)"]
    services.answer_item(application=application, key="licence", files=[("new.pdf", PDF + b"2")], **own)
    services.answer_item(application=application, key="account", note="Another bank", **own)
    cases.submit(case=application, **own)
    assert articles(cases.approve, case=application, **staff) == ["89(1)(a)", "89(1)(f)"]


def test_a_setting_demands_a_second_approver(world):
    application, staff = brp_application(world), acting(world, "staff")
    options.change(option=cases.SECOND_APPROVER, value=True, valid_from=TODAY, **staff)
    accept_all(world, application)
    cases.approve(case=application, **staff)
    assert application.state == "seconding" and world.party("newco").brp_since is None
    assert "a colleague must" in str(refusals(cases.approve, case=application, **staff)[0])
    cases.approve(case=application, **acting(world, making.colleague(world)))
    assert application.state == "approved" and world.party("newco").brp_since


def test_a_decision_from_a_stale_page_is_told_who_came_first(world):
    application = brp_application(world)
    seen = application.version
    cases.refuse(case=application, reasons="No licence", **acting(world, making.colleague(world)))
    page = world.browser("staff").post(f"/cases/{application.pk}/approve/", {"version": seen})
    assert "colleague moved this case at 2026-11-02 09:00, and it now stands as “Refused”" in page.text


def test_after_a_refusal_a_new_application_keeps_the_papers(world):
    application = brp_application(world)
    assert refusals(cases.refuse, case=application, reasons=" ", **acting(world, "staff"))
    with pytest.raises(PermissionDenied):
        cases.refuse(case=application, reasons="No", **acting(world, "newco"))
    cases.refuse(case=application, reasons="No licence", **acting(world, "staff"))
    again = services.start(kind="brp", **acting(world, "newco"))
    assert again.pk != application.pk and all(task.ready for task in tasks_of(again, TODAY))


def test_evidence_is_a_download_for_its_owner_and_for_staff_once_submitted(world):
    application = brp_application(world, submit=False)
    url = f"/evidence/{Evidence.objects.first().pk}/"
    assert world.browser("staff").get(url).status_code == 404
    cases.submit(case=application, **acting(world, "newco"))
    assert world.browser("fjellkraft").get(url).status_code == 404
    for user in ("newco", "staff"):
        file = world.browser(user).get(url)
        assert (file.content, file["Content-Disposition"]) == (PDF, 'attachment; filename="proof.pdf"')


def test_evidence_keeps_within_its_limits(world):
    application = services.start(kind="brp", **making.company(world))
    browser = world.browser("newco")
    for name, content, words in [
        ("page.html", b"<p>", "not one of the types"),
        ("page.pdf", b"<p>", "not really a pdf"),
        ("empty.pdf", b"", "is empty"),
        ("large.pdf", PDF + bytes(10 * 2**20), "larger than 10 MB"),
    ]:
        page = browser.post(
            f"/applications/{application.pk}/items/licence/", {"file": SimpleUploadedFile(name, content)}
        )
        assert page.status_code == 400 and words in page.text
    assert not Evidence.objects.exists()
