"""In Chromium: a trader bids in the grid and answers on a phone, while the control room watches and covers."""

import pytest
from playwright.sync_api import expect

from tests.markets.activation.market import Market


@pytest.mark.slow
@pytest.mark.browser
def test_from_the_grid_to_an_answer_on_a_phone(page, live_world):
    market = Market(live_world)
    market.autopilot(orders=False)
    market.bid("spare", 30, 90, "00:00", user="elvekraft")
    market.need(30, "00:00")
    page.goto("/")
    page.get_by_role("button", name="Sign in as fjellkraft").click()
    page.get_by_role("link", name="Energy bids").first.click()
    page.get_by_role("button", name="Groups, links and limits").click()
    for ref, mw, price in (("up-1", "20", "50"), ("up-2", "15", "60")):
        page.get_by_label(f"{ref}, Multipart group").fill("steps")
        page.get_by_label(f"{ref}, 00:00, MW").fill(mw)
        page.get_by_label(f"{ref}, 00:00, price").fill(price)
    page.get_by_role("button", name="Save the bids").click()
    page.get_by_text("2 new").wait_for()

    room = page.context.browser.new_page(base_url=page.url)
    room.goto("/")
    room.get_by_role("button", name="Sign in as staff").click()
    market.move("2026-11-03T23:50")
    room.get_by_role("link", name="Control room").first.click()
    page.set_viewport_size({"width": 375, "height": 740})
    page.goto("/activation/orders/")
    room.get_by_role("button", name="Move the clock to the next orders").click()

    asks = page.locator(".asks li")
    asks.first.get_by_text("2 min 00 s").wait_for()  # the page learns of the orders, and of the time, by itself
    expect(asks.first).to_contain_text("Ramp 23:55:00–00:05:00, and back 00:10:00–00:20:00")  # Art. 65(1)(b)-(c)
    assert page.title().startswith("(2)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert asks.first.get_by_role("button", name="Confirm").bounding_box()["height"] >= 44
    asks.filter(has_text="20 MW up").get_by_role("button", name="Confirm").click()
    page.get_by_text("Confirmed.").wait_for()
    asks.filter(has_text="10 MW up").get_by_role("link", name="Refuse").click()
    page.get_by_label("Why can you not deliver?").fill("No water")
    page.get_by_role("button", name="Refuse the order").click()
    room.get_by_role("button", name="Cover directly").click()
    room.get_by_text("Covered by a direct activation").wait_for()
    assert market.ordered("00:00") == {"up-1": 20, "up-2": 10, "spare": 10}

    page.context.clear_cookies()
    page.get_by_text("This page is not being updated").wait_for()
    expect(page.locator("#live")).to_contain_text("20 MW up")
