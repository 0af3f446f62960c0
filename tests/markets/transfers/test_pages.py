"""The form and the answer, as a trader meets them."""

import pytest

from markets.transfers.models import Transfer
from tests.markets.activation.market import DAY
from tests.markets.transfers.desk import ELVE, FJELL, VIND

NEW = f"/transfers/new/?product=mFRR&direction=up&from_group={FJELL}"
FORM = {"start": f"{DAY}T10:00", "end": f"{DAY}T12:00", "to_group": [ELVE], "ref": "T-1", "several": "first"}


def test_the_cost_is_shown_before_anything_is_stored_and_a_double_click_makes_one_request(desk):
    desk.win(20, 10)
    desk.win(5, 8, hours=("11:00", "12:00"))
    browser = desk.world.browser("fjellkraft")
    assert "EUR 480.00" in browser.post(NEW, FORM | {"to_group": [ELVE, VIND]}).text  # (20 × 10 + 5 × 8) × 2
    assert not Transfer.objects.exists()
    for _twice in range(2):
        assert browser.post(NEW, FORM | {"confirm": "", "note": "<b>trip</b>"}).status_code == 302
    assert [part["mw"] for part in desk.transfer("T-1")["periods"]] == ["20", "5"]
    assert Transfer.objects.count() == 1
    assert "&lt;b&gt;trip" in desk.world.browser("elvekraft").get(desk.page("T-1")).text


def test_a_refused_form_names_the_cause(desk):
    desk.win()
    browser = desk.world.browser("fjellkraft")
    for change, words in [
        ({"mw": "21"}, "cannot give away 21 MW (Art. 40(1))"),
        ({"start": f"{DAY}T10:30"}, "whole hours"),
        ({"end": f"{DAY}T09:00"}, "must be after the start"),
        ({"start": f"{DAY}T11:00"}, "holds nothing in these hours"),
        ({"to_group": []}, "required"),
    ]:
        response = browser.post(NEW, FORM | change | {"confirm": ""})
        assert (response.status_code, words in response.text) == (400, True), change
    assert not Transfer.objects.exists()


def test_a_request_over_several_days_is_split_between_receivers_and_answered_at_once(desk):
    for day in (DAY, "2026-11-05"):
        desk.win(21, hours=(f"{day}T10:00", f"{day}T11:00"))
    asked = FORM | {"end": "2026-11-06T00:00", "to_group": [ELVE, VIND], "several": "split", "confirm": ""}
    desk.world.browser("fjellkraft").post(NEW, asked)
    desk.world.browser("elvekraft").post(desk.page("T-1-1"), {"action": "accept", "all_days": "on"})
    found = [(item["to_group"], item["mw"], item["status"]) for item in desk.get("fjellkraft", "transfers/")]
    assert found == [(ELVE, "11", "accepted"), (VIND, "10", "pending")] * 2


@pytest.mark.slow
@pytest.mark.browser
def test_a_plant_trips_and_the_receiver_answers_on_a_phone(page, live_desk):
    live_desk.win(20, 10, hours=("10:00", "13:00"))
    live_desk.bid("own", 20, 60, end="13:00")
    live_desk.move("08:00")

    def sign_in(user):
        page.context.clear_cookies()
        page.goto("/")
        page.get_by_role("button", name=f"Sign in as {user}").click()

    sign_in("fjellkraft")
    page.get_by_role("link", name="Obligations", exact=True).click()
    page.locator(".heat td a[href*='T10:00']").click()
    page.get_by_label("Elvekraft Demo AS").check()
    page.get_by_role("button", name="Check and continue").click()
    page.get_by_text("EUR 800.00").wait_for()
    page.get_by_role("button", name="Confirm").click()
    page.get_by_text("waits for the receiver").wait_for()
    address = page.url

    page.set_viewport_size({"width": 360, "height": 740})
    sign_in("elvekraft")
    page.get_by_role("listitem").filter(has_text="Fjellkraft Demo AS: 20 MW").get_by_role("link", name="Decide").click()
    accept = page.get_by_role("button", name="Accept")
    assert accept.bounding_box()["height"] >= 44
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    accept.click()
    page.get_by_role("button", name="Place the bids").click()
    page.get_by_text("has energy bids for every quarter").wait_for()

    sign_in("fjellkraft")
    page.goto(address)
    page.get_by_role("button", name="Withdraw all 20 MW").click()
    page.get_by_text("8 withdrawn").wait_for()
    assert (live_desk.held(), live_desk.held("12:00")) == ({FJELL: 20}, {ELVE: 20})
