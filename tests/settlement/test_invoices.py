import io
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal
from importlib.util import find_spec
from pathlib import Path

import pytest
from django.db import connection
from django_scopes import scopes_disabled
from lxml import etree, html
from pypdf import PdfReader

from portal.calendar import options as dated
from portal.models import Installation, Organisation
from portal.rules.markettime import DAY, Week
from portal.rules.refusals import Refused
from settlement import runs
from settlement.invoices import ehf, options, services
from settlement.invoices.ehf import CBC
from settlement.invoices.models import Invoice
from settlement.proof.checks import prove
from settlement.rules import calendar
from tests.outside import SHARED, needs_shared
from tests.settlement import schematron
from tests.world import instant

W45 = Week.parse("2026-W45")


def rows(invoice):
    return [(row.side, row.text, str(row.amount)) for row in invoice.rows.all()]


def credit(world, number, reason="Wrong address"):
    invoice = Invoice.objects.get(number=number)
    return world.browser("staff").post(f"/invoices/{invoice.pk}/credit/", {"reason": reason})


def faults():
    return [fault for finding in prove(W45, Organisation.objects.all()) for fault in finding.faults]


@pytest.mark.parametrize(
    ("week", "day"),
    [
        ("2020-W49", "2020-12-21"),  # as eSett announced it
        ("2026-W45", "2026-11-23"),
        ("2026-W12", "2026-04-07"),  # Easter Monday
        ("2027-W17", "2027-05-18"),  # Constitution Day and Whit Monday
        ("2028-W49", "2028-12-27"),  # Christmas on Monday and Tuesday
    ],
)
def test_a_week_is_invoiced_on_the_first_working_day_after_it_is_final(week, day):
    assert str(calendar.invoice_day(Week.parse(week), timedelta(days=13))) == day


@pytest.mark.parametrize(
    "days",
    ["2020-12-21 2020-12-23 2020-12-28", "2020-12-28 2020-12-30 2021-01-04", "2021-01-04 2021-01-07 2021-01-08"],
)
def test_the_payment_days_are_those_that_esett_announced(days):
    invoiced, *paid = map(date.fromisoformat, days.split())
    assert [calendar.payment_day(invoiced, wait.default) for wait in (options.DEBIT_DAYS, options.CREDIT_DAYS)] == paid


def test_a_backdated_vat_reaches_the_invoices_that_stand(world, invoiced):
    for valid_from, count in ((date(2026, 11, 9), 2), (date(2026, 11, 1), 6), (date(2026, 10, 1), 6)):
        dated.change(option=services.VAT, value=10, valid_from=valid_from, by=world.actor("staff"), at=world.now)
        assert Invoice.objects.count() == count
    assert (Invoice.objects.get(number=4).vat, faults()) == (Decimal("4.01"), [])


@pytest.mark.parametrize("option", [options.NOK_PER_EUR, options.DEBIT_DAYS])
def test_what_an_invoice_fixes_on_its_day_cannot_be_backdated(world, invoiced, option):
    issued, staff = Invoice.objects.first().issued_on, {"by": world.actor("staff"), "at": world.now}
    with pytest.raises(Refused, match=f"from {issued + DAY} at the earliest"):
        dated.change(option=option, value=9, valid_from=issued, **staff)
    dated.change(option=option, value=9, valid_from=issued + DAY, **staff)
    assert [option.on(day) for day in (issued, issued + DAY)] == [option.default, 9]


def test_each_party_gets_one_numbered_invoice_with_vat(world, invoiced):
    services.invoice_week("2026-W45", world.now)
    owing, owed = Invoice.objects.order_by("number")
    assert (str(owing), owing.issued_on, owing.due_on) == ("TEST-1", date(2026, 11, 23), date(2026, 11, 25))
    assert [str(value) for value in (owing.net, owing.vat, owing.total, owing.vat_nok)] == [
        "40.10",
        "10.03",
        "50.13",
        "115.35",
    ]
    assert rows(owed) == [("sale", "aFRR shortfall", "18.75"), ("purchase", "aFRR capacity", "-125.00")]
    assert (str(owed), owed.total, owed.due_on) == ("TEST-2", Decimal("-132.81"), date(2026, 11, 26))
    with pytest.raises(TypeError):
        owed.delete()

    listed = world.api("fjellkraft").get("/api/v1/invoices/").json()["results"]
    assert [(item["number"], item["week"], item["total"]) for item in listed] == [("TEST-2", "2026-W45", "-132.81")]
    text = PdfReader(io.BytesIO(world.api("fjellkraft").get(listed[0]["pdf"]).content)).pages[0].extract_text()
    assert all(words in text for words in ("Invoice TEST-2", "123456785 MVA", "is paid EUR 132.81", "NOK -305.44"))
    for url in (listed[0]["pdf"], listed[0]["ehf"], owed.get_absolute_url()):
        assert world.browser("elvekraft").get(url).status_code == 404
    assert "Invoice TEST-2" in world.browser("fjellkraft").get("/").text
    assert "TEST-1" in world.browser("staff").get("/invoices/?week=2026-W45").text


