"""The quarter-hour grid and the cover view, as a browser posts them."""

from decimal import Decimal as D

from django.core.files.uploadedfile import SimpleUploadedFile
from lxml import html

from markets.activation.models import EnergyBid
from qualification.models import StationGroup

GRID = "/activation/bids/?day=2026-11-04"
COVER = "/activation/bids/cover/?day=2026-11-04"
TEN = 40  # the row of 10:00


def save(browser, changes, url=GRID, shown=None):
    form = html.fromstring((shown or browser.get(url)).text).get_element_by_id("grid")
    assert set(changes) <= set(form.fields)
    return browser.post(url, dict(form.form_values()) | changes)


def column(c, ref, price, row=TEN, **attributes):
    head = {f"{name}-{c}": value for name, value in {"id": ref, **attributes}.items()}
    return head | {f"mw-{c}-{row}": "20", f"price-{c}-{row}": str(price)}


def listed(market):
    return market.world.api("fjellkraft").get("/api/v1/bids/", {"day": "2026-11-04"}).json()["results"]


def test_every_attribute_can_be_set_in_the_grid_and_survives_another_save(market):
    browser = market.world.browser("fjellkraft")
    wanted = {
        "least": {"min_mw": "7.5", "direct": "no", "period_shift": "both"},
        "one": {"exclusive": "x", "activation_time": "3"},
        "part": {"multipart": "m"},
        "all": {"inclusive": "i"},
        "battery": {"link": "L", "max_duration": "30", "rest": "45"},
        "shift": {"period_shift": "end", "shift_only": "yes"},
    }
    later = {"conditions": "battery:A55", "period_shift": "start", "shift_links": "least"}
    cells = {}
    for c, (ref, attributes) in enumerate(wanted.items()):
        cells |= column(c, ref, 50 + c, **attributes)
    assert save(browser, cells).status_code == 302
    assert save(browser, column(6, "later", "60,5", TEN + 1, whole="yes", **later)).status_code == 302
    wanted["later"] = later | {"min_mw": "20", "price": "60.5", "start": "2026-11-04T09:15:00Z"}
    assert {bid["id"]: {name: bid[name] for name in wanted[bid["id"]]} for bid in listed(market)} == wanted
    assert save(browser, {}).status_code == 302
    assert EnergyBid.objects.count() == 7
    assert "battery:A55" in browser.get(f"/activation/bids/{market.row('later', '10:15').pk}/").text


def test_a_refused_grid_keeps_what_was_typed_and_stores_nothing(market):
    cells = column(0, "good", 50) | column(1, "cheap", 40) | column(2, "odd", 50, rest="20")
    page = save(market.world.browser("fjellkraft"), cells)
    marked = {cell.name: cell.value for cell in html.fromstring(page.text).xpath("//input[@aria-invalid]")}
    assert (page.status_code, marked) == (400, {f"price-1-{TEN}": "40", "rest-2": "20"})
    assert "Art. 62(6)(b)" in page.text and not EnergyBid.objects.exists()


def test_the_grid_changes_open_quarters_alone_and_notices_another_traders_change(market):
    browser = market.world.browser("fjellkraft")
    market.bid("a", 20, 50, "00:00", "00:45")
    stale = browser.get(GRID)
    market.bid("a", 20, 55, "00:00", "00:45")
    assert "changed since you opened" in save(browser, {"min_mw-0": "5"}, shown=stale).text
    market.move("2026-11-03T23:15")
    assert "Art. 61(4)" in save(browser, {"mw-0-0": "10"}).text
    assert save(browser, {"min_mw-0": "5", "mw-0-2": "", "price-0-2": ""}).status_code == 302
    assert [(bid["price"], bid["min_mw"]) for bid in listed(market)] == [("55", "0"), ("55", "5")]
    for start in ("00:00", "00:15"):
        browser.post(f"/activation/bids/{market.row('a', start).pk}/withdraw/")
    assert [bid["start"] for bid in listed(market)] == ["2026-11-03T23:00:00Z"]
    copied = html.fromstring(browser.get("/activation/bids/?day=2026-11-05&copy=2026-11-04").text)
    assert [copied.get_element_by_id(name).value for name in ("id-0", "mw-0-0", "mw-0-1")] == ["a", "20", ""]


def test_a_gap_is_priced_warned_of_and_filled_in_one_step(market):
    browser = market.world.browser("fjellkraft")
    market.oblige(20, 10)
    market.bid("a", 12, 50, end="10:30")
    market.move("2026-11-03T21:29")
    # 8 MW in two quarters and 20 MW in two are 14 MWh, at twice the price of 10.
    warning = "in 4 quarters from 2026-11-04 10:00. Bids are due by 21:30, and the gaps would cost EUR 280.00"
    assert sum(warning in text for text in market.told("fjellkraft")) == 2
    assert "280.00" in browser.get(COVER).text and "280.00" in browser.get("/").text
    assert "280.00" not in market.world.browser("elvekraft").get(COVER).text
    assert browser.post(COVER, {"margin": "0"}).status_code == 400
    assert browser.post(COVER, {"margin": "12,5"}).status_code == 302
    filled = [(bid["mw"], bid["price"]) for bid in listed(market) if bid["id"] != "a"]
    assert filled == [("8", "52.5")] * 2 + [("20", "52.5")] * 2
    assert browser.get(COVER).context["cost"] == D(0)
    assert "No quarter that is still open lacks a bid" in browser.post(COVER, {"margin": "1"}).text


def test_a_page_names_the_plant_in_a_refusal_and_the_api_gives_its_code(market):
    name = StationGroup.objects.get(code="NOKG90901").name
    table = "id,product,station_group,direction,start,end,mw,price\n"
    table += "e,mFRR,NOKG90901,up,2026-11-04 10:00,2026-11-04 10:15,5000,50\n"
    by_page, by_api = (
        client.post(f"{root}/imports/energy-bids/", {"file": SimpleUploadedFile("b.csv", table.encode())}, follow=True)
        for client, root in ((market.world.browser("fjellkraft"), ""), (market.world.api("fjellkraft"), "/api/v1"))
    )
    assert f"{name} (NOKG90901)" in by_page.text
    assert "NOKG90901" in by_api.text and name not in by_api.text
