"""The three cases of 3.4. Alv has sold 10 MW at 8 in D-2, where the highest accepted price was 12."""

import pytest

from markets.fcr.models import BuyBack
from portal.models import Organisation
from portal.rules.markettime import Week
from portal.scheduling import schedule
from qualification.units.models import Portfolio
from settlement.proof.checks import prove
from tests.markets.capacity.test_races import at_once
from tests.markets.fcr.market import DAY, FIRST_GATE, NIGHT, SECOND_GATE, bid


def sell(market):
    market.want(15)
    market.offer("alv", bid("a", 10, 8))
    market.offer("berg", bid("b", 5, 12))
    market.world.move(FIRST_GATE)
    return market


@pytest.fixture
def sold(market):
    return sell(market)


def deal(market, mw, price, currency="EUR", seller="berg"):
    fields = {"seller": Portfolio.objects.get(party=market.world.party(seller)).pk, "mw": mw, "price": price}
    return market.world.browser("staff-se").post(
        BuyBack.objects.get().get_absolute_url(), fields | {"currency": currency}
    )


def press(market, user, button):
    return market.world.browser(user).post(f"{BuyBack.objects.latest('pk').get_absolute_url()}{button}/", follow=True)


@pytest.mark.parametrize(("second", "price", "amount"), [(20, "20.00", "-80.00"), (9, "12.00", "-48.00")])
def test_before_the_d_1_gate_that_auction_replaces_it_at_the_higher_of_the_two_prices(sold, second, price, amount):
    assert sold.buy_back("alv", 4).json()["state"] == "bid"
    sold.offer("berg", bid("more", 4, second, auction="D-1"))
    sold.world.move(NIGHT)
    assert (sold.owed("alv"), sold.owed("berg"), BuyBack.objects.get().way) == (["6"], ["9"], "auction")
    assert sold.lines("alv", "capacity", "buy-back") == [
        ("buy-back", "-4", price, amount, "FCR terms 3.4"),
        ("capacity", "10", "8.00", "80.00", "FCR terms 5.1"),
    ]
    findings = prove(Week.parse("2026-W45"), Organisation.objects.all())
    assert [fault for finding in findings for fault in finding.faults] == []


@pytest.mark.parametrize(("kronor", "paid", "price"), [(330, "30.00", "30.00"), (55, "5.00", "12.00")])
def test_after_it_a_special_deal_counts_towards_the_price(sold, kronor, paid, price):
    sold.world.move(SECOND_GATE)
    sold.rate("2026-11-03", 11)
    assert sold.buy_back("alv", 4).json()["state"] == "reported"
    assert "4 MW are left to replace" in deal(sold, 5, kronor, "SEK").text
    assert deal(sold, 4, kronor, "SEK").status_code == 302
    assert "must be completed" in press(sold, "staff-se", "cancel").text
    assert press(sold, "alv", "complete").status_code == 403
    press(sold, "staff-se", "complete")
    assert "Nothing was changed" in press(sold, "staff-se", "complete").text
    sold.world.move(NIGHT)
    assert [line[:3] for line in sold.lines("alv", "buy-back")] == [("buy-back", "-4", price)]
    assert ("capacity", "4", paid) in [line[:3] for line in sold.lines("berg", "capacity")]
    assert "Berg" not in sold.world.browser("alv").get(BuyBack.objects.get().get_absolute_url()).text


def test_with_no_replacement_the_price_is_the_highest_of_the_auctions(sold):
    sold.want(1, auction="D-1")
    sold.offer("berg", bid("late", 1, 14, auction="D-1"))
    sold.world.move("2026-11-04T10:20")
    sold.buy_back("alv", 10)
    press(sold, "staff-se", "complete")
    sold.world.move(NIGHT)
    assert sold.lines("alv", "buy-back") == [("buy-back", "-10", "14.00", "-140.00", "FCR terms 3.4")]
    assert (sold.owed("alv"), BuyBack.objects.get().way) == ([], "unreplaced")


def test_only_what_is_owed_and_still_to_come_can_be_bought_back(sold):
    def refusal(*args):
        return sold.buy_back("alv", *args).json()["errors"][0]["message"]

    sold.buy_back("alv", 7)
    assert "3 MW of FCR-N in SE3 production left" in refusal("3.1")
    assert "0 MW" in refusal(1, (10, 12))
    assert "multiple of 0.1" in refusal("0.15")
    sold.world.move("2026-11-04T11:00")
    assert "has ended" in refusal(1)


def test_a_buy_back_bid_can_be_withdrawn_until_the_gate_by_its_sender(sold):
    route = f"/api/v1/fcr/buy-backs/{sold.buy_back('alv', 4).json()['id']}/"
    assert [sold.world.api(user).delete(route).status_code for user in ("berg", "alv", "alv")] == [404, 204, 400]
    sold.world.move(SECOND_GATE)
    assert sold.owed("alv") == ["10"]


@pytest.mark.postgres
def test_requests_at_once_cannot_buy_back_more_than_is_owed(live_market):
    sell(live_market)
    assert sorted(at_once(*[lambda: live_market.buy_back("alv", 6).status_code] * 3)) == [201, 400, 400]


@pytest.mark.slow
def test_capacity_is_not_paid_while_its_buy_back_waits_and_both_then_reach_the_monthly_basis(market, monkeypatch):
    market.want(10, (10, 12))
    market.offer("alv", bid("a", 10, 8, hours=(10, 12)))
    market.world.move("2026-11-03T19:00")
    market.buy_back("alv", 4)
    for duty in [name for name in schedule.DUTIES if not name.startswith("settlement.")]:
        monkeypatch.delitem(schedule.DUTIES, duty)
    market.world.move("2026-11-18T02:00")
    assert market.get("alv", "fcr/monthly/?month=2026-11")["eur"] == "80.00"
    staff = market.world.browser("staff-se")
    assert "waits for the TSO" in staff.get(f"/imbalance/missing/?day={DAY}").text
    staff.post(f"{BuyBack.objects.get().get_absolute_url()}complete/")
    market.world.move("2026-11-19T02:00")
    assert market.get("alv", "fcr/monthly/?month=2026-11")["eur"] == "128.00"  # 2 × 80, less 4 × 8
