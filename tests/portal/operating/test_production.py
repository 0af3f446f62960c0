import secrets
from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, transaction
from django.test import Client
from django.utils import timezone

from portal.accounts import tokens
from portal.api.base import Paging
from portal.models import Installation, Token
from tests import processes
from tests.capacity_tables import DAY, bid, place

URL = "https://likevekt.example"


def test_production_settings_pass_the_deployment_checks():
    key = secrets.token_urlsafe(50)
    done = processes.run("check", "--deploy", "--fail-level=WARNING", LIKEVEKT_URL=URL, LIKEVEKT_SECRET_KEY=key)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("command", ["serve", "worker", "demo"])
@pytest.mark.parametrize("key", ["", "short", "a" * 60])
def test_production_does_not_start_without_a_secret(settings, command, key):
    settings.PRODUCTION, settings.GIVEN_SECRET_KEY = True, key
    with pytest.raises(CommandError, match="needs LIKEVEKT_SECRET_KEY"):
        call_command(command)


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "likevekt.example", "likevekt.example:8443"])
def test_links_lead_to_the_public_address_whatever_host_the_proxy_sends(world, settings, monkeypatch, host):
    place(world, bid("a", 1, 5, hours=(0, 2)))
    monkeypatch.setattr(Paging, "page_size", 1)
    settings.PRODUCTION, settings.SITE_URL = True, f"{URL}:8443"
    settings.ALLOWED_HOSTS = ["127.0.0.1", "likevekt.example"]
    api, path = world.api("fjellkraft"), f"/api/v1/bids/?day={DAY}"
    onward = api.get(path, secure=True, headers={"Host": host}).json()["next"]
    assert onward == f"{URL}:8443/api/v1/bids/?from={DAY}&to={DAY}&skip=1"
    assert api.get(path, secure=True, headers={"Host": "stranger.example"}).status_code == 400


def test_pages_allow_only_their_own_scripts_and_styles(world):
    policy = Client().get("/")["Content-Security-Policy"]
    assert "default-src 'self'" in policy
    assert "unsafe" not in policy


def test_a_real_installation_never_becomes_a_sandbox(world):
    now = world.now
    staff = world.api("staff")
    Installation.objects.update(sandbox=False, market_time=None)
    assert Client().post("/sandbox/sign-in/staff/").status_code == 404
    assert staff.post("/api/v1/sandbox/clock/", {"to": "2030-01-01T00:00Z"}, "application/json").status_code == 404
    with pytest.raises(CommandError, match="stays one"):
        call_command("demo", "--no-serve")
    with pytest.raises(IntegrityError, match="stays real"), transaction.atomic():
        Installation.objects.update(sandbox=True, market_time=now)
    Installation.objects.all().delete()
    with pytest.raises(CommandError, match="holds parties already"):
        call_command("demo", "--no-serve")


@pytest.mark.parametrize(
    ("scope", "expected"), [("all", [200, 400, 204]), ("read", [200, 403, 204]), ("documents", [403, 403, 204])]
)
def test_a_token_does_what_its_scope_says(world, scope, expected):
    secret = tokens.create(name="robot", scope=scope, by=world.actor("fjellkraft"), at=world.now)
    robot = Client(headers={"Authorization": f"Token {secret}"})
    answers = [
        robot.get("/api/v1/bids/?day=2026-11-04"),
        robot.post("/api/v1/imports/capacity-bids/", "nothing", "text/csv"),
        robot.get("/api/v1/documents/next/"),
    ]
    assert [answer.status_code for answer in answers] == expected


def test_a_token_expires(world):
    robot = world.api("fjellkraft")
    assert Token.objects.get().expires.date() == (timezone.now() + timedelta(days=365)).date()
    Token.objects.update(expires=timezone.now())
    answer = robot.get("/api/v1/bids/?day=2026-11-04")
    assert answer.status_code == 401
    assert "expired" in answer.json()["errors"][0]["message"]
