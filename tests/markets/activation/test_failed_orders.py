"""What follows when an order fails, is given by telephone or is stopped."""

from decimal import Decimal as D

from markets.activation import outcomes
from markets.activation.models import Heartbeat, Order
from markets.activation.orders import manual
from tests.markets.activation.market import at


def unanswered(market):
    market.bid("first", 20, 50, end="10:30")
    market.bid("second", 20, 55, end="10:30")
    market.bid("other", 20, 90, end="10:30", user="elvekraft")
    market.need(20)
    market.autopilot(heartbeats=True, orders=False)
    market.move("09:55")
    return Order.objects.get()


def test_cover_passes_over_the_provider_that_did_not_answer(market):
    order = unanswered(market)
    manual.cover(order=order, **market.staff)
    assert market.ordered() == {"first": 20, "other": 20}
    assert outcomes.fates([order.bid], market.world.now)[order.bid_id].status == "order unanswered"


def test_confirming_a_covered_order_by_telephone_needs_a_second_thought(market):
    order = unanswered(market)
    manual.cover(order=order, **market.staff)
    staff, url = market.world.browser("staff"), f"{order.get_absolute_url()}telephone/"
    assert "other bids may have been ordered" in staff.get(url).text
    assert staff.post(url, {"reason": "They called"}).status_code == 400
    assert staff.post(url, {"reason": "They called", "nevertheless": "on"}).status_code == 302
    assert "by telephone: They called" in market.told("fjellkraft")[-1]


def test_the_provider_hears_of_a_telephone_order_and_of_its_stop(market):
    market.bid("e", 20, 50)
    market.move("09:50")
    given = {"how": manual.How.SCHEDULED, "mw": D(20), "purpose": "system", "telephoned_at": at("09:49")}
    order = manual.activate_bid(bid=market.row("e"), **given, **market.staff)
    assert "telephone order of 2026-11-04 09:49" in market.told("fjellkraft")[-1]
    manual.deactivate(order=order, reason="Not needed", **market.staff)
    assert "stopped before it begins: Not needed" in market.told("fjellkraft")[-1]
    page = market.world.browser("fjellkraft").get("/activation/orders/").text
    assert "Nothing is activated" in page and "Stopped before it began" in page


def test_a_heartbeat_is_not_missed_while_it_can_be_answered(market):
    market.bid("a", 20, 50)
    market.autopilot(heartbeats=False)
    trader, url = market.world.browser("fjellkraft"), "/activation/orders/heartbeats/"
    market.move("09:50")
    assert Heartbeat.objects.get().answered_at is None
    assert "No heartbeat was missed" in trader.get(url).text
    market.move("09:53")
    assert "No heartbeat was missed" not in trader.get(url).text
