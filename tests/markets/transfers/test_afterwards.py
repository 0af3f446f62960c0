"""What follows a transfer: the ledger, the energy bids, the settlement and the receiver's statement."""

import re
from decimal import Decimal

import pytest

from markets.activation.bids.rules.offers import EnergyOffer
from markets.activation.models import EnergyBid
from markets.transfers.rules.bids import trimmed
from tests.markets.activation.market import DAY, at
from tests.markets.transfers.desk import ELVE, FJELL, SPARE, VIND, row
from tests.settlement.test_today import figures

NIGHT = "2026-11-05T03:00"


def bids(code, quarter="10:00"):
    return dict(EnergyBid.objects.filter(group__code=code, start=at(quarter), ended_at=None).values_list("price", "mw"))


def test_the_ledger_follows_onward_transfers_and_shows_the_price_to_the_winner_alone(desk):
    desk.win(30, "77.77", article="37(3)", marginal_price=None)  # paid as bid, where no auction set a price
    desk.hand("first")
    desk.hand("onward", ELVE, VIND, mw=5)
    assert "on to NOKG90903" in desk.told("fjellkraft")[-1]

    def seen(user):
        rows = desk.get(user, f"obligations/ledger/?day={DAY}")
        assert {item["winner"] for item in rows} == {desk.world.party("fjellkraft").code}
        return [(item["station_group"], item["mw"], item["price"]) for item in rows]

    assert seen("fjellkraft") == seen("staff") == [(FJELL, "10", "77.77"), (ELVE, "15", "77.77"), (VIND, "5", "77.77")]
    assert (seen("elvekraft"), seen("vindkraft")) == ([(ELVE, "15", None)], [(VIND, "5", None)])

    desk.send(row("back", 1, ELVE, FJELL), user="elvekraft")
    browser = desk.world.browser("elvekraft")
    pages = [f"/obligations/{name}?day={DAY}" for name in ("", "ledger/", "carried/")]
    pages += [f"{url}&export=csv" for url in pages] + [f"/api/v1{url}" for url in pages]
    for url in [*pages, "/api/v1/transfers/", "/notices/", desk.page("first"), desk.page("back")]:
        response = browser.get(url)
        text = response.getvalue().decode()
        assert (response.status_code, "77.77" in text, "own-bid" in text) == (200, False, False), url


def test_an_obligation_that_is_handed_back_goes_to_its_winner_first(desk):
    desk.win(10, code=ELVE)
    desk.win()
    desk.hand()
    desk.hand("back", ELVE, FJELL)
    assert all(item["winner"] == item["carrier"] for item in desk.get("staff", f"obligations/ledger/?day={DAY}"))


def test_the_winners_are_paid_and_share_the_receivers_shortfall_pro_rata(desk):
    desk.win(30)
    desk.win(10, code=ELVE)
    desk.hand(mw=30)
    desk.bid("some", 24, 60, end="11:00", user="elvekraft")
    assert desk.get("elvekraft", f"obligations/carried/?day={DAY}")[0]["deducted"] is None
    desk.move(f"{DAY}T09:00")
    assert figures(desk.world.browser("elvekraft").get("/today/"))["At risk, EUR"] == "80.00"
    desk.move(NIGHT)
    # 16 of 40 MW were not offered: 16 MW·h × 10 × 2 = 320, of which three quarters are the sender's.
    assert desk.settled("fjellkraft") == {"capacity": 300, "shortfall": -240}
    assert desk.settled("elvekraft") == {"capacity": 100, "shortfall": -80}
    for user, group in (("fjellkraft", FJELL), ("elvekraft", ELVE)):  # nobody's line names the other's group
        assert {row["station_group"] for row in desk.world.report(user) if row["product"]} == {group}
    [carried] = desk.get("elvekraft", f"obligations/carried/?day={DAY}")
    assert (carried["mw"], carried["missing"], carried["deducted"]) == ("30", "12", "240")
    assert any("you carried 30 MW·h" in text for text in desk.told("elvekraft"))
    assert "240.00" in desk.world.browser("elvekraft").get(f"/obligations/carried/?day={DAY}").text
    assert desk.get("fjellkraft", f"obligations/carried/?day={DAY}") == []


def test_afrr_is_measured_at_the_receiver(desk):
    desk.win(product="aFRR")
    desk.hand(product="aFRR")
    for user, group, mw in (("fjellkraft", FJELL, 0), ("elvekraft", ELVE, 15)):
        table = f"station_group,direction,start,end,mw\n{group},up,{DAY}T10:00,{DAY}T11:00,{mw}"
        desk.world.store(user, "availability", table)
    desk.step("elvekraft", "cover", status=400, margin=5)
    desk.move(NIGHT)
    assert (desk.settled("fjellkraft"), desk.settled("elvekraft")) == ({"capacity": 200, "shortfall": -50}, {})
    assert desk.get("elvekraft", f"obligations/carried/?day={DAY}")[0]["deducted"] == "50"


def test_the_statement_has_each_product_that_was_carried_once(desk):
    for product, price in (("aFRR", 3), ("mFRR", 5), ("mFRR-D", 7)):
        desk.win(20, price, product=product)
        desk.hand(product, product=product)
    desk.move(NIGHT)
    rows = desk.get("elvekraft", f"obligations/carried/?day={DAY}")
    # No energy bid came, so 20 MW·h cost twice the price. Unreported aFRR counts as met.
    assert {row["product"]: row["deducted"] for row in rows} == {"aFRR": "0", "mFRR": "200", "mFRR-D": "280"}
    assert desk.settled("fjellkraft")["shortfall"] == -480


