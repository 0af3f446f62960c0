"""The grids, the upload and the public pages, without a browser."""

import re
from decimal import Decimal

from markets.capacity.models import Bid, Demand
from portal.models import Membership
from tests.capacity_tables import DAY, GATE, bid, bids, listed, place, span, want

GRID = f"/capacity/grid/?day={DAY}"


def inputs(response):
    """What a browser would post from the page as it stands."""
    form = response.text[response.text.index('id="grid"') :]
    found = {}
    for tag in re.findall(r"<input[^>]*>", form):
        name, value = re.search(r'name="([^"]*)"', tag)[1], re.search(r' value="([^"]*)"', tag)
        if "checkbox" not in tag or " checked" in tag:
            found[name] = value[1] if value else "on"
    return found


def invalid(response):
    return re.findall(r'<input name="([^"]*)"[^>]*aria-invalid', response.text)


def test_the_grid_saves_every_form_of_bid_and_shows_it_again(world):
    trader = world.browser("fjellkraft")
    typed = {
        "mw-0-10": "20",
        "price-0-10": "4,5",
        "mw-0-11": "20",
        "price-0-11": "4.50",
        "whole-0": "yes",
        "block-0": "yes",
    }
    typed |= {"id-1": "unit", "mw-1-10": "100", "price-1-10": "6", "min_mw-1": "10", "curve-1": "c", "rest-1": "2"}
    assert trader.post(GRID, inputs(trader.get(GRID)) | typed).status_code == 302
    rows = [
        (row["id"], row["mw"], row["min_mw"], row["price"], row["block"], row["curve"], row["rest"])
        for row in listed(world)
    ]
    assert rows == [("mFRR-up-1", "20", "20", "4.5", "yes", "", None)] * 2 + [("unit", "100", "10", "6", "no", "c", 2)]
    trader.post(GRID, inputs(trader.get(GRID)))
    assert Bid.objects.count() == 2


def test_refusals_stand_at_their_cells_and_nothing_typed_is_lost(world):
    trader = world.browser("fjellkraft")
    typed = {"mw-0-3": "ten", "price-0-3": "5", "mw-1-4": "2.5", "price-1-4": "<b>", "mw-2-5": "1001", "price-2-5": "5"}
    typed |= {"mw-3-6": "5", "price-3-6": "5"}
    response = trader.post(GRID, inputs(trader.get(GRID)) | typed)
    assert invalid(response) == ["mw-0-3", "price-1-4", "mw-2-5"]
    assert inputs(response).items() >= (typed | {"price-1-4": "&lt;b&gt;"}).items()
    assert "Art. 34(8)" in response.text
    assert not Bid.objects.exists()


def test_emptying_a_column_withdraws_and_renaming_replaces(world):
    place(world, bid("a", 10, 5), bid("b", 1000 - 10, 5))
    trader = world.browser("fjellkraft")
    trader.post(GRID, inputs(trader.get(GRID)) | {"mw-0-10": "", "price-0-10": "", "id-1": "c"})
    assert [row["id"] for row in listed(world)] == ["c"]


def test_a_minimum_that_differs_by_hour_survives_an_edit_in_the_grid(world):
    place(world, bid("a", 10, 5, min_mw=3), bid("a", 10, 5, min_mw=7, hours=(11, 12)))
    trader = world.browser("fjellkraft")
    trader.post(GRID, inputs(trader.get(GRID)) | {"price-0-11": "6"})
    assert [(row["min_mw"], row["price"]) for row in listed(world)] == [("3", "5"), ("7", "6")]


def test_the_grid_never_silently_overwrites_what_its_user_has_not_seen(world):
    place(world, bid("a", 10, 5), bid("b", 10, 5), bid("elsewhere", 5, 5, product="aFRR"))
    trader = world.browser("fjellkraft")
    stale = inputs(trader.get(GRID))
    place(world, bid("a", 11, 5), bid("b", 11, 5))
    response = trader.post(GRID, stale | {"mw-0-10": "12"})
    assert invalid(response) == ["id-0"]
    assert trader.post(GRID, inputs(response)).status_code == 302
    assert [(row["id"], row["mw"]) for row in listed(world)] == [("elsewhere", "5"), ("a", "12"), ("b", "11")]
    taken = {"id-2": "elsewhere", "mw-2-1": "1", "price-2-1": "1"}
    assert invalid(trader.post(GRID, inputs(trader.get(GRID)) | taken)) == ["id-2"]


def test_copying_another_day_fills_the_grid_and_stores_nothing_until_saved(world):
    place(world, bid("a", 10, 5, day="2026-11-05"), bid("old", 3, 3))
    trader = world.browser("fjellkraft")
    copied = inputs(trader.get(GRID + "&copy=2026-11-05"))
    assert [row["id"] for row in listed(world)] == ["old"]
    trader.post(GRID, copied)
    assert [(row["id"], row["start"]) for row in listed(world)] == [("a", "2026-11-04T09:00:00Z")]