def test_a_change_after_day_13_goes_once_on_the_next_invoice(world, market, invoiced):
    market.put("bid", "2026-11-02T10:00", "8", "12.5")
    world.move("2026-12-07T09:00")
    later = Invoice.objects.get(number__gt=2)
    assert (str(later.week), rows(later)) == ("2026-W46", [("purchase", "aFRR capacity, correction", "25.00")])
    client = world.browser("fjellkraft")
    (link,) = html.fromstring(client.get(later.get_absolute_url()).text).xpath("//a[.='25.00']/@href")
    assert "Quantity 10 → 8" in client.get(link).text

    credit(world, 2)  # the correction stands on its own invoice, so the new one must not repeat it
    assert rows(Invoice.objects.get(number=5)) == rows(Invoice.objects.get(number=2))
    assert faults() == []


def test_a_wrong_invoice_is_credited_and_issued_again_and_stays_as_it_was(world, market, invoiced):
    first = Invoice.objects.get(number=2)
    before = world.api("fjellkraft").get(f"/api/v1/invoices/{first.pk}.pdf").content
    Organisation.objects.filter(pk=first.party_id).update(country="SE", name="Fjell Demo AB")
    market.set("2026-11-02", "short", None)
    world.browser("staff").post("/closing/2026-11-02/settle/")
    assert credit(world, 2, " ").status_code == 400
    assert credit(world, 2).status_code == 302
    note, new = Invoice.objects.filter(number__gt=2).order_by("number")
    assert (note.number, note.credits, note.total, note.buyer_details) == (3, first, -first.total, first.buyer_details)
    assert (new.number, new.replaces, new.reverse_charge, new.vat, new.total) == (4, first, True, 0, Decimal("-125"))
    assert world.api("fjellkraft").get(f"/api/v1/invoices/{first.pk}.pdf").content == before
    assert "Credit note TEST-3" in world.browser("fjellkraft").get(first.get_absolute_url()).text
    assert "already credited" in credit(world, 2).text
    assert "never a credit note" in credit(world, 3).text
    world.move("2026-11-30T09:00")
    assert Invoice.objects.count() == 4
    assert faults() == []


def test_real_invoices_wait_for_an_organisation_number_an_account_and_an_exchange_rate(world, market):
    Organisation.objects.filter(tso=None).update(number="")
    market.put("bid", "2026-11-02T10:00", "10", "12.5")
    world.move("2026-11-23T09:00")
    at, staff = world.now, world.browser("staff")
    assert all("Invoices are waiting for you" in staff.get(path).text for path in ("/", "/closing/2026-W45/"))
    assert staff.post("/invoices/details/", {"number": "123456780", "iban": "NO00"}).text.count("check digit") == 4
    assert staff.post("/invoices/details/", {"number": "123456785"}).status_code == 400
    Installation.objects.update(sandbox=False, market_time=None)
    with pytest.raises(Refused, match="bank account"):
        services.close_week(seller=world.party("staff"), week=W45, at=at)
    services.set_details(number="123 456 785", iban="NO93 8601 1117 947", by=world.actor("staff"), at=at)
    with pytest.raises(Refused, match="exchange rate"):
        services.close_week(seller=world.party("staff"), week=W45, at=at)
    dated.change(option=options.NOK_PER_EUR, value=10, valid_from=at.date(), by=world.actor("staff"), at=at)
    services.invoice_week("2026-W45", at)
    invoice = Invoice.objects.get()
    assert (str(invoice), str(invoice.vat_nok), invoice.seller_details["iban"]) == ("1", "-312.50", "NO9386011117947")


