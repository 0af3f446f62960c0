"""An auction and a night's settlement through a real Celery worker, beat and Redis."""

import os
import time
import uuid
from datetime import date
from decimal import Decimal
from urllib.parse import urlsplit

import psycopg
import pytest
import redis
from django.db import connection

from portal.models import Installation, Job
from settlement.models import Run
from tests import processes
from tests.capacity_tables import GATE, bid, listed, place, want
from tests.world import instant

MOVE = "from datetime import datetime; from sandbox import mover; mover.move(datetime.fromisoformat('{}'))"


@pytest.fixture
def production(live_world):
    prefix = f"likevekt-test-{uuid.uuid4().hex}:"
    database = urlsplit(os.environ["TEST_DATABASE_URL"])._replace(path="/" + connection.settings_dict["NAME"])
    yield {
        "DATABASE_URL": database.geturl(),
        "REDIS_URL": os.environ["TEST_REDIS_URL"],
        "LIKEVEKT_REDIS_PREFIX": prefix,
    }
    with redis.from_url(os.environ["TEST_REDIS_URL"]) as server:
        for key in server.scan_iter(prefix + "*"):
            server.delete(key)


@pytest.mark.worker
def test_a_worker_clears_at_the_gate_and_settles_at_night(live_world, production):
    want(live_world, 20, product="aFRR")
    place(live_world, bid("a", 30, "12.50", product="aFRR"))
    with processes.running("worker", "--concurrency=2", **production) as worker:
        Installation.objects.update(market_time=instant(GATE))  # time passes, and beat's tick notices
        patience = time.monotonic() + 240
        while listed(live_world)[0]["status"] == "pending":
            assert worker.poll() is None
            assert time.monotonic() < patience
            time.sleep(0.5)
        assert listed(live_world)[0]["accepted_mw"] == "20"
        moved = processes.run("shell", "-c", MOVE.format("2026-11-05T03:00+01:00"), **production)
        assert moved.returncode == 0, moved.stderr
    assert [Decimal(line["amount"]) for line in live_world.report("fjellkraft")] == [250]


@pytest.mark.worker
def test_one_day_is_settled_while_another_worker_is_held_up_on_the_day_before(live_world, production):
    def wait_for(condition):
        patience = time.monotonic() + 240
        while not condition():
            assert worker.poll() is None
            assert time.monotonic() < patience
            time.sleep(0.2)

    monday, tuesday = date(2026, 11, 2), date(2026, 11, 3)
    jobs = Job.objects.filter(duty="settlement.day", key__startswith=str(monday))
    with (
        processes.running("worker", "--concurrency=3", **production) as worker,
        psycopg.connect(production["DATABASE_URL"]) as other,
    ):
        # Whoever stores Monday's first run must wait for this transaction.
        other.execute(
            "INSERT INTO settlement_run (day, number, status, at, edition, changes_seen, reasons, missing, added, "
            "dropped, rules) VALUES (%s, 1, 'provisional', now(), '', 0, '[]', '[]', 0, 0, 1)",
            [monday],
        )
        Installation.objects.update(market_time=instant("2026-11-04T01:30"))
        wait_for(Run.objects.filter(day=tuesday).exists)
        wait_for(jobs.filter(state="open").exclude(claimed_until=None).exists)
        assert not Run.objects.filter(day=monday).exists()
        other.rollback()
        wait_for(Run.objects.filter(day=monday).exists)
