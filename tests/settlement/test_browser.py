"""In Chromium: from an invoice's row, by a dispute, to a new invoice and a closed week."""

import zipfile

import pytest

from tests.settlement.tso.test_statements import table


@pytest.mark.slow
@pytest.mark.browser
def test_a_disputed_line_is_corrected_invoiced_again_and_the_books_hold(page, live_world, market):
    market.put("bid", "2026-11-02T10:00", "10", "12.5")
    market.put("short", "2026-11-02T10:00", "-0.8", "12.5", kind="shortfall", factor=2)
    live_world.move("2026-11-23T09:00")

    def press(name, role="button"):
        page.get_by_role(role, name=name).first.click()

    def follow(name):
        page.get_by_role("link", name=name, exact=True).first.click()

    def sign_in(user):
        page.context.clear_cookies()
        page.goto("/")
        press(f"Sign in as {user}")

    sign_in("fjellkraft")
    follow("Invoices")
    press("TEST-", "link")
    invoice = page.url
    page.get_by_text("-131.25").first.wait_for()  # 105 with VAT
    follow("20.00")
    page.locator("tbody a").first.click()
    follow("Dispute this line")
    page.get_by_label("What is wrong").fill("The unit was available")
    press("Send to the TSO")
    dispute = page.url

    sign_in("staff")
    page.goto(dispute)
    page.get_by_label("Uphold").check()
    page.get_by_label("Answer").fill("Our measurement was wrong")
    page.get_by_label("Correction, EUR").fill("20")
    press("Send the answer")
    page.goto("/closing/2026-W45/")
    page.get_by_text("Changed since the run").wait_for()
    press("Settle now")
    page.get_by_text("Lines added: 1.").wait_for()
    page.goto(invoice)
    follow("Credit and issue again")
    page.get_by_label("What was wrong").fill("A shortfall that did not happen")
    press("Credit and issue again")
    page.get_by_text("-156.25").first.wait_for()  # 125 with VAT

    live_world.store("staff", "tso-exchanges", table("tso-exchanges", ["aFRR,NO1,SE3,10:00,10:15,40,50,62"]))
    page.goto("/tso/weeks/2026-W45/")
    press("Settle now")
    follow("SE")
    page.get_by_text("-560.00").first.wait_for()

    page.goto("/closing/2026-W45/")
    press("Check the books")
    page.get_by_text("Holds", exact=True).first.wait_for()
    assert page.get_by_text("Fault", exact=True).count() == 0
    with page.expect_download() as download:
        follow("All reports as ZIP")
    names = zipfile.ZipFile(download.value.path()).namelist()
    assert sum(name.endswith(".xml") for name in names) == 3  # the invoice, its credit note and the new one
