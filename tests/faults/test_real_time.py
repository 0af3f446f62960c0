"""Orders and answers through real processes, while other things go wrong."""

import io
import json
import os
import re
import resource
import signal
import socket
import subprocess
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from django.conf import settings
from django.db import connection, transaction
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from markets.activation.models import Heartbeat, Order
from markets.documents.rules.reading import read_document
from portal.accounts import tokens
from portal.background import views as background
from portal.models import Alarm, Installation, Job, Organisation, Task
from portal.operating import connections
from tests import processes
from tests.faults.cluster import until
from tests.markets.activation.market import Market, at
from tests.markets.documents.software import Software, client

pytestmark = pytest.mark.slow
DOCUMENTS = "/api/v1/documents/"


@pytest.fixture
def market(live_world):
    market = Market(live_world)
    market.autopilot(heartbeats=False, orders=False)
    market.bid("a", 30, 50)
    market.need(20)
    return market


@pytest.fixture
def environment(tmp_path):
    name = connection.settings_dict["NAME"]
    found = {"LIKEVEKT_DATA_DIR": tmp_path, "LIKEVEKT_SECRET_KEY": settings.SECRET_KEY, "LIKEVEKT_TICK_SECONDS": 0.3}
    if connection.vendor == "sqlite":
        (tmp_path / "likevekt.sqlite3").symlink_to(name)
        return found
    return found | {"DATABASE_URL": urlsplit(os.environ["TEST_DATABASE_URL"])._replace(path=f"/{name}").geturl()}


class Served:
    def __init__(self, process, world):
        self.pid = process.pid
        self.port = next(int(found[1]) for line in process.stdout if (found := re.search(r":(\d+)/", line)))
        users = ("staff", "fjellkraft", "elvekraft")
        self.keys = {user: tokens.create(name="test", by=world.actor(user), at=world.now) for user in users}

    def begin(self, user, path, body=None):
        server = HTTPConnection("127.0.0.1", self.port, timeout=90)
        server.request("POST" if body else "GET", path, body, {"Authorization": f"Token {self.keys[user]}"})
        return server

    def ask(self, user, path, body=None):
        return self.end(self.begin(user, path, body))

    def end(self, server):
        with ExitStack() as stack:
            stack.callback(server.close)
            response = server.getresponse()
            return response.status, response.read()


@pytest.fixture
def served(market, environment):
    with processes.running("serve", "--port=0", "--processes=2", **environment) as process:
        yield Served(process, market.world)


def run_clock_from(clock):
    Installation.objects.update(market_time=at(clock), running_since=timezone.now())


def response_to_the_order(market):
    mine = Software(market.world)
    market.move("09:46")
    assert mine.answer(*mine.fetch()).accepted
    market.move("09:53")
    return mine.response(*mine.fetch())


@contextmanager
def long_import():
    """It holds every party, and on SQLite the whole database."""
    with transaction.atomic():
        for party in Organisation.objects.all():
            party.lock()
        yield


@pytest.mark.postgres
def test_an_answer_passes_an_import_and_a_flood_of_bids_that_wait_for_it(market, served):
    response = response_to_the_order(market)
    with long_import():
        bodies = [client(1) + b" " * (n % 2 * 200_000 + n) for n in range(24)]
        waiting = [served.begin(user, DOCUMENTS, body) for body in bodies for user in ("fjellkraft", "elvekraft")]
        assert read_document(served.ask("fjellkraft", DOCUMENTS, response)[1]).accepted
        assert served.ask("fjellkraft", "/api/v1/bids/?day=2026-11-04")[0] == 200
    assert {served.end(server)[0] for server in waiting} == {200}
    assert Order.objects.get().state == "confirmed"