def test_an_order_that_the_receiver_fails_is_charged_to_the_winner(desk):
    desk.win()
    desk.hand()
    desk.step("elvekraft", "cover", margin=5)
    desk.need(20)
    desk.delivery(12, user="elvekraft")
    desk.move(NIGHT)
    assert desk.settled("fjellkraft") == {"capacity": 200, "non-delivery": -500}  # 8 MW × 0.25 h × 10 × 25
    assert desk.get("elvekraft", f"obligations/carried/?day={DAY}")[0]["deducted"] == "500"


@pytest.mark.parametrize(("product", "cost"), [("aFRR", "66.60"), ("mFRR", "133.20"), ("mFRR-D", "133.20")])
def test_the_cost_shown_is_what_the_settlement_takes_when_nobody_accepts(desk, product, cost):
    desk.win(20, "3.33", product=product)
    desk.send(row(product=product))
    assert f"EUR {cost}" in desk.world.browser("fjellkraft").get(desk.page()).text
    assert cost not in desk.world.browser("elvekraft").get(desk.page()).text
    table = f"station_group,direction,start,end,mw\n{FJELL},up,{DAY}T10:00,{DAY}T11:00,0"
    desk.world.store("fjellkraft", "availability", table)
    desk.move(NIGHT)
    assert desk.settled("fjellkraft")["shortfall"] == -Decimal(cost)


def test_one_step_withdraws_the_dearest_bids_and_never_what_the_group_still_owes(desk):
    desk.win(30)
    desk.bid("cheap", 45, 50, end="11:15")
    desk.bid("dear", 15, 90, end="11:15")
    desk.hand()
    desk.move("09:20")  # the first quarter's gate has closed
    desk.step("elvekraft", "withdraw-bids", status=403)
    assert desk.step("fjellkraft", "withdraw-bids") == {"new": 0, "changed": 3, "withdrawn": 3}
    desk.step("fjellkraft", "withdraw-bids")
    assert (bids(FJELL, "10:15"), bids(FJELL, "10:00"), bids(FJELL, "11:00")) == ({50: 40}, *[{50: 45, 90: 15}] * 2)
    desk.step("fjellkraft", "withdraw-bids", everything=True)
    assert bids(FJELL, "10:45") == {50: 10}
    desk.move("10:00")
    assert desk.step("fjellkraft", "withdraw-bids", status=400)["errors"][0]["article"].startswith("61")


@pytest.mark.parametrize("product", ["mFRR", "mFRR-D"])
def test_one_step_covers_what_the_receiver_lacks_and_then_nothing_is_deducted(desk, product):
    desk.win(40, product=product)
    desk.bid("own", 10, 70, end="11:00", user="elvekraft", product=product)
    desk.hand(mw=25, product=product)
    assert desk.step("elvekraft", "cover", margin="12")["new"] == 4
    assert desk.step("elvekraft", "cover", margin="12")["new"] == 0
    assert bids(ELVE) == {70: 10, 52: 15}
    desk.send(row("move", 15, to=SPARE, product=product))
    desk.step("fjellkraft", "cover", "move", margin="1")
    desk.move(NIGHT)
    assert desk.settled("fjellkraft") == {"capacity": 400}


def test_both_sides_use_the_one_small_mfrr_d_bid_rather_than_offer_more_than_they_owe(desk):
    desk.win(13, product="mFRR-D")
    desk.bid("own", 13, 70, end="11:00", product="mFRR-D")
    desk.hand(mw=7, product="mFRR-D")
    desk.step("elvekraft", "cover", margin=5)
    desk.step("fjellkraft", "withdraw-bids")
    assert (bids(FJELL), bids(ELVE)) == ({70: 6}, {45: 7})


def test_trimming_keeps_covering_bids_counts_an_exclusive_group_once_and_leaves_no_bid_too_small():
    def offer(ref, mw, price, **more):
        place = {"product": "mFRR", "station_group": FJELL, "direction": "down", "start": at("10:00")}
        return EnergyOffer(ref=ref, mw=Decimal(mw), price=Decimal(price), **place, **more)

    offers = [
        offer("scheduled-only", 30, 39, direct=False),
        offer("x1", 20, 30, exclusive="x"),
        offer("x2", 15, 29, exclusive="x"),
        offer("whole", 30, 10, min_mw=Decimal(30)),
    ]
    changes = trimmed(offers, Decimal(24), smallest=Decimal(10))
    assert [(bid.ref, bid.mw, bid.min_mw) for bid in changes] == [("whole", 10, 10), ("scheduled-only", 0, 0)]


def test_the_cost_of_a_gap_does_not_give_the_winners_bid_price_away(desk):
    desk.win(10, "123.45", article="37(3)", marginal_price=None)
    desk.hand(mw=10)
    desk.world.move("2026-11-03T15:01")
    assert "lack energy bids in 4 quarters" in desk.told("elvekraft")[-1]
    pages = [f"/activation/bids/cover/?day={DAY}", "/", "/notices/"]
    seen = "".join(desk.world.browser("elvekraft").get(url).text for url in pages)
    assert "which is secret" in seen
    assert not re.search(r"2\D?469|617[.,]25", seen)  # 10 MW × 123.45 × 2, for the hour or a quarter
    assert re.search(r"2\D?469", desk.world.browser("staff").get(pages[0]).text)
