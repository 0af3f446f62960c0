"""In Chromium: from the demand and a pasted bid, by a buy-back and a log, to the invoice basis."""

import pytest
from playwright.sync_api import expect

from tests.markets.capacity.test_browser import PASTE
from tests.markets.fcr.market import DAY, FIRST_GATE, NIGHT, bid


def sign_in(page, user):
    page.context.clear_cookies()
    page.goto("/")
    page.get_by_role("button", name=f"Sign in as {user}").click()
    page.get_by_text("The gate closes").first.wait_for()


def follow(page, *links):
    for name in links:
        page.get_by_role("link", name=name, exact=True).first.click()


@pytest.mark.slow
@pytest.mark.browser
def test_from_the_demand_to_the_invoice_basis(page, live_market):
    world = live_market.world
    sign_in(page, "staff-se")
    follow(page, "FCR demand")
    page.locator("#mw-0-10").fill("8")
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_text("Saved: 1 hours of demand").wait_for()

    sign_in(page, "alv")
    follow(page, "Bid in D-2")
    page.locator("#mw-0-0").click()
    page.evaluate(PASTE, "Tid\tMW\tPris\r\n10:00\t8,05\t11,50\r\n")
    expect(page.locator("#mw-0-10")).not_to_have_value("")  # the grid cannot be saved while a paste is being read
    page.get_by_role("button", name="Save the bids").click()
    page.get_by_role("link", name="not a multiple of 0.1").click()
    page.locator("#mw-0-10").fill("8")
    page.get_by_role("button", name="Save the bids").click()
    page.get_by_text("Saved: 1 new").wait_for()
    world.move(FIRST_GATE)

    follow(page, "Buy-backs", "Buy back", "The day after")
    page.get_by_label("From").select_option(label="10:00")
    page.get_by_label("Until").select_option(label="11:00")
    page.get_by_label("MW in each hour").fill("2")
    page.get_by_label("Why you cannot deliver").fill("Ice")
    page.get_by_role("button", name="Buy back").click()
    page.get_by_text("Awaits the D-1 auction").wait_for()
    live_market.offer("berg", bid("b", 2, 15, auction="D-1"))
    world.move("2026-11-03T19:00")

    follow(page, "FCR plans", "Fill in what is owed")
    assert page.locator("#mw-0-10").input_value() == "6"
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_text("1 hourly values changed").wait_for()
    world.move(NIGHT)

    sign_in(page, "staff-se")
    follow(page, "One-second logs", "Ask for a log")
    page.get_by_label("Unit").select_option(label="Alv Demo AB: alv-1")
    page.get_by_label("From").fill(f"{DAY}T10:00")
    page.get_by_label("Until").fill(f"{DAY}T10:02")
    page.get_by_label("Why").fill("No reports came")
    page.get_by_role("button", name="Ask", exact=True).click()
    page.get_by_text("The provider has been asked").wait_for()

    sign_in(page, "alv")
    page.get_by_role("link", name="Log of alv-1").first.click()
    with page.expect_download() as download:
        follow(page, "An example file")
    page.locator("input[type=file]").set_input_files(download.value.path())
    page.get_by_role("button", name="Send the log").click()
    page.get_by_text("The longest lasts 60 s").wait_for()

    follow(page, "Invoice basis")
    page.get_by_text("To invoice").wait_for()
    assert "62.00" in page.locator("tfoot").inner_text()  # 8 × 11.50 − 2 × 15