@pytest.mark.skipif(connection.vendor != "sqlite", reason="only SQLite has one writer")
def test_on_sqlite_reading_passes_a_long_import_and_an_answer_that_waits_for_it_is_in_time(market, served):
    response = response_to_the_order(market)
    run_clock_from("2026-11-04T09:54:26")
    with long_import():
        answer, bids = (served.begin("fjellkraft", DOCUMENTS, body) for body in (response, client(1)))
        assert served.ask("fjellkraft", "/api/v1/bids/?day=2026-11-04")[0] == 200
        time.sleep(6)  # past the two minutes, and past the five seconds that SQLite waits by default
    assert (read_document(served.end(answer)[1]).accepted, served.end(bids)[0]) == (True, 200)
    until(Job.objects.filter(duty="order-deadline", state="done").exists, "the expiry")
    assert Order.objects.get().state == "confirmed"


@contextmanager
def answers_held_up(served):
    """Their processes stand still, so an answer waits in the server and has left no trace in the database."""
    held = processes.children(served.pid)[1:3]
    for pid in held:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in held:
            os.kill(pid, signal.SIGCONT)


def test_an_answer_counts_from_when_it_reached_the_server_and_the_expiry_waits_for_it(market, served):
    response = response_to_the_order(market)
    with answers_held_up(served):
        run_clock_from("2026-11-04T09:54:28")
        sent = served.begin("fjellkraft", DOCUMENTS, response)
        time.sleep(5)
        assert Order.objects.get().state == "open"
    assert read_document(served.end(sent)[1]).accepted
    until(Job.objects.filter(duty="order-deadline", state="done").exists, "the expiry")
    assert (Order.objects.get().state, Order.objects.get().answered_at < at("09:54:30")) == ("confirmed", True)


def test_the_selection_waits_for_a_heartbeat_that_is_in_flight(market, served):
    mine = Software(market.world)
    market.move("09:46")
    response = mine.response(*mine.fetch())
    with answers_held_up(served):
        run_clock_from("2026-11-04T09:52:28")
        sent = served.begin("fjellkraft", DOCUMENTS, response)
        time.sleep(4)
    assert read_document(served.end(sent)[1]).accepted
    until(Job.objects.filter(duty="selection", state="done").exists, "the selection")
    assert market.ordered() == {"a": 20}


