import io

import openpyxl
import pytest
from lxml import html
from pypdf import PdfReader

from settlement.reports import files

FILE = "/api/v1/settlement/weeks/2026-W45"
PAGE = "/settlement/weeks/2026-W45/"


@pytest.fixture
def settled(world, market):
    market.put("=bid", "2026-11-02T10:00", "10", "12.5")
    market.put("short", "2026-11-02T10:00", "-0.75", "12.5", kind="shortfall", factor=2, note="Offered 100% too late.")
    market.put("theirs", "2026-11-03T00:00", "3", "4", user="elvekraft", product="mFRR")
    world.move("2026-11-04T09:00")


def follow(client, page, text):
    links = html.fromstring(page.text).xpath("//main//a[normalize-space()=$text]/@href", text=text)
    return client.get(links[0])


def test_the_csv_is_as_the_interface_says_and_streams(world, settled):
    response = world.api("fjellkraft").get(f"{FILE}.csv")
    assert response.streaming
    assert response.getvalue().decode().splitlines() == [
        "day,start,zone,product,direction,kind,quantity,price,factor,amount,article,station_group,bid",
        "2026-11-02,2026-11-02T09:00:00Z,NO2,aFRR,up,capacity,10,12.50,1,125.00,28(1),,",
        "2026-11-02,2026-11-02T09:00:00Z,NO2,aFRR,up,shortfall,-0.75,12.50,2,-18.75,28(1),,",
    ]
    client = world.browser("fjellkraft")
    norwegian = follow(client, client.get(PAGE), "CSV for Norwegian Excel").getvalue().decode()
    assert norwegian.startswith("\ufeffday;start;") and ";-0,75;12,50;2;-18,75;" in norwegian


def test_staff_get_one_party_or_all_and_a_provider_only_itself(world, settled):
    fjell, elve = "9999909919920", "9999909919937"
    assert [row["party"] for row in world.report("staff")] == [fjell, fjell, elve]
    one = world.api("staff").get(f"{FILE}.csv?party={elve}").getvalue().decode().splitlines()
    assert one[1:] == [f"2026-11-03,2026-11-02T23:00:00Z,NO2,mFRR,up,capacity,3,4.00,1,12.00,28(1),{elve},,"]
    assert world.api("fjellkraft").get(f"{FILE}.csv?party={elve}").status_code == 400
    assert world.browser("fjellkraft").get(f"{PAGE}lines/?party={elve}").status_code == 400
    assert "118.25" in world.browser("staff").get(PAGE).text


def test_the_workbook_and_the_pdf_name_each_days_run_and_status(world, settled, monkeypatch):
    client = world.api("fjellkraft")
    book = openpyxl.load_workbook(io.BytesIO(client.get(f"{FILE}.xlsx").content))
    assert [row[9] for row in book["Lines"].values] == ["amount", 125, -18.75]
    assert [row[1:3] for row in list(book["Days"].values)[3:6]] == [
        ("Provisional", "2026-11-02/1"),
        ("Provisional", "2026-11-03/1"),
        ("Not settled", None),
    ]
    text = "".join(page.extract_text() for page in PdfReader(io.BytesIO(client.get(f"{FILE}.pdf").content)).pages)
    assert all(words in text for words in ("Fjellkraft", "106.25", "2026-11-02/1", "Provisional", "aFRR shortfall"))
    monkeypatch.setattr(files, "MOST_WORKBOOK_LINES", 1)
    assert "Take the CSV" in client.get(f"{FILE}.xlsx").json()["errors"][0]["message"]


def test_two_clicks_lead_from_a_total_to_the_formula_the_article_and_the_bid(world, settled):
    client = world.browser("fjellkraft")
    report = follow(client, client.get("/"), "2026-W45")
    line = follow(client, follow(client, report, "-18.75"), "-18.75")
    page = html.fromstring(line.text)
    formula = " ".join(dd.text_content() for dd in page.xpath("//dl[contains(@class, 'formula')]//dd"))
    assert formula == "-0.75 × 12.50 × 2 = -18.75"
    assert "Art. 28(1)" in line.text and "Offered 100% too late." in line.text
    assert follow(client, line, "short").request["PATH_INFO"] == "/groups/"
    assert world.browser("elvekraft").get(line.request["PATH_INFO"]).status_code == 404


def test_a_participant_sees_what_changed_between_any_two_runs_and_why(world, market, settled):
    market.put("=bid", "2026-11-02T10:00", "8", "12.5")
    market.put("secret", "2026-11-02T10:00", "1", "1", user="elvekraft")
    world.move("2026-11-05T09:00")
    market.set("2026-11-02", "short", None)
    world.move("2026-11-06T09:00")
    client = world.browser("fjellkraft")
    page = client.get("/settlement/runs/2026-11-02/3/?against=1").text
    assert all(words in page for words in ("EUR -6.25", "Quantity 10 → 8", "Line removed", "Reported aFRR avail"))
    assert "secret" not in page
    assert "Quantity 10" not in client.get("/settlement/runs/2026-11-02/3/").text
    assert client.get("/settlement/runs/2026-11-02/2/?against=3").status_code == 400
    assert client.get("/settlement/runs/2026-11-02/4/").status_code == 404


@pytest.mark.parametrize("query", ["?week=2026-W60", "?week=x", "?party=nobody"])
def test_a_bad_address_is_refused(world, query):
    assert world.browser("staff").get(f"/settlement/{query}", follow=True).status_code == 400


@pytest.mark.parametrize(
    ("user", "query", "amount"),
    [
        ("staff", "", "118.25"),
        ("staff", "sign=paid", "137.00"),
        ("staff", "sign=charged", "-18.75"),
        ("staff", "sign=paid&product=mFRR", "12.00"),
        ("fjellkraft", "sign=paid", "125.00"),
    ],
)
def test_the_list_of_lines_adds_up_those_that_its_filters_leave(world, settled, user, query, amount):
    assert f"<strong>EUR {amount}</strong>" in world.browser(user).get(f"{PAGE}lines/?{query}").text
