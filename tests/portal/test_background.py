"""Long work in the browser, with the limit for "long" lowered so that small files pass it."""

import io
import re

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from markets.capacity.models import Bid
from portal.background import views
from portal.models import Installation, Membership, Task
from portal.operating import scheduler
from portal.scheduling import intake, schedule
from portal.views import uploads
from portal.web import pages
from portal.writing import workbook
from tests.capacity_tables import GATE, listed
from tests.world import instant

PAGE = "/imports/capacity-bids/"
BIDS = (
    "id,product,station_group,direction,start,end,mw,price\n"
    "a,aFRR,NOKG90901,up,2026-11-04T10:00,2026-11-04T11:00,{},12.50\n"
)


@pytest.fixture(autouse=True)
def everything_is_large(monkeypatch):
    monkeypatch.setattr(views, "LARGE_BYTES", 10)
    monkeypatch.setattr(uploads, "LARGE_BYTES", 10)


def send(browser, mw=30):
    return browser.post(PAGE, {"file": SimpleUploadedFile("bids.csv", BIDS.format(mw).encode())})["Location"]


def confirmation(browser):
    waiting = send(browser)
    scheduler.run_queue("background")
    return re.search(rf'action="({PAGE}\d+/[^"]*)"', browser.get(waiting).text)[1]


def test_a_large_table_is_previewed_and_imported_in_the_background(world):
    browser = world.browser("fjellkraft")
    waiting = browser.post(confirmation(browser))["Location"]
    assert "Waiting for its turn" in browser.get(waiting).text
    assert waiting in browser.get("/").text
    assert listed(world) == []
    scheduler.run_queue("background")
    assert browser.get(waiting, headers={"HX-Request": "true"})["HX-Refresh"] == "true"
    assert "Imported:" in browser.get(waiting, follow=True).text
    assert [bid["mw"] for bid in listed(world)] == ["30"]
    assert waiting not in browser.get("/").text


def test_its_refusals_reach_its_sender_and_nobody_else(world):
    browser = world.browser("fjellkraft")
    waiting = send(browser, mw="many")
    scheduler.run_queue("background")
    assert (browser.get(waiting).status_code, "many" in browser.get(waiting).text) == (400, True)
    assert "many" not in world.browser("elvekraft").get(waiting).text


def test_the_gate_waits_for_bids_that_are_queued(world):
    browser = world.browser("fjellkraft")
    browser.post(confirmation(browser))
    Installation.objects.update(market_time=instant(GATE))
    with pytest.raises(schedule.NotYet):
        intake.await_requests(before=instant(GATE))
    scheduler.run_queue("background")
    intake.await_requests(before=instant(GATE))
    assert [bid["mw"] for bid in listed(world)] == ["30"]


def test_it_runs_with_the_rights_that_its_sender_has_by_then(world):
    browser = world.browser("fjellkraft")
    browser.post(confirmation(browser))
    Membership.objects.filter(user__username="fjellkraft").delete()
    scheduler.run_queue("background")
    assert (Task.objects.latest("pk").status, Bid.objects.exists()) == (302, False)


def test_work_that_killed_its_process_is_not_tried_again(world):
    browser = world.browser("fjellkraft")
    waiting = browser.post(confirmation(browser))["Location"]
    Task.objects.update(started=True)
    scheduler.run_queue("background")
    assert (browser.get(waiting).status_code, listed(world)) == (500, [])


def test_a_long_lists_workbook_is_made_in_the_background_and_one_too_long_for_excel_is_refused(world, monkeypatch):
    browser, path = world.browser("staff"), "/parties/?export=xlsx&sort=-name"
    direct = browser.get(path).content
    assert openpyxl.load_workbook(io.BytesIO(direct)).active.max_row > 2
    monkeypatch.setattr(pages, "LONG_WORKBOOK_ROWS", 1)
    waiting = browser.get(path)["Location"]
    scheduler.run_queue("background")
    assert browser.get(f"{waiting}&download=1").content == direct
    monkeypatch.setattr(workbook, "_LAST_ROW", 1)
    assert "Take the CSV" in browser.get(path).text