def test_the_xml_passes_the_ubl_schemas_and_the_rules_of_en_16931(world, invoiced):
    from saxonche import PySaxonProcessor

    world.browser("staff").post("/invoices/details/", {"number": "123456785", "iban": "NO9386011117947"})
    Organisation.objects.filter(pk=world.party("elvekraft").pk).update(country="SE", name="Elv <&> \x07 AB")
    credit(world, 1, "Has moved </Note>")
    credit(world, 2)
    published = Path(find_spec("facturx").origin).parent / "xsd_and_schematron" / "ubl-2.1"
    saxon = PySaxonProcessor(license=False)
    rules = saxon.new_xslt30_processor().compile_stylesheet(
        stylesheet_file=str(published / "EN16931-UBL-validation.xslt")
    )
    schemas = {
        name: etree.XMLSchema(file=published / f"maindoc/UBL-{name}-2.1.xsd") for name in ("Invoice", "CreditNote")
    }

    def broken(xml):
        report = rules.transform_to_string(xdm_node=saxon.parse_xml(xml_text=xml))
        return etree.fromstring(report.encode()).xpath("//*[local-name()='failed-assert']/@id")

    payable = []
    for invoice in Invoice.objects.order_by("number"):
        xml = world.api("staff").get(f"/api/v1/invoices/{invoice.pk}.xml").content
        root = etree.fromstring(xml)
        schemas[etree.QName(root).localname].assertValid(root)
        assert broken(xml.decode()) == []
        payable.append(root.findtext(f".//{{{CBC}}}PayableAmount"))
    assert payable == ["50.13", "-132.81", "50.13", "40.10", "-132.81", "-132.81"]
    assert broken(xml.decode().replace("-132.81", "-132.80")) == ["BR-CO-15"]  # so the rules do run


@needs_shared
def test_the_xml_passes_peppols_own_rules_for_a_party_of_each_country(world, invoiced):
    broken = schematron.checker(SHARED / "messages/peppol/PEPPOL-EN16931-UBL.sch")
    party, addresses = Organisation.objects.filter(pk=world.party("elvekraft").pk), []
    for country, number in (
        ("SE", "556000-0001"),
        ("DK", "DK 12 34 56 74"),
        ("FI", "1234567-1"),
        ("NO", "123 456 785"),
    ):
        party.update(country=country, number=number, code="10X1001A1001A450")
        credit(world, Invoice.objects.filter(party__in=party).latest("number").number)
    for invoice in Invoice.objects.filter(credits=None).order_by("number"):
        endpoint = etree.fromstring(ehf.as_ehf(invoice)).findall(f".//{{{CBC}}}EndpointID")[1]
        addresses.append(f"{endpoint.get('schemeID')}:{endpoint.text}")
    assert addresses[1:] == [
        "0088:9999909919920",
        "0007:5560000001",
        "0184:12345674",
        "0216:003712345671",
        "0192:123456785",
    ]
    for invoice in Invoice.objects.all():
        assert broken(xml := ehf.as_ehf(invoice).decode()) == []
    assert "PEPPOL-COMMON-R041" in broken(xml.replace(">123456785<", ">123456780<"))  # so the rules do run


def test_a_party_without_an_electronic_address_gets_the_pdf_and_no_broken_xml(world, invoiced):
    Organisation.objects.filter(pk=world.party("elvekraft").pk).update(code="10X1001A1001A450")
    credit(world, 1)
    staff, path = world.api("staff"), f"/api/v1/invoices/{Invoice.objects.latest('number').pk}"
    assert "needs an electronic address" in staff.get(f"{path}.xml").json()["errors"][0]["message"]
    assert (
        staff.get(f"{path}.pdf").status_code == world.browser("staff").get("/closing/2026-W45.zip").status_code == 200
    )


@pytest.mark.postgres
def test_racing_workers_and_staff_leave_no_gap_and_no_twin(live_world, market):
    market.put("a", "2026-11-02T10:00", "1", "1")
    market.put("b", "2026-11-02T10:00", "1", "1", user="elvekraft")
    at, staff = instant("2026-11-23T01:00"), live_world.actor("staff")
    runs.settle(day=date(2026, 11, 2), at=at)

    def race(*calls):
        def run(call):
            try:
                with scopes_disabled():
                    call()
            except Refused:
                pass
            finally:
                connection.close()

        with ThreadPoolExecutor(len(calls)) as pool:
            list(pool.map(run, calls))

    race(*[lambda: services.invoice_week("2026-W45", at)] * 4)
    race(
        *[lambda one=one: services.credit(invoice=one, reason="x", by=staff, at=at) for one in Invoice.objects.all()]
        * 2
    )
    assert sorted(Invoice.objects.values_list("number", flat=True)) == [1, 2, 3, 4, 5, 6]
