"""What every market with a grid can do with a whole day, and the question about a price in all of them."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from lxml import html

from tests.markets.bidding.desks import Capacity, Energy, Fcr, MadeUp, Tenders
from tests.markets.bidding.test_contract import everywhere, in_every_grid

THURSDAY = "2026-11-05"


def among(*desks):
    return pytest.mark.parametrize("desk", desks, indirect=True, ids=lambda desk: desk.name)


def post(desk, address, body):
    return desk.world.api(desk.user).post(f"/api/v1/{address}", body, content_type="application/json")


@everywhere
def test_a_price_far_out_gets_a_warning_by_api_once(desk):
    (warning,) = desk.send(desk.row(1), desk.row(0, price=4500))["warnings"]
    assert (warning["row"], warning["column"], "4500.00" in warning["message"]) == (2, "price", True)
    assert desk.send(desk.row(0, mw=11, price=4500))["warnings"] == []


@in_every_grid
def test_a_grid_asks_about_such_a_price_and_the_answer_holds_for_that_price_alone(desk):
    tab = desk.grid()
    ref = tab.values["id-0"]
    tab.type(ref, 10, 10, 4500)
    for _again in range(2):
        assert not tab.save() and "Check the price 4500.00" in tab.text and not desk.listed()
    sure = tab.page.xpath("//button[@name='sure']/@value")[0]
    tab.type(ref, 10, 10, 4600)
    tab.values["sure"] = sure
    assert not tab.save()
    tab.values["sure"] = tab.page.xpath("//button[@name='sure']/@value")[0]
    assert tab.save() and desk.standing("price") == {ref: ("4600",)}


@among(Capacity, Fcr, Energy)
def test_an_export_uploads_again_and_changes_nothing(desk):
    desk.send(desk.row(0, **desk.attribute), desk.row(1, mw=12, price="50.50") | {"id": "-odd; “id”"})
    browser, kind = desk.world.browser(desk.user), desk.market.layout.kind
    if desk.name == "energy":
        desk.jump("2026-11-04T10:00")  # some of its quarters are binding
    for form in ("csv", "excel-csv", "xlsx"):
        file = browser.get(f"{desk.market.day_url(desk.day)}&export={form}", headers={"Accept-Language": "nb"})
        answer = desk.world.api(desk.user).post(f"/api/v1/imports/{kind}/", file.getvalue(), "text/csv").json()
        assert answer.get("warnings") == [] and answer["summary"].startswith("0 new, 0 changed, 0 withdrawn"), answer
    assert desk.send(*desk.listed())["summary"].startswith("0 new, 0 changed, 0 withdrawn")


@among(Tenders)
def test_so_does_a_tenders(desk):
    desk.send(desk.row(0, max_duration=60), desk.row(1, mw=12))
    file = desk.world.browser(desk.user).get(desk.versions()[0].tender.get_absolute_url() + "?export=csv").getvalue()
    answer = desk.world.api(desk.user).post("/api/v1/imports/tender-bids/", file, "text/csv").json()
    assert answer["summary"].startswith("0 new, 0 changed, 0 withdrawn and 2 unchanged")


@in_every_grid
def test_a_day_is_copied_with_a_change_of_price_after_its_differences_are_seen(desk):
    (first, second), (name, value) = desk.ids, *desk.attribute.items()
    desk.send(desk.row(0, **desk.attribute), desk.row(1, day=THURSDAY))
    browser = desk.world.browser(desk.user)
    address = f"/portfolio/{desk.name}/copy/?day={THURSDAY}&source={desk.day}&change=10&unit=percent"
    page = html.fromstring(browser.get(address).text)
    rows = [" ".join(row.text_content().split()) for row in page.xpath("(//table)[2]/tbody/tr")]
    assert re.fullmatch(rf"withdrawn.*{second} ?20 → 0 50.00 → –", rows[0]), rows
    assert re.fullmatch(rf"new.*{first} ?20 55.00", rows[1]), rows
    seen = {"seen": page.xpath("//input[@name='seen']/@value")[0]}

    desk.send(desk.row(1, mw=11, day=THURSDAY))  # a colleague
    stale = browser.post(address, seen)
    assert stale.status_code == 400 and desk.standing(day=THURSDAY) == {second: ("11",)}
    seen = {"seen": html.fromstring(stale.text).xpath("//input[@name='seen']/@value")[0]}
    assert browser.post(address, seen).status_code == 302
    assert desk.standing("price", name, day=THURSDAY) == {first: ("55", value)}

    body = {"market": desk.name, "source_day": THURSDAY, "day": THURSDAY, "euros": "-1.5"}
    assert post(desk, "bids/copy/?preview=true", body).json()["differences"][0]["price_after"] == "53.5"
    assert desk.standing("price", day=THURSDAY) == {first: ("55",)}
    assert post(desk, "bids/copy/", body).status_code == 201
    assert desk.standing("price", day=THURSDAY) == {first: ("53.5",)}


@among(Capacity, Fcr, MadeUp)
def test_standing_bids_are_placed_now_for_open_days_and_later_as_bidding_opens(desk):
    (first, _second), (name, value) = desk.ids, *desk.attribute.items()
    body = {"market": desk.name, "name": "Thursdays", "weekdays": [4], "bids": [desk.row(0, **desk.attribute)]}
    made = post(desk, "standing-bids/", body).json()
    assert [(one["day"], one["placed"]) for one in made["placements"]] == [(THURSDAY, 1)]
    desk.jump("2026-11-04T23:50")
    assert desk.listed(day="2026-11-12") == [] == desk.listed()
    desk.world.move("2026-11-05T00:01")
    assert desk.standing("start", name, day="2026-11-12") == {first: ("2026-11-12T09:00:00Z", value)}


@among(Capacity, Energy, MadeUp)
def test_a_table_with_hours_across_is_uploaded(desk):
    product = desk.product
    text = f"""Dato;Produkt;Stasjonsgruppe;Retning;;10:00;11:00;12:00;Sum
04.11.2026;{product};NOKG90901;opp;MW;10;12;-;22
;;;;Pris, EUR;50,5;51;;
"""
    browser = desk.world.browser(desk.user)
    file = SimpleUploadedFile("bids.csv", text.encode())
    preview = browser.post(f"/imports/{desk.market.layout.kind}/", {"file": file})
    browser.post(re.search(r'action="(/imports/[\w-]+/\d+/)"', preview.text)[1])
    found = {(row["id"], row["start"][11:13], row["mw"], row["price"]) for row in desk.listed()}
    assert found == {(f"NOKG90901-{product}-opp", "09", "10", "50.5"), (f"NOKG90901-{product}-opp", "10", "12", "51")}
