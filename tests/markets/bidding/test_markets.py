"""What only some of the markets have: minimums by period, gates by quarter, links and special purchases."""

from decimal import Decimal

import pytest

from markets.activation.bids import book
from tests.capacity_tables import GATE, bid, place, want
from tests.markets.bidding.desks import Calls, Capacity, Energy
from tests.markets.staff_desk import add_group, bid_row, do, hours


@pytest.mark.parametrize("desk", [Capacity, Energy], indirect=True)
def test_minimums_that_differ_by_period_are_copied_and_never_made_up(desk):
    spans = {3: ("10:00", "11:00"), 10: ("11:00", "12:00")}
    desk.send(*(desk.row(hours=span, min_mw=least) for least, span in spans.items()))
    tab = desk.grid("2026-11-05", f"&copy={desk.day}")
    tab.type("first", 12, 10)
    assert not tab.save() and "differs between its periods" in tab.text
    tab.type("first", 12, "")
    assert tab.save()
    assert {(row["start"][11:13], row["min_mw"]) for row in desk.listed(day="2026-11-05")} == {
        ("09", "3"),
        ("10", "10"),
    }


def test_a_gate_that_passes_during_an_edit_does_not_hold_up_the_rest(world):
    desk = Energy(world)
    desk.send(desk.row())
    tab = desk.grid()
    for hour, mw in ((9, 14), (10, 15), (11, 16)):
        tab.type("first", hour, mw)
    desk.jump("2026-11-04T09:20")
    assert not tab.save()
    assert "Too late for 15 MW, 50, so 10:00 is put back as it stands" in tab.text
    assert [tab.values[tab.cell("first", hour)] for hour in (9, 10, 11)] == ["", "10", "16"]
    assert tab.save()
    assert [row["mw"] for row in desk.listed()] == ["10"] * 4 + ["16"] + ["10"] * 3


def test_one_energy_bid_and_one_grid_read_only_their_own_groups_bids(world, monkeypatch):
    desk, read, make = Energy(world), [], book._offer
    add_group(world, "NOKG90903", "NO2")
    desk.send(desk.row(0, station_group="NOKG90903"))
    monkeypatch.setattr(book, "_offer", lambda *row: read.append(row) or make(*row))
    desk.send(desk.row(1, hours=("10:00", "10:15")))
    tab = desk.grid()
    tab.type("second", 10, 11)
    assert tab.save()
    assert {row[1] for row in read} == {"second"}


def test_energy_bids_are_checked_with_those_of_other_groups_that_they_are_tied_to(world):
    desk = Energy(world)
    add_group(world, "NOKG90903", "NO2")
    other = {"product": "mFRR", "station_group": "NOKG90903", "hours": ("10:00", "10:15")}
    desk.send(desk.row(0, **other, inclusive="all"), desk.row(id="linked", **other, link="L"))
    desk.send(desk.row(id="target", product="mFRR", hours=("10:00", "10:15")))
    desk.send(desk.row(id="later", **other | {"hours": ("10:15", "10:30")}, conditions="target:A55"))
    for ref, tie, article in (
        ("second", {"inclusive": "all", "price": 60}, "62(9)(c)"),
        ("second", {"link": "L"}, "62(11)(b)"),
        ("target", {"exclusive": "x"}, "62(11)(a)"),
    ):
        errors = desk.post(desk.row(id=ref, product="mFRR", hours=("10:00", "10:15"), **tie)).json()["errors"]
        assert [error["article"] for error in errors] == [article]


def test_a_link_in_another_case_is_the_same_link_and_one_without_a_partner_is_warned_of(world):
    (alone,) = place(world, bid("fast", 10, 5, product="aFRR", link="U2"))["warnings"]
    assert "No mFRR bid has the link U2" in alone["message"]
    (spelled,) = place(world, bid("slow", 10, 5, link="u2"))["warnings"]
    assert "is read as U2" in spelled["message"]
    assert not place(world, bid("x", 1, 5, link="y"), bid("y", 1, 50, product="aFRR"))["warnings"]
    for product in ("aFRR", "mFRR"):
        want(world, 10, product=product)
    world.move(GATE)
    assert Capacity(world).standing("accepted_mw").items() >= {"fast": ("10",), "slow": ("0",)}.items()


def test_a_special_purchase_is_listed_as_accepted(world):
    desk = Capacity(world)
    want(world, 4)
    place(world, bid("cheap", 10, 5), bid("dear", 10, 9))
    world.move(GATE)
    do(world, "special-purchase", bid_row("dear"), mw=10, **hours(10, 11))
    do(world, "special-purchase", bid_row("cheap"), mw=2, **hours(10, 11))
    assert desk.standing("status", "accepted_mw") == {"cheap": ("partly accepted", "6"), "dear": ("accepted", "10")}
    assert all("special purchase" in row["reason"] for row in desk.listed())
    page = world.browser("fjellkraft").get(f"/capacity/bids/?day={desk.day}")
    assert page.context["totals"][0][1]["payment"] == 4 * 5 + 2 * 5 + 10 * 9


def test_extra_bids_are_listed_with_what_became_of_them(world):
    desk = Calls(world)
    desk.send(desk.row(0, 20, 15), desk.row(1, 20, 16))
    desk.jump("2026-11-03T07:29")
    world.move(desk.gate)
    do(world, "call", desk.call.pk, mw=30)
    fates = desk.standing("status", "accepted_mw")
    assert fates == {"NOKG90901": ("accepted", "20"), "NOKG90903": ("partly accepted", "10")}


def test_a_made_up_product_is_cleared_and_settled_as_bid(spin):
    world, tab = spin.world, spin.grid()
    tab.type(tab.values["id-0"], 10, 20, "7,50")
    assert tab.save()
    table = "id,product,station_group,direction,start,end,mw,price\n"
    table += "dear,Spin,NOKG90901,up,2026-11-04 10:00,2026-11-04 11:00,20,9"
    trader = world.browser("fjellkraft")
    staged = trader.post("/imports/spin-bids/", {"text": table}).context["staged"]
    assert trader.post(f"/imports/spin-bids/{staged.pk}/", follow=True).status_code == 200
    world.move("2026-11-05T02:00")
    assert spin.standing("accepted_mw") == {"Spin-up-1": ("20",), "dear": ("10",)}
    lines = [(line["product"], Decimal(line["amount"])) for line in world.report("fjellkraft")]
    assert sorted(lines) == [("Spin", 90), ("Spin", 150)]  # the demand of 30 MW, each at its own price