def test_a_grid_saved_after_the_gate_is_refused_and_keeps_its_cells(world):
    trader = world.browser("fjellkraft")
    typed = inputs(trader.get(GRID)) | {"mw-0-3": "7", "price-0-3": "5"}
    world.move(GATE)
    response = trader.post(GRID, typed)
    assert "Art. 33(1)(b)" in response.text
    assert inputs(response)["mw-0-3"] == "7"


def test_a_viewer_sees_the_bids_and_cannot_change_them(world):
    place(world, bid("a", 10, 5))
    Membership.objects.filter(user__username="fjellkraft").update(role="viewer")
    viewer = world.browser("fjellkraft")
    assert inputs(viewer.get(GRID))["mw-0-10"] == "10"
    assert viewer.post(GRID, {}).status_code == 403
    assert world.api("fjellkraft").delete(f"/api/v1/capacity-bids/{DAY}/a/").status_code == 403
    assert world.send("fjellkraft", "capacity-bids", bids(bid("b", 1, 1))).status_code == 403


def test_an_upload_is_previewed_first_and_the_template_is_a_valid_upload(world):
    trader = world.browser("fjellkraft")
    template = trader.get("/imports/capacity-bids/template/?export=csv").getvalue().decode()
    assert "0 new" in trader.post("/imports/capacity-bids/", {"text": template}).text
    assert template.count("Fjellkraft hydro") == 5  # an example, and both products in both directions
    preview = trader.post("/imports/capacity-bids/", {"text": template.replace("00:00,,,", "00:00,10,5,")})
    assert "4 new" in preview.text
    assert not Bid.objects.exists()
    confirm = re.search(r'action="(/imports/capacity-bids/\d+/)"', preview.text)[1]
    assert world.browser("elvekraft").post(confirm).url == "/imports/capacity-bids/"
    trader.post(confirm)
    trader.post(confirm)
    assert Bid.objects.count() == 4


def test_staff_enter_demand_in_a_grid(world):
    staff, url = world.browser("staff"), f"/capacity/demand/?day={DAY}&product=aFRR&direction=down"
    typed = inputs(staff.get(url)) | {"NO1-8": "1 200", "FI-9": "2,5"}
    assert invalid(staff.post(url, typed)) == ["FI-9"]
    assert staff.post(url, typed | {"FI-9": ""}).status_code == 302
    assert list(Demand.objects.values_list("product", "zone", "direction", "mw")) == [
        ("aFRR", "NO1", "down", Decimal(1200))
    ]


def test_nobody_sees_another_providers_bid(world, client):
    world.store("staff", "borders", f"from,to,start,end,ntc,atc,cost\nNO2,NO1,{span(10, 11)},300,0,0")
    want(world, 10, zone="NO1")
    place(world, bid("secret", 37, "4.25"), bid("hidden", 13, "88.88"))
    world.move(GATE)
    rival, own = world.browser("elvekraft"), Bid.objects.get(ref="hidden")
    assert listed(world, "elvekraft") == []
    assert rival.get(own.get_absolute_url()).status_code == 404
    assert rival.post(own.get_absolute_url() + "withdraw/").status_code == 404
    assert rival.get(f"/api/v1/capacity-bids/{DAY}/hidden/").status_code == 404
    assert "88.88" in world.browser("fjellkraft").get(own.get_absolute_url()).text
    pages = ["/capacity/bids/?", "/capacity/bids/?export=csv&", "/obligations/?", "/capacity/grid/?", "/audit/?"]
    pages += [f"/market/capacity/?view={view}&export={form}&" for view in ("price", "flows") for form in ("", "csv")]
    for page in [*pages, "/api/v1/public/capacity/?", "/api/v1/public/capacity/flows/?"]:
        text = rival.get(f"{page}day={DAY}").getvalue().decode()
        assert not re.search(r"secret|88\.88|NOKG90901", text), page
    (flow,) = client.get(f"/api/v1/public/capacity/flows/?day={DAY}").json()["results"]
    assert (flow["from"], flow["to"], flow["mw"]) == ("NO2", "NO1", "10")
    prices = client.get(f"/api/v1/public/capacity/?day={DAY}&product=mFRR&export=csv").getvalue().decode()
    assert "mFRR,NO1,up,2026-11-04T09:00:00Z,4.25,10.0,0.0,0.0" in prices


def test_a_bids_id_stays_text_on_pages_and_in_exports(world):
    place(world, bid("=1+1", 1, 1), bid("<b>x</b>", 1, 1))
    trader = world.browser("fjellkraft")
    for page in (GRID, f"/capacity/bids/?day={DAY}", Bid.objects.get(ref="<b>x</b>").get_absolute_url()):
        assert "<b>x" not in trader.get(page).text
    assert "\n'=1+1," in trader.get(f"/capacity/bids/?day={DAY}&export=csv").getvalue().decode()
