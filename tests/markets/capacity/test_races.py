"""SQLite has one writer, so these only show on PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from django.db import connection

from markets.capacity.models import Bid, Clearing
from markets.obligations.models import Obligation
from portal.models import Installation
from portal.scheduling import schedule
from tests.capacity_tables import GATE, bid, bids, place, want
from tests.world import instant

pytestmark = pytest.mark.postgres


def at_once(*calls):
    barrier = Barrier(len(calls))

    def run(call):
        barrier.wait()
        try:
            return call()
        finally:
            connection.close()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))


def test_bids_sent_at_once_cannot_together_exceed_the_prequalified_volume(live_world):
    def sender(ref):
        api = live_world.api("fjellkraft")
        return lambda: api.post("/api/v1/imports/capacity-bids/", bids(bid(ref, 400, 5)), content_type="text/csv")

    responses = at_once(*map(sender, "abcde"))
    assert sorted(response.status_code for response in responses) == [201, 201, 400, 400, 400]
    assert Bid.objects.count() == 2


def test_several_schedulers_clear_an_auction_once(live_world):
    want(live_world, 10)
    place(live_world, bid("a", 30, 4))
    Installation.objects.update(market_time=instant(GATE))

    def scheduler():
        for job in schedule.tick():
            schedule.run(job, instant(GATE))

    at_once(scheduler, scheduler, scheduler)
    scheduler()
    assert (Clearing.objects.count(), Obligation.objects.count()) == (2, 1)
