"""A bad day, as staff and a provider meet it in Chromium."""

import pytest

from tests.capacity_tables import GATE, bid, place, want
from tests.markets.staff_desk import owed

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def test_staff_replace_a_wrong_result_and_buy_what_is_left_of_a_bid(page, live_world):
    want(live_world, 10)
    place(live_world, bid("a", 30, 4))
    live_world.move(GATE)

    def sign_in(user):
        page.context.clear_cookies()
        page.goto("/")
        page.get_by_role("button", name=f"Sign in as {user}").click()

    def send(button, reason):
        page.get_by_label("Reason").fill(reason)
        page.get_by_role("button", name=button).click()

    sign_in("staff")
    page.get_by_role("link", name="Interventions").click()
    mfrr = page.get_by_role("region", name="mFRR")
    mfrr.get_by_role("link", name="Withdraw the result").click()
    send("Withdraw the result", "The demand was mistyped")
    mfrr.get_by_text("waits for you").wait_for()
    want(live_world, 17)
    mfrr.get_by_role("link", name="Clear and publish").click()
    send("Clear and publish", "With the right demand")
    mfrr.get_by_role("link", name="The result of").click()
    page.get_by_role("link", name="a", exact=True).click()
    page.get_by_role("link", name="Special purchase").click()
    assert page.get_by_label("MW").input_value() == "13"
    send("Buy as bid", "The local grid")
    page.get_by_text("The capacity is bought").wait_for()
    assert owed() == [("a", 13, 4, 4), ("a", 17, 4, 4)]

    page.set_viewport_size({"width": 360, "height": 740})
    sign_in("fjellkraft")
    page.get_by_role("link", name="is withdrawn").first.click()
    page.get_by_text("The demand was mistyped").wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
