"""A desk's morning: by the manual's script, and in Chromium."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from markets.activation.models import EnergyBid, Order
from markets.capacity.models import Bid, BidHour
from portal.accounts import tokens
from tests.capacity_tables import GATE
from tests.markets.capacity.test_browser import PASTE
from tests.portal.test_accessibility import violations
from tests.producer import Producer

MANUAL = Path(__file__).parents[3] / "docs" / "portfolio.md"
HOUR = "2026-11-04 {:02}:00,2026-11-04 {:02}:00"


def test_the_manuals_script_does_the_morning(live_world, live_server, tmp_path):
    world, desk = live_world, Producer(live_world, groups=2)
    desk.demand(mw=40)
    bids = f"id,product,station_group,direction,start,end,mw,price\na,mFRR,NOKG70001,up,{HOUR.format(6, 9)},40,10"
    world.store(desk.user, "capacity-bids", bids)
    world.move(GATE)
    desk.day_ahead()
    world.store(desk.user, "energy-bids", bids.replace(",40,10", ",40,50").replace("09:00", "07:00"))
    world.store("staff", "need", f"zone,start,end,mw\nNO1,{HOUR.format(6, 7)},15")
    world.api(desk.user).put("/api/v1/sandbox/autopilot/", {"orders": False}, "application/json")
    world.move("2026-11-04T05:53")

    (script := tmp_path / "morning.py").write_text(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.S)[1])
    token = tokens.create(name="morning", by=world.actor(desk.user), at=world.now)
    done = subprocess.run(
        [sys.executable, script, live_server.url, token, "2026-11-04"], capture_output=True, text=True
    )
    assert done.stdout.splitlines() == [
        "Confirmed 15 MW from Askefoss",
        "Bids for tomorrow: 1",
        "Gaps that can still be covered: 0",
        "Yesterday, EUR: 0",
    ], done.stderr
    assert Order.objects.get().state == "confirmed"
    assert [str(hour.price) for hour in BidHour.objects.filter(bid__day="2026-11-05")] == ["10.50"] * 3
    assert EnergyBid.objects.filter(ref__startswith="cover", price=60).count() == 8


@pytest.mark.slow
@pytest.mark.browser
def test_the_morning_takes_ten_clicks_and_its_pages_pass_axe(page, live_world):
    Producer(live_world, groups=6).bid()
    live_world.move("2026-11-04T06:00")
    page.goto("/")
    clicks = []

    def click(role, name, within=page):
        clicks.append(name)
        within.get_by_role(role, name=name).first.click()

    click("button", "Sign in as tusenfoss")
    click("link", "Bid mFRR")
    click("link", "Copy all of Wednesday 4")
    expect(page.get_by_label("Change the prices by")).to_be_focused(timeout=60_000)
    page.keyboard.type("5\n")
    page.wait_for_url("**change=5**")
    found = violations(page, whole=True)
    click("button", "Save the copy")
    count = Bid.objects.filter(day="2026-11-04").count()
    page.get_by_text(f"Saved: {count} new").wait_for()

    click("textbox", "Askefoss, 00:00, MW")
    page.evaluate(PASTE, "Verk\t\t08:00\t09:00\nRypefoss\tMW\t12\t13\n\tPris\t45000\t6,5\n")
    expect(page.locator(".zone", has_text="NO3").locator("td").nth(8)).to_have_text("12")
    page.keyboard.press("Control+s")
    page.get_by_role("link", name="Check the price 45000.00").wait_for()
    found += violations(page, whole=True)
    click("link", "Check the price 45000.00")
    page.keyboard.type("4.5")
    page.keyboard.press("Control+s")
    page.get_by_text("Saved: 0 new, 1 changed").wait_for()
    assert BidHour.objects.filter(bid__ended_at=None, mw=12, price="4.5").count() == 1

    click("link", "Repeat every week")
    found += violations(page, whole=True)
    click("button", "Save and place")
    page.get_by_text("What it has placed").wait_for()
    assert Bid.objects.filter(day="2026-11-06").count() == count
    found += violations(page, whole=True)
    click("link", "Standing cover", page.locator("main"))
    click("button", "Save and switch on")
    page.get_by_text("The standing cover is saved").wait_for()
    found += violations(page, whole=True)
    assert (len(clicks), found) == (10, [])
