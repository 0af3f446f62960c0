"""The sandbox as a newcomer and an integrator meet it."""

import json
import re
from datetime import date
from urllib.request import Request, urlopen

import pytest
from django.test import Client
from django_scopes import scopes_disabled

from markets.activation.models import Order
from markets.capacity.models import Clearing, ZoneResult
from markets.disturbance.models import Tender
from markets.fcr.models import BuyBack
from markets.transfers.models import Status, Transfer
from portal.models import Installation, Job, Organisation
from portal.rules.markettime import Week, day_of
from sandbox import creation
from settlement.collateral.models import Release
from settlement.models import Line
from settlement.proof.checks import prove
from tests import processes
from tests.world import instant


def test_the_commands_create_serve_and_move_an_empty_sandbox(tmp_path):
    folder = {"LIKEVEKT_DATA_DIR": tmp_path}
    missing = processes.run("token", "staff", **folder)
    assert (missing.returncode, "no installation" in missing.stderr, "Traceback" in missing.stderr) == (1, True, False)
    with processes.running("demo", "--empty", "--at", "2026-11-02T09:00", "--port", "0", **folder) as server:
        address = next(match[0] for line in server.stdout if (match := re.search(r"http://\S+/", line)))
        assert json.load(urlopen(address + "healthz"))["status"] == "ok"
        assert b"--accent" in urlopen(address + "static/portal/portal.css").read()
        headers = {"Authorization": f"Token {processes.run('token', 'staff', **folder).stdout.strip()}"}
        move = Request(address + "api/v1/sandbox/clock/", b'{"to": "2026-11-03T08:00:00+01:00"}', headers)
        assert json.load(urlopen(move)) == {"now": "2026-11-03T07:00:00Z"}
        result = json.load(urlopen(Request(address + "api/v1/auctions/mFRR/2026-11-04/result.json", headers=headers)))
        assert result["status"] == "optimal"


@pytest.mark.slow
@pytest.mark.django_db
@scopes_disabled()
def test_the_history_comes_from_the_real_services_and_every_page_opens_on_it():
    creation.create_full(opens_at=instant("2026-11-03T06:00"), history_days=1, seed=1)
    creation.catch_up(lambda text: None)
    assert not list(Job.objects.filter(failures__gt=0).values_list("duty", "error"))
    assert {(clearing.status, clearing.shortage) for clearing in Clearing.objects.filter(cost__gt=0)} == {
        ("optimal", 0)
    }
    assert ZoneResult.objects.filter(price__gt=0).values("zone").distinct().count() == 12
    assert Line.objects.filter(party=Organisation.objects.get(code="9999909919920"), kind="capacity").exists()
    assert {tender.stage(instant("2026-11-03T06:00")) for tender in Tender.objects.all()} >= {"running", "open"}
    assert Line.objects.filter(product="FCR-N", kind="energy").exists()
    assert set(BuyBack.objects.values_list("state", flat=True)) == {"done", "reported"}
    assert Transfer.objects.filter(status=Status.PENDING, receiver__code="9999909919920").exists()
    audit = prove(Week.parse("2026-W45"), Organisation.objects.all())
    assert [fault for finding in audit for fault in finding.faults] == []
    assert Release.objects.count() == 1
    # The first day's capacity gate was before the sandbox began, so an order on it could never be settled.
    assert min(day_of(quarter) for quarter in Order.objects.values_list("quarter", flat=True)) == date(2026, 11, 2)
    visitor = Client()
    for sign_in in re.findall(r'action="(/sandbox/sign-in/[^"]+)"', visitor.get("/").text):
        home = visitor.post(sign_in, follow=True).text
        for link in set(re.findall(r'<a [^>]*href="(/[^"#]*)"', home)):
            assert visitor.get(link.replace("&amp;", "&"), follow=True).status_code == 200, (sign_in, link)


def test_a_real_installation_has_no_role_picker_and_no_clock_to_move(world):
    trader = world.browser("fjellkraft")
    Installation.objects.update(sandbox=False, market_time=None)
    assert Client().post("/sandbox/sign-in/staff/").status_code == 404
    assert trader.post("/sandbox/clock/", {"step": "day"}).status_code == 404
    assert "Move the clock" not in trader.get("/").text


def test_only_staff_move_the_clock_by_api(world):
    response = world.api("fjellkraft").post("/api/v1/sandbox/clock/", {"to": "2026-11-03T00:00Z"}, "application/json")
    assert response.status_code == 403


def test_the_banner_goes_back_to_a_page_of_the_portal_only(world):
    response = world.browser("fjellkraft").post("/sandbox/clock/", {"step": "gate", "next": "//example.org/"})
    assert (response.url, world.now) == ("/", instant("2026-11-03T07:30"))
