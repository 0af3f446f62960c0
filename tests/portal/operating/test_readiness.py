import json
import logging
import socket
from datetime import timedelta

import pytest
from django.db import OperationalError
from django.test import Client
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families
from pythonjsonlogger.json import JsonFormatter

from portal.calendar import clock
from portal.models import Installation, Job
from portal.operating import readiness
from portal.scheduling import schedule


@pytest.fixture(autouse=True)
def just_started(monkeypatch):
    monkeypatch.setattr(readiness, "_STARTED", timezone.now())


def health():
    response = Client().get("/healthz")
    return response.status_code, response.json()


def test_a_scheduler_that_has_stopped_makes_it_unready_until_the_next_tick(world, monkeypatch):
    assert health() == (200, {"status": "ok", "database": "ok", "scheduler": "ok", "feeds": "ok"})
    monkeypatch.setattr(readiness, "_STARTED", timezone.now() - timedelta(hours=1))
    Installation.objects.update(ticked_at=timezone.now() - timedelta(minutes=10))
    status, body = health()
    assert (status, body["scheduler"][:14]) == (503, "no tick for 60")
    schedule.tick()
    assert health()[0] == 200


def test_a_broker_that_does_not_answer(world, settings):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        settings.REDIS_URL = f"redis://127.0.0.1:{closed.getsockname()[1]}/0"
        status, body = health()
    assert (status, body["broker"]) == (503, "unreachable")


def test_a_database_that_is_down_or_empty(db, monkeypatch):
    assert health() == (503, {"status": "not ready", "database": "not installed"})

    def down():
        raise OperationalError("password=secret")

    monkeypatch.setattr(clock, "installation", down)
    assert health() == (503, {"status": "not ready", "database": "unreachable"})


def test_metrics_show_staff_a_failing_job(world):
    Job.objects.create(duty="mail", key="1", due_at=world.now - timedelta(minutes=3), failures=2)
    assert world.api("fjellkraft").get("/api/v1/metrics/").status_code == 403
    text = world.api("staff").get("/api/v1/metrics/").content.decode()
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert values["likevekt_jobs_failing", "mail"] == 1
    assert values["likevekt_oldest_open_job_seconds",] == 180
    assert values["likevekt_request_seconds_count", "4xx", "api/v1/metrics"] >= 1


def test_a_request_is_logged_by_its_route_and_never_by_its_path(world, caplog):
    with caplog.at_level(logging.INFO, "portal.requests"):
        world.api("fjellkraft").get("/api/v1/settlement/weeks/2026-W45.csv?excel=secret")
    line = json.loads(JsonFormatter().format(caplog.records[-1]))
    assert (line["status"], line["party"]) == (200, "9999909919920")
    assert "2026" not in line["route"]
    assert "secret" not in str(line)


def test_each_caller_has_its_own_rate_limit(world, settings, monkeypatch):
    settings.REQUESTS_PER_MINUTE = 2
    monkeypatch.setattr("portal.operating.middleware.time.time", lambda: 45.0)
    robot = world.api("fjellkraft")
    answers = [robot.get("/api/v1/bids/?day=2026-11-04") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert answers[2]["Retry-After"] == "15"
    assert world.api("elvekraft").get("/api/v1/bids/?day=2026-11-04").status_code == 200
    assert [Client().get("/").status_code for _ in range(3)] == [200, 200, 429]
    assert health()[0] == 200
