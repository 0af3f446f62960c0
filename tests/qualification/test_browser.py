"""In Chromium: a company that nobody has heard of finds its way into the markets."""

import pytest

from portal.scheduling import schedule
from qualification.models import QualifiedVolume
from tests.qualification import making
from tests.qualification.making import PDF, point, small, table

pytestmark = [pytest.mark.browser, pytest.mark.slow]
CODE, PASSWORD = "7080000000012", "a long walk by the river"


def press(page, name, within="body"):
    """Each of these leads to a new page."""
    with page.expect_navigation():
        page.locator(within).get_by_role("button", name=name, exact=True).first.click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


def fill(page, **values):
    for name, value in values.items():
        page.locator(f"main [name={name}]").fill(value)


def upload(where, name, content):
    where.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})


def says(page, text):
    page.get_by_text(text).first.wait_for()


def sign_in(page, user):
    page.context.clear_cookies()
    page.goto("/")
    press(page, f"Sign in as {user}")


def sign_up_and_register(page):
    page.goto("/accounts/signup/")
    fill(page, username="nykraft", email="post@nykraft.example", password1=PASSWORD, password2=PASSWORD)
    press(page, "Sign Up")
    follow(page, "Open the mailbox")
    page.locator(".letter a").first.click()
    press(page, "Confirm")
    follow(page, "Register your company")
    fill(page, name="Nykraft AS", number="123 456 789", code=CODE, address="Testveien 1")
    press(page, "Register")
    says(page, "check digit")
    fill(page, number="999 000 002")
    press(page, "Register")
    return page.context.cookies()


def resume(page, cookies):
    page.context.clear_cookies()
    page.context.add_cookies(cookies)
    page.goto("/")


def answer_every_item(page):
    """No button is pressed: each answer is saved as it is given."""
    for task in page.locator(".task:has([type=file])").all():
        if task.get_by_placeholder("Your answer").count():
            task.get_by_placeholder("Your answer").fill("NYKRAFT")
            page.keyboard.press("Tab")
        else:
            upload(task, "proof.pdf", PDF)
        task.get_by_text("Answered").wait_for()


def is_returned_and_mended(page, applicant, case, key):
    sign_in(page, "staff")
    follow(page, "Case queue")
    follow(page, case)
    press(page, "Take the case")
    page.locator(f"#task-{key} textarea").fill("It is not signed")
    press(page, "Return", f"#task-{key}")
    press(page, "Accept the remaining items")
    follow(page, "Return for correction")
    press(page, "Return for correction")

    resume(page, applicant)
    follow(page, case)
    says(page, "It is not signed")
    upload(page.locator(f"#task-{key}"), "signed.pdf", PDF + b" twice")
    page.locator(f"#task-{key}").get_by_text("Answered").wait_for()
    press(page, "Submit to the TSO")


def approve(page, case):
    follow(page, "Case queue")
    follow(page, case)
    if "application" in case:
        press(page, "Accept the remaining items")
    follow(page, "Approve")
    press(page, "Approve")
    says(page, ": Approved.")


def read_the_letter(page, case):
    follow(page, "Applications")
    follow(page, case)
    with page.expect_download() as download:
        page.get_by_role("link", name="Decision letter, PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")


def add_and_test_a_plant(page, brp):
    follow(page, "Resources and objects")
    follow(page, "Add a resource")
    fill(page, metering_point=point(1), name="Nyfoss", up_mw="10", down_mw="10")
    page.get_by_label("Zone").select_option("NO2")
    page.get_by_label("BRP").select_option(label=brp)
    press(page, "Save")
    follow(page, "Prequalify")
    upload(page, "step.csv", making.log(10))
    press(page, "Save the draft")
    says(page, "The response meets the product's requirements")
    press(page, "Submit to the TSO")


