"""Work on many rows gives each row its own result, and takes no query for each."""

import csv
import io

import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from markets.activation.models import Order
from markets.activation.orders import answers
from markets.capacity.auctions import CapacityAuction
from markets.obligations.models import Obligation
from portal.api.base import Paging
from portal.storage import columns
from tests.capacity_tables import DAY, GATE, bid, place, want
from tests.markets.activation.market import Market, at
from tests.portal.test_api_lists import every


def queries(work):
    with CaptureQueriesContext(connection) as captured:
        work()
    return len(captured)


def exported(world, path, *names):
    text = world.browser("staff").get(f"{path}?day={DAY}&export=csv").getvalue().decode()
    return sorted(tuple(row[name] for name in names) for row in csv.DictReader(io.StringIO(text)))


def test_publishing_takes_as_many_queries_for_two_bidders_and_many_hours_as_for_one(world):
    def publish(awards):
        with transaction.atomic():
            auction = CapacityAuction("aFRR", at("10:00").date())
            auction.close(at(GATE))
            solved = auction.solve()
            auction.lock()
            count = queries(lambda: auction.publish(solved, at(GATE)))
            assert Obligation.objects.count() == awards
            transaction.set_rollback(True)
        return count

    want(world, 20, product="aFRR", hours=(0, 20))
    place(world, bid("a", 10, 5, product="aFRR"))
    few = publish(awards=1)
    place(world, bid("b", 10, 6, product="aFRR", hours=(0, 20)), user="elvekraft")
    assert publish(awards=21) == few


def test_expiring_takes_as_many_queries_for_ten_orders_as_for_one(world):
    market = Market(world)
    for user in ("fjellkraft", "elvekraft"):
        market.autopilot(user, heartbeats=True, orders=False)
        for n in range(5):
            market.bid(f"b{n}", 5, 50 + n, user=user)
    market.need(50)
    market.move("09:53")
    Order.objects.filter(pk=Order.objects.earliest("pk").pk).update(answer_by=at("09:53"))
    one, nine = (queries(lambda now=now: answers.expire(at=at(now))) for now in ("09:54", "09:55"))
    assert (nine, Order.objects.filter(state="unanswered").count()) == (one, 10)


def test_an_export_gives_each_energy_bid_its_own_fate_in_any_batch(world, monkeypatch):
    monkeypatch.setattr(columns, "BATCH", 2)
    market = Market(world)
    for ref, price in (("cheap", 50), ("middle", 60), ("dear", 70), ("dearer", 80)):
        market.bid(ref, 10, price, end="10:30" if ref == "dear" else None)
    market.need(15)
    market.move("09:53")
    rows = exported(world, "/activation/bids/list/", "id", "status", "accepted_mw", "reason")
    assert [row[:3] for row in rows] == [
        ("cheap", "accepted", "10.0"),
        ("dear", "binding", ""),
        ("dear", "rejected", "0"),
        ("dearer", "rejected", "0"),
        ("middle", "partly accepted", "5.0"),
    ]
    assert [row[3][:14] for row in rows[1:4]] == ["", "70.00 is above", "80.00 is above"]


def test_an_export_gives_each_capacity_bid_the_reason_that_the_api_gives(world):
    want(world, 10)
    place(world, bid("a", 10, 5), bid("b", 10, 7), bid("c", 10, 8, hours=(11, 12)))
    world.move(GATE)
    listed = world.api("staff").get(f"/api/v1/bids/?day={DAY}").json()["results"]
    rows = exported(world, "/capacity/bids/", "id", "status", "reason")
    assert rows == sorted((one["id"], one["status"], one["reason"]) for one in listed)
    assert len({row[2] for row in rows}) == 3


@pytest.mark.parametrize("path", ["obligations", "obligations/ledger"])
def test_staffs_pages_of_obligations_hold_each_hour_once(world, monkeypatch, path):
    market = Market(world)
    for hour in ("00:00", "10:00", "23:00"):
        for user in ("fjellkraft", "elvekraft"):
            market.oblige(5, 8, hour, user)
    monkeypatch.setattr(Paging, "page_size", 3)
    starts = [row["start"][8:13] for row in every(world.api("staff"), f"/api/v1/{path}/?from=2026-11-03&to={DAY}")]
    assert starts == ["03T23", "03T23", "04T09", "04T09", "04T22", "04T22"]