def test_idle_connections_and_paused_downloads_stop_nobody(served):
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(4096, most := resource.getrlimit(resource.RLIMIT_NOFILE)[1]), most))
    with ExitStack() as stack:
        large = "/static/drf_spectacular_sidecar/swagger-ui-dist/swagger-ui-bundle.js.map"
        for _ in range(12):
            paused = stack.enter_context(socket.create_connection(("127.0.0.1", served.port)))
            paused.sendall(f"GET {large} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode() * 5)
            assert paused.recv(12) == b"HTTP/1.1 200"
        assert served.ask("fjellkraft", "/api/v1/bids/?day=2026-11-04")[0] == 200
        for _ in range(connections.MOST_CONNECTIONS + 100):
            stack.enter_context(socket.create_connection(("127.0.0.1", served.port)))
        assert served.ask("fjellkraft", DOCUMENTS + "next/")[0] == 204


def test_metrics_add_up_over_the_processes_and_one_that_dies_is_replaced(market, served):
    with ThreadPoolExecutor(4) as pool:
        assert {status for status, _ in pool.map(served.ask, ["elvekraft"] * 12, [DOCUMENTS + "next/"] * 12)} == {204}
    front, *others = processes.children(served.pid)
    with long_import():
        cut_off = served.begin("fjellkraft", DOCUMENTS, client(1))
        time.sleep(1)
        for pid in others:
            os.kill(pid, signal.SIGKILL)
        status, body = served.end(cut_off)
    assert (status, "Send it again" in json.loads(body)["errors"][0]["message"]) == (503, True)
    families = text_string_to_metric_families(served.ask("staff", "/api/v1/metrics/")[1].decode())
    values = {(one.name, *one.labels.values()): one.value for family in families for one in family.samples}
    assert values["likevekt_request_seconds_count", "2xx", "api/v1/documents"] == 12
    assert values["process_open_fds",] > len(os.listdir(f"/proc/{front}/fd")) + 20


@pytest.mark.postgres
def test_heartbeats_orders_and_closings_zip_are_made_while_redis_is_down_and_staff_are_told(
    market, environment, monkeypatch
):
    market.autopilot(heartbeats=True, orders=True)
    monkeypatch.setattr(background, "MANY_PARTIES", 1)
    staff = market.world.browser("staff")
    archive = staff.get("/closing/2026-W45.zip")["Location"]
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with processes.running("worker", **environment, REDIS_URL=f"redis://127.0.0.1:{closed.getsockname()[1]}/0"):
            Installation.objects.update(market_time=at("09:45"))
            until(Heartbeat.objects.exists, "a heartbeat")
            Installation.objects.update(market_time=at("09:52:30"))
            until(Order.objects.exists, "an order")
            until(Task.objects.filter(status=200).exists, "the ZIP")
    assert sum("Redis cannot be used" in text for text in market.told("staff")) == 1
    made = zipfile.ZipFile(io.BytesIO(staff.get(f"{archive}&download=1").content))
    assert made.namelist() == ["settlement-2026-W45-all.pdf"]


# A server whose selections end as they do when the kernel finds no memory for them.
GREEDY = """
import os, signal
from django.core.management import call_command
from markets.activation.selection import runs
runs.solve = lambda case: os.kill(os.getpid(), signal.SIGKILL)
call_command("serve", port=0, processes=1)
"""


def test_a_selection_that_is_killed_each_time_rests_is_missed_and_sounds_an_alarm_of_both(market, environment):
    market.move("09:52")
    selection = Job.objects.filter(duty="selection")
    with processes.running("shell", "-c", GREEDY, **environment):
        Installation.objects.update(market_time=at("09:52:30"))
        until(selection.filter(failures__gte=2).exclude(retry_at=None).exists, "the second failure")
        Installation.objects.update(market_time=at("09:56"))
        until(selection.filter(state="missed").exists, "the miss")
    assert "memory" in selection.get().error
    assert set(Alarm.objects.filter(key="selection").values_list("kind", flat=True)) == {"job-failed", "job-missed"}
    assert sum("selection" in text for text in market.told("staff")) == 2


@pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL's disk is not the server's")
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can stop another process from writing")
def test_a_full_disk_is_named_by_the_api_the_health_check_and_the_backup(market, served, environment, tmp_path):
    assert served.ask("staff", "/healthz")[0] == 200
    children = processes.children(served.pid)
    for pid in children:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    for body in (client(1), client(1) + b" " * 530_000):
        status, answer = served.ask("fjellkraft", DOCUMENTS, body)
        assert (status, "disk is full" in json.loads(answer)["errors"][0]["message"]) == (503, True)
    Installation.objects.update(ticked_at=None)
    until(lambda: json.loads(served.ask("staff", "/healthz")[1]).get("database") == "disk full", "the health check")
    backup = subprocess.run(
        **processes.call(["backup", tmp_path / "backup.zip"], environment),
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
        check=False,
    )
    assert (backup.returncode, "Cannot write" in backup.stderr, "Traceback" in backup.stderr) == (1, True, False)
    for pid in children:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    assert read_document(served.ask("fjellkraft", DOCUMENTS, client(1))[1]).accepted


@pytest.mark.postgres
def test_a_full_disk_under_postgresql_is_named_by_the_api_and_the_health_check(market, served):
    """Triggers raise the error that PostgreSQL gives when it cannot extend a file."""
    cursor = connection.cursor()
    cursor.execute("CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END'")
    try:
        for table in ("portal_intake", settings.CACHES["default"]["LOCATION"]):
            cursor.execute(f"CREATE TRIGGER no_room BEFORE INSERT ON {table} EXECUTE FUNCTION no_room()")
        status, answer = served.ask("fjellkraft", DOCUMENTS, client(1))
        assert (status, "disk is full" in json.loads(answer)["errors"][0]["message"]) == (503, True)
        with transaction.atomic():  # so that no tick comes between
            Installation.objects.update(ticked_at=None)
            cursor.execute("CREATE TRIGGER no_room BEFORE UPDATE ON portal_installation EXECUTE FUNCTION no_room()")
        until(lambda: json.loads(served.ask("staff", "/healthz")[1])["database"] == "disk full", "the health check")
    finally:
        cursor.execute("DROP FUNCTION no_room CASCADE")