def is_let_in_and_bids(page, applicant, world):
    sign_in(page, "staff")
    approve(page, "Prequalification")
    follow(page, "Case queue")
    follow(page, "Objects awaiting a station group")
    press(page, "Assign 1 as proposed")
    approve(page, "BSP application")

    resume(page, applicant)
    read_the_letter(page, "BSP application")
    follow(page, "Bid capacity")
    page.locator("#mw-0-8").fill("10")
    page.locator("#price-0-8").fill("7,50")
    page.get_by_role("button", name="Save the bids").click()
    says(page, "Saved: 1 new")
    [bid] = world.api("nykraft").get("/api/v1/bids/", {"day": "2026-11-04"}).json()["results"]
    assert (bid["product"], bid["mw"], bid["price"]) == ("mFRR", "10", "7.5")


def test_a_bsp_goes_from_sign_up_to_its_first_bid(page, live_world):
    applicant = sign_up_and_register(page)
    press(page, "Apply as a BSP")
    brp = f"Elvekraft Demo AS ({making.ELV})"
    page.get_by_label("Who is balance responsible").select_option(label=brp)
    press(page, "Save the answers")
    answer_every_item(page)
    press(page, "Submit to the TSO")
    says(page, "“A prequalified object” is still to do (Art. 6(3)(b))")
    add_and_test_a_plant(page, brp)
    follow(page, "Applications")
    follow(page, "Open the application")
    press(page, "Submit to the TSO")
    is_returned_and_mended(page, applicant, "BSP application", "terms")

    sign_in(page, "elvekraft")
    follow(page, "Nykraft AS names you as its BRP. Confirm or decline the agreement (Art. 6(2)(g))")
    press(page, "Confirm")
    is_let_in_and_bids(page, applicant, live_world)


def test_a_brp_goes_from_sign_up_to_a_first_bid_under_its_own_responsibility(page, live_world):
    applicant = sign_up_and_register(page)
    press(page, "Apply as a BRP")
    fill(page, collateral_on="2026-10-12", starts_on="2026-11-01")
    press(page, "Save the answers")
    says(page, "you can start on 2026-11-02 at the earliest (Art. 89(1)(g))")
    fill(page, starts_on="2026-11-02")
    press(page, "Save the answers")
    answer_every_item(page)
    press(page, "Submit to the TSO")
    is_returned_and_mended(page, applicant, "BRP application", "agreement")
    sign_in(page, "staff")
    approve(page, "BRP application")

    resume(page, applicant)
    read_the_letter(page, "BRP application")
    add_and_test_a_plant(page, f"Nykraft AS ({CODE})")
    follow(page, "Applications")
    press(page, "Apply as a BSP")
    press(page, "Save the answers")
    answer_every_item(page)
    press(page, "Submit to the TSO")
    is_let_in_and_bids(page, applicant, live_world)


def test_an_aggregator_uploads_mends_packs_and_is_approved_in_bulk(page, live_world):
    def send(rows):
        follow(page, "Upload a table")
        upload(page, "sites.csv", table(*rows).encode())
        press(page, "Upload")
        says(page, "You may leave this page and come back")
        for job in schedule.tick():
            schedule.run(job, live_world.now)

    rows = [small(n, "0.2", group="", area="AB"[n % 2]) for n in range(40)]
    sign_in(page, "fjellkraft")
    follow(page, "Resources and objects")
    send([*rows, small(40, "1"), small(41, "0.2", group="", zone="NO9")])
    says(page, "Refused: nothing was stored")
    assert page.locator("main tbody tr td:first-child").all_inner_texts() == ["42", "43"]
    send(rows)
    says(page, "40 new")
    follow(page, "Pack into flexibility groups")
    press(page, "Form these groups")
    says(page, "New flexibility groups: 2. Resources left over: 0.")
    follow(page, "Submit in bulk")
    press(page, "Submit")

    sign_in(page, "staff")
    follow(page, "Case queue")
    follow(page, "Decide prequalifications in bulk")
    fill(page, provisional_until="2027-05-01")
    press(page, "Decide the ticked cases")
    says(page, "were approved: 2")
    follow(page, "Assign station groups")
    press(page, "Assign 2 as proposed")
    assert QualifiedVolume.objects.get(group__periods__kind="flexibility").mw == 8
