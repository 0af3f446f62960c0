"""Imports that meet each other, or that are larger than one batch."""

import re
import sqlite3
import time
from contextlib import closing
from datetime import date
from http.client import HTTPConnection

import pytest

from markets.activation.models import Delivery, Need
from markets.prices.models import Border, DayAheadPrice
from portal.reading import layout
from portal.rules.markettime import DAY, QUARTER, Period, iso, legal
from settlement.imbalance.models import Metering, PublishedPrice, Trade
from tests import processes
from tests.markets.capacity.test_races import at_once

FJELL, ELVE = "9999909919920", "9999909919937"
WEEK = Period(legal(date(2026, 11, 4)), legal(date(2026, 11, 4) + 7 * DAY)).starts(QUARTER)


def table(header, row, starts):
    return "\n".join([f"start,end,{header}", *(f"{iso(start)},{iso(start + QUARTER)},{row}" for start in starts)])


@pytest.mark.postgres
def test_two_tables_with_the_same_keys_in_opposite_order_are_both_stored(live_world):
    kinds = {
        "day-ahead": ("zone,price", "NO1,{}", DayAheadPrice, "price"),
        "need": ("zone,mw", "NO1,{}", Need, "mw"),
        "borders": ("from,to,ntc,atc,cost", "NO1,NO2,9,{},0", Border, "atc"),
        "imbalance-prices": ("zone,price", "NO1,{}", PublishedPrice, "price"),
        "delivery": ("station_group,product,direction,mw", "NOKG90901,aFRR,up,{}", Delivery, "mw"),
    }
    clients = [live_world.api("staff") for _ in range(2)]
    for kind, (header, row, model, column) in kinds.items():
        bodies = table(header, row.format(1), WEEK), table(header, row.format(2), WEEK[::-1])
        posts = (
            lambda client=client, body=body, kind=kind: client.post(f"/api/v1/imports/{kind}/", body, "text/csv")
            for client, body in zip(clients, bodies, strict=True)
        )
        assert [response.status_code for response in at_once(*posts)] == [201, 201]
        assert list(model.objects.values_list(column, flat=True)) in ([1] * len(WEEK), [2] * len(WEEK))


def test_a_table_of_several_batches_counts_as_one(world, monkeypatch):
    monkeypatch.setattr(layout, "_BATCH_ROWS", 3)
    monkeypatch.setattr("portal.reading.periods._AT_ONCE", 3)
    hours = "2026-11-02 06:00,2026-11-02 09:00"
    world.store("staff", "metering", f"brp,zone,type,start,end,mwh\n{FJELL},NO2,production,{hours},120")
    again = world.store("staff", "metering", f"brp,zone,type,start,end,mwh\n{FJELL},NO2,production,{hours},240")
    assert [one["message"] for one in again["warnings"]] == ["The stored 120 MWh become 240 MWh. Quarters: 12"]
    assert list(Metering.objects.values_list("mwh", flat=True)) == [20] * 12

    header = "brp,zone,counterparty,side,start,end,mw,id"
    rows = [f"{FJELL},NO2,{ELVE},sell,{hours},5,a", f"{FJELL},NO2,{ELVE},sell,{hours},2,b"]
    late_fault = f"{FJELL},NO2,{ELVE},sell,2026-11-02 08:45,2026-11-02 09:00,3,b"
    assert [one["row"] for one in world.refused("staff", "trades", "\n".join([header, *rows, late_fault]))] == [4]
    assert not Trade.objects.exists()
    stored = world.store("staff", "trades", "\n".join([header, *rows, rows[0], f"{ELVE},NO2,{FJELL},buy,{hours},6,c"]))
    assert stored["summary"] == "24 quarters of trades, of which 24 are new or changed."
    assert ["Quarters that differ: 12" in one["message"] for one in stored["warnings"]] == [True, True]
    assert set(Trade.objects.values_list("bought", "sold")) == {(0, 7), (6, 0)}


@pytest.mark.slow
def test_on_sqlite_a_request_waits_for_a_long_writer(tmp_path):
    """The other writer holds the database for as long as a large import does."""
    here = {"LIKEVEKT_DATA_DIR": tmp_path}
    with processes.running("demo", "--empty", "--at=2026-11-02T09:00", "--port=0", **here) as server:
        port = next(int(match[1]) for line in server.stdout if (match := re.search(r"http://\S+:(\d+)", line)))
        headers = {"Authorization": f"Token {processes.run('token', 'staff', **here).stdout.strip()}"}
        with closing(sqlite3.connect(tmp_path / "likevekt.sqlite3", timeout=60)) as writer:
            writer.execute("BEGIN IMMEDIATE")
            request = HTTPConnection("127.0.0.1", port, timeout=120)
            request.request("POST", "/api/v1/imports/need/", table("zone,mw", "NO1,1", WEEK[:1]), headers)
            time.sleep(35)
        with request.getresponse() as response:
            assert response.status == 201
