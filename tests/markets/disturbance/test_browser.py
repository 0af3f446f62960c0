"""In Chromium: from the invitation, by a disturbance, to the clawback."""

import pytest

from markets.disturbance.models import Tender
from tests.markets.disturbance.month import Month


@pytest.mark.slow
@pytest.mark.browser
def test_from_the_invitation_to_the_clawback(page, live_world):
    month = Month(live_world)

    def be(user, path):
        page.context.clear_cookies()
        page.goto("/")
        press(f"Sign in as {user}")
        page.goto(path)

    def press(name, role="button"):
        page.get_by_role(role, name=name).first.click()

    def fill(**values):
        for name, value in values.items():
            page.locator(f'[name="{name}"]').fill(str(value))

    month.jump("2026-11-01T09:00")
    be("staff", "/mfrr-d/tenders/new/")
    fill(**{"form-0-NO2_up": 40, "closes_at": "2026-11-19T12:00"})
    press("Publish the invitation")
    page.get_by_role("link", name="Art. 47(1)(c)").wait_for()
    fill(closes_at="2026-11-21T12:00")
    press("Publish the invitation")
    page.get_by_text("The invitation is published").wait_for()

    be("fjellkraft", Tender.objects.get().get_absolute_url())
    press("Bid weekday days NO2 up", "link")
    fill(mw=40, price="2,50", max_duration=120)
    press("Send the bid")
    page.get_by_text("The bid is received").wait_for()
    month.offer("cheaper", 40, 2, "elvekraft", segment="weekday days")
    month.close()

    be("staff", "/mfrr-d/tenders/D-2026-12/merit-order/")
    press("Depart d-1", "link")
    page.get_by_label("Its activation time").check()
    fill(reason="It is the faster one")
    press("Record the decision")
    page.get_by_text("The decision is recorded").wait_for()
    press("Publish the result")
    page.get_by_text("The result is published").wait_for()

    month.energy("reserve", 40, 300, "2026-12-02T10:00", "2026-12-02T12:00", max_duration=120)
    month.energy("spare", 20, 350, "2026-12-02T10:00", "2026-12-02T12:00", user="elvekraft", activation_time=10)
    month.jump("2026-12-02T10:01")
    page.goto("/mfrr-d/activations/new/")
    page.get_by_label("Zone").select_option("NO2")
    fill(need=45)
    press("Propose in price order")
    page.get_by_label("Balancing").check()
    assert page.get_by_label("MW from spare").input_value() == "5"
    fill(background="A cable tripped", justification="The system was short")
    press("Send the orders")
    page.get_by_text("The orders have left").wait_for()
    press("Continue reserve")
    page.get_by_text("The order to continue has left").wait_for()

    be("fjellkraft", f"/activation/bids/{month.row('reserve', '2026-12-02T10:45').pk}/")
    press("Withdraw for a technical fault", "link")
    fill(fault="The breaker is stuck", evidence="Alarm 17")
    press("Withdraw the bids")
    page.get_by_text("The bids are withdrawn").wait_for()

    month.jump("2026-12-02T12:00")
    month.measure(30, "2026-12-02T10:00")
    page.goto("/mfrr-d/activations/")
    page.get_by_role("link", name="2026-12-02 10:01").last.click()
    press("Correct the start and stop", "link")
    fill(start="2026-12-02T10:04:30", reason="By the plant's log")
    press("Correct the times")
    page.get_by_text("The correction is recorded").wait_for()
    # A quarter of two days of 16 hours, at 40 MW and EUR 2.50.
    assert page.locator("tfoot .num").inner_text() == "-800.00"
