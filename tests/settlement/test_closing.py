import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError, call_command
from django.db import transaction

from markets.obligations import ledger
from markets.obligations.models import Entry, Obligation
from markets.rules.charges import Missing
from portal.background import tasks
from portal.background import views as background
from portal.operating import scheduler
from qualification.models import StationGroup
from settlement.invoices.models import Cover, Invoice, Row
from settlement.models import Line, Run, Total, latest_run
from tests.world import instant


def audit(week="2026-W45"):
    output = io.StringIO()
    try:
        call_command("audit", week, stdout=output)
    except CommandError as error:
        return False, output.getvalue() + str(error)
    return True, output.getvalue()


def test_the_closing_page_shows_what_is_missing_and_what_moved(world, market):
    market.put("bid", "2026-11-02T10:00", "10", "12.5")
    market.set("2026-11-03", "gap", Missing("No price for NO4"))
    world.move("2026-11-04T09:00")
    market.put("bid", "2026-11-02T10:00", "7", "12.5")
    staff = world.browser("staff")
    page = staff.get("/closing/", follow=True).text
    assert "No price for NO4" in page and "Changed since the run" in page
    assert "Stored, but not computed" in staff.post("/closing/2026-W45/").text
    page = staff.post("/closing/2026-11-02/settle/", follow=True).text
    assert "-37.50" in page and "Changed since the run" not in page
    assert "nothing has changed" in staff.post("/closing/2026-11-02/settle/", follow=True).text
    assert "Fault" not in staff.post("/closing/2026-W45/").text
    assert "before it has ended" in staff.post("/closing/2026-11-04/settle/").text
    assert "before the first settled day" in staff.post("/closing/2020-01-01/settle/").text


def test_the_basis_for_esett_goes_on_the_days_that_the_terms_name(world, market):
    market.put("a", "2026-11-02T10:00", "10", "12.5")
    market.put("b", "2026-11-02T10:00", "2", "12.5")
    market.put("e", "2026-11-02T10:00", "3", "50", kind="energy", product="mFRR")
    world.move("2026-11-06T09:00")
    market.put("e", "2026-11-02T10:00", "4", "50", kind="energy", product="mFRR")
    world.move("2026-11-18T09:00")
    staff = world.api("staff")
    exports = staff.get("/api/v1/settlement/esett/").json()["results"][::-1]
    assert [(export["at"][:10], export["part"], export["status"]) for export in exports] == [
        ("2026-11-03", "energy", "provisional"),
        ("2026-11-04", "capacity", "provisional"),
        ("2026-11-07", "energy", "provisional"),
        ("2026-11-16", "capacity", "final"),
        ("2026-11-16", "energy", "final"),
    ]
    assert staff.get(exports[1]["url"]).getvalue().decode().splitlines()[1:] == [
        "2026-11-02,1,provisional,9999909919920,2026-11-02T09:00:00Z,NO2,aFRR,up,capacity,MWh,12.000000,150.00"
    ]
    assert staff.get(exports[0]["url"]).getvalue().decode().endswith("3.000000,150.00\r\n")
    assert "2026-11-02/3" in world.browser("staff").get("/closing/esett/").text


def test_a_correction_reaches_the_basis_for_esett_however_late(world, market):
    market.put("a", "2026-11-02T10:00", "10", "12.5")
    market.put("e", "2026-11-02T10:00", "3", "50", kind="energy", product="mFRR")
    world.move("2026-11-30T09:00")
    market.put("a", "2026-11-02T10:00", "8", "12.5")
    world.move("2026-12-02T09:00")
    staff = world.api("staff")
    last, before = staff.get("/api/v1/settlement/esett/").json()["results"][:2]
    assert (last["part"], last["status"], before["status"]) == ("capacity", "correction", "final")
    assert staff.get(last["url"]).getvalue().decode().endswith("8.000000,100.00\r\n")


