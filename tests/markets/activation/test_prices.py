"""Only confirmed orders set the mFRR price, and a corrected input carries through (Art. 67)."""

from decimal import Decimal as D

import pytest

from markets.activation import interventions, published
from markets.activation.models import Order, Run
from markets.activation.orders import answers, manual
from qualification.models import StationGroup
from tests.markets.activation.market import at, period

# direction, the need's sign, an ordinary price and an extreme one, against a day-ahead price of 40
WAYS = pytest.mark.parametrize(
    ("direction", "sign", "usual", "extreme"), [("up", 1, 70, 9999), ("down", -1, 10, -9999)]
)


def price(market, direction, zone="NO2"):
    return published.prices(market.day)[zone, at("10:00")].of(direction)


def two_bids(market, direction, sign, usual, extreme):
    market.bid("usual", 47, usual, direction=direction)
    market.bid("extreme", 1, extreme, direction=direction, user="elvekraft")
    market.need(sign * 48)


@WAYS
def test_an_unanswered_order_sets_no_price_until_it_is_confirmed_by_telephone(market, direction, sign, usual, extreme):
    two_bids(market, direction, sign, usual, extreme)
    market.autopilot("elvekraft", orders=False)
    market.move("2026-11-05T02:00")
    (line,) = [row for row in market.world.report("fjellkraft") if row["kind"] == "energy"]
    assert D(line["amount"]) == sign * D("11.75") * usual

    unanswered = Order.objects.get(state="unanswered")
    answers.confirm_by_telephone(order=unanswered, reason="It ran", nevertheless=True, **market.staff)
    assert price(market, direction) == extreme


@WAYS
def test_a_bid_that_is_suspended_after_the_run_sets_no_price(market, direction, sign, usual, extreme):
    two_bids(market, direction, sign, usual, extreme)
    market.move("09:55")
    assert price(market, direction) == extreme
    group = StationGroup.objects.get(code="NOKG90902")
    interventions.mark(kind="suspended", group=group, period=period("10:00", "11:00"), reason="Dear", **market.staff)
    assert price(market, direction) == usual


@WAYS
def test_an_order_that_is_stopped_before_it_gave_energy_sets_no_price(market, direction, sign, usual, extreme):
    two_bids(market, direction, sign, usual, extreme)
    market.move("09:53")
    manual.deactivate(order=Order.objects.get(bid__ref="extreme"), reason="Overload", **market.staff)
    assert price(market, direction) == usual
    manual.deactivate(order=Order.objects.get(bid__ref="usual"), reason="Overload", **market.staff)
    assert price(market, direction) == 40


@pytest.mark.parametrize(("direction", "sign", "wrong", "bid"), [("up", 1, 500, 200), ("down", -1, -500, -200)])
def test_a_corrected_day_ahead_price_uncovers_the_marginal_price(market, direction, sign, wrong, bid):
    market.prices({"NO1": wrong})
    market.border("NO1", "NO2", 500)
    market.border("NO2", "NO1", 500)
    market.bid("b", 50, bid, direction=direction)
    market.need(sign * 48, zone="NO1")
    market.move("12:00")
    assert price(market, direction, "NO1") == wrong
    market.prices({"NO1": 40})
    assert price(market, direction, "NO1") == bid


def test_a_price_does_not_cross_a_full_border(market):
    market.border("NO2", "NO1", 30)
    market.bid("b", 50, 200)
    market.need(30, zone="NO1")
    market.move("10:00")
    assert (price(market, "up", "NO1"), price(market, "up", "NO2")) == (200, 200)  # NO1 could send some back
    assert Run.objects.get().reach == {"NO1": ["NO2"]}


def test_a_quarter_with_no_need_received_buys_nothing_but_an_entered_zero_may(market):
    market.prices({"NO1": 100})
    market.border("NO2", "NO1", 500)
    market.bid("up", 10, 50, "10:00", "10:45")
    market.need(0, "10:30")
    market.move("10:30")
    runs = Run.objects.order_by("start")
    assert [(run.need_missing, bool(run.case["borders"])) for run in runs] == [
        (True, False),
        (True, False),
        (False, True),
    ]
    assert sum("No need has been received" in text for text in market.told("staff")) == 1
