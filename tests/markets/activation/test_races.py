"""SQLite has one writer, so these only show on PostgreSQL."""

import pytest

from markets.activation.models import EnergyBid, Order, Run
from markets.documents.models import Message
from portal.models import AuditEntry, Installation
from portal.scheduling import schedule
from tests.markets.activation.market import Market, at
from tests.markets.capacity.test_races import at_once

pytestmark = pytest.mark.postgres


def test_a_quarter_under_contention_takes_bids_orders_and_answers_once(live_world):
    market = Market(live_world)
    market.autopilot(orders=False)

    def posting(user, *requests):
        browsers = [live_world.browser(user) for _ in requests]
        calls = (lambda b=b, request=request: b.post(*request) for b, request in zip(browsers, requests, strict=True))
        assert all(response.status_code < 500 for response in at_once(*calls))

    bid = "id,product,station_group,direction,start,end,mw,price\n{},mFRR,NOKG90901,up,{},{},400,50"
    tables = [bid.format(ref, "2026-11-04 00:00", "2026-11-04 00:15") for ref in "abcd"]
    posting("fjellkraft", *(("/api/v1/imports/energy-bids/", table, "text/csv") for table in tables))
    assert EnergyBid.objects.count() == 2  # the group is prequalified for 1,000 MW

    market.need(400, "00:00")
    market.move("2026-11-03T23:52")
    Installation.objects.update(market_time=(due := at("2026-11-03T23:52:30")))

    def scheduler():
        for job in schedule.tick():
            schedule.run(job, due)

    at_once(scheduler, scheduler, scheduler)
    order = Order.objects.get()
    assert (Run.objects.count(), Message.objects.filter(kind="order").count()) == (1, 1)

    posting("fjellkraft", *(("/activation/orders/answer/", {word: order.pk}) for word in ["confirm", "refuse"] * 2))
    assert AuditEntry.objects.filter(code="order.answered").count() == 1

    direct = {"zone": "NO2", "direction": "up", "mw": "300", "purpose": "balancing"}
    posting("staff", *[("/activation/control/direct/", direct)] * 3)
    [spare] = EnergyBid.objects.exclude(pk=order.bid_id)
    assert market.ordered("00:00")[spare.ref] in (300, 400)  # never more than the bid