def test_corrected_rules_reach_a_final_day_only_when_staff_issue_the_difference(world, market, invoiced):
    Run.objects.update(rules=1)
    del market.items[date(2026, 11, 2)]["short"]
    holds, output = audit()
    assert holds and "rules have changed" in output and "Fjellkraft Demo AS: the day would move by EUR 18.75" in output
    market.put("bid", "2026-11-02T10:00", "11", "12.5")
    world.move("2026-11-30T09:00")
    assert (Invoice.objects.count(), latest_run(date(2026, 11, 2)).status) == (2, "final")
    staff = world.browser("staff")
    assert "and so have the rules" in staff.get("/notices/").text
    assert "Issue the difference" in staff.post("/closing/2026-W45/").text
    staff.post("/closing/2026-11-02/settle/")
    world.move("2026-12-07T09:00")
    assert Invoice.objects.get(number=3).net == Decimal("-31.25")
    assert audit()[1].endswith("holds to the cent.\n")


def test_one_zip_holds_the_weeks_papers(world, invoiced):
    archive = zipfile.ZipFile(io.BytesIO(world.browser("staff").get("/closing/2026-W45.zip").getvalue()))
    own = world.api("fjellkraft").get("/api/v1/settlement/weeks/2026-W45.csv").getvalue()
    assert archive.read("reports/fjellkraft-demo-as-9999909919920.csv") == own
    assert {"invoices/TEST-1.xml", "invoices/TEST-2.pdf", "esett/esett-2026-11-02-capacity-run2.csv"} < {
        *archive.namelist()
    }


def test_in_a_large_market_the_zip_the_check_and_settling_run_in_the_background(world, invoiced, monkeypatch):
    staff = world.browser("staff")
    direct = zipfile.ZipFile(io.BytesIO(staff.get("/closing/2026-W45.zip").getvalue()))
    monkeypatch.setattr(background, "MANY_PARTIES", 1)
    steps = []
    monkeypatch.setattr(tasks, "progress", lambda *step: steps.append(step))
    asked = [
        staff.get("/closing/2026-W45.zip"),
        *map(staff.post, ["/closing/2026-W45/", "/closing/2026-11-02/settle/"]),
    ]
    archive, check, settling = (response["Location"] for response in asked)
    assert "Waiting for its turn" in staff.get(archive).text
    scheduler.run_queue("background")
    made = zipfile.ZipFile(io.BytesIO(staff.get(f"{archive}&download=1").content))
    assert [(one.filename, one.CRC) for one in made.infolist()] == [
        (one.filename, one.CRC) for one in direct.infolist()
    ]
    assert "computed again: 2 lines, EUR 106.25" in staff.get(check).text
    assert "nothing has changed" in staff.get(settling, follow=True).text
    assert {("Reports", 1, 2), ("Invoices", 1, 2), ("Computing the days again", 6, 7)} < set(steps)


def test_the_audit_holds_and_finds_each_cent_that_is_tampered_with(world, invoiced):
    start = instant("2026-11-02T10:00")
    group = StationGroup.objects.get(code="NOKG90901")
    figures = {"mw": 5, "price": 1, "marginal_price": 1}
    ledger.award([Obligation(party=group.party, group=group, day=start.date(), start=start, **figures)], at=start)
    holds, output = audit()
    assert holds and "Run 2026-11-02/2, computed again: 2 lines, EUR 106.25" in output
    for rows, change, words in [
        (Line.objects.filter(source="bid"), {"amount": Decimal("125.01")}, "10 × 12.50 × 1 = 125.01"),
        (Total.objects.filter(kind="capacity"), {"paid": Decimal("125.01")}, "totals are not the sums"),
        (Entry.objects.all(), {"mw": Decimal("4.9")}, "5 MW were awarded, and the groups hold 4.9"),
        (Row.objects.filter(kind="shortfall"), {"amount": Decimal("18.76")}, "differs from its lines by EUR 0.01"),
        (Invoice.objects.filter(number=1), {"vat": Decimal("10.02")}, "the VAT do not follow"),
        (Cover.objects.all(), {"weight": 2}, "EUR 212.50 is invoiced, and the lines give 106.25"),
        (Invoice.objects.filter(number=2), {"number": 3}, "2 documents, numbered up to 3"),
    ]:
        with transaction.atomic():
            rows.update(**change)
            holds, output = audit()
            transaction.set_rollback(True)
        assert not holds and words in output


@pytest.mark.parametrize(("week", "words"), [("2026-W60", "not a week such as"), ("2026-W45", "has been settled")])
def test_the_audit_refuses_a_week_that_it_cannot_check(world, week, words):
    holds, output = audit(week)
    assert not holds and words in output
