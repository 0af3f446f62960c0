"""A newcomer's way, in Chromium: paste a day's bids, move the clock, read why, and download the report."""

import csv
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.capacity_tables import DAY, want

PASTE = """text => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    document.activeElement.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


@pytest.mark.browser
def test_from_a_paste_to_the_weekly_report(page, live_world):
    want(live_world, 30, product="aFRR", hours=(8, 10))
    page.goto("/")
    page.get_by_role("button", name="Sign in as fjellkraft").click()
    page.get_by_role("link", name="Bid aFRR").first.click()

    page.locator("#mw-0-0").click()
    page.evaluate(PASTE, "Time\tMW\tPris\tMW\tPris\r\n08:00\t40\t11,00\t20\t12,40\r\n09:00\t40,5\t11,00\t\t\r\n")
    expect(page.locator("tbody tr .headroom").nth(8)).to_have_text("940")
    page.keyboard.press("Control+s")
    page.get_by_role("link", name="Art. 19(3)(a)").click()
    assert page.locator("#price-1-8").input_value() == "12.40"
    page.keyboard.type("40")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("ArrowRight")
    assert page.evaluate("document.activeElement.id") == "price-0-8"
    page.keyboard.press("Control+d")
    assert page.locator("#price-0-23").input_value() == "11.00"
    page.keyboard.press("Control+z")
    page.get_by_role("button", name="Save the bids").click()
    page.get_by_text("Saved: 2 new").wait_for()

    page.get_by_role("button", name="To the next gate").click()
    page.get_by_role("link", name="See what was accepted").click()
    page.get_by_text("12.40 is above the price of 11.00").wait_for()

    page.get_by_label("Move the clock to").fill("2026-11-05T09:00")
    page.get_by_role("button", name="Go", exact=True).click()
    page.get_by_text("everything due has run").wait_for()
    page.get_by_role("link", name="Weekly report").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV", exact=True).click()
    lines = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [(line["day"], Decimal(line["amount"]), line["article"]) for line in lines] == [(DAY, 330, "28(1)")] * 2


@pytest.mark.browser
def test_the_hours_stay_in_sight_in_a_wide_grid(page):
    page.goto("/")
    page.get_by_role("button", name="Sign in as fjellkraft").click()
    page.get_by_role("link", name="Bid aFRR").first.click()
    page.set_viewport_size({"width": 600, "height": 800})
    page.locator("#price-2-3").focus()
    assert page.locator("#grid").evaluate("grid => grid.scrollLeft") > 0
    expect(page.locator("#grid tbody th", has_text="03:00")).to_be_in_viewport(ratio=0.9)
