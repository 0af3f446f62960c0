"""On a real installation, as `init` leaves it."""

import base64
import io
import re
import time

import pytest
from allauth.mfa.models import Authenticator
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.contrib.sessions.models import Session
from django.core.management import CommandError, call_command
from django.test import Client

from portal.management import base
from portal.models import Installation
from tests.portal.accounts.people import PASSWORD, sign_in, signed_in

SET_UP = "/accounts/2fa/totp/activate/"


def init(**changes):
    options = {"tso": "Real Grid", "code": "10X1001A1001A38Y", "user": "chief", "email": "chief@example.org"}
    call_command("init", **options | changes, stdout=io.StringIO())


@pytest.fixture
def blank(db, monkeypatch):
    monkeypatch.setenv("LIKEVEKT_PASSWORD", PASSWORD)
    monkeypatch.setattr(base, "migrate", lambda: None)  # the test database has been migrated


@pytest.fixture
def set_up(blank, django_capture_on_commit_callbacks):
    init()

    def run(client):
        secret = re.search(r'id="authenticator_secret"[^>]* value="(\w+)"', client.get(SET_UP).text)[1]
        # In use, the commit comes within the request, so the session is saved after it.
        with django_capture_on_commit_callbacks(execute=True):
            response = client.post(SET_UP, {"code": code(secret)})
        response.wsgi_request.session.save()
        return secret

    return run


def code(secret):
    return TOTP(base64.b32decode(secret), 6, SHA1(), 30).generate(int(time.time())).decode()


def test_staff_get_nowhere_until_they_have_a_second_factor(set_up, client):
    assert sign_in(client, "chief").redirect_chain[1][0] == SET_UP
    assert client.get("/audit/")["Location"] == SET_UP
    assert client.get("/api/v1/exclusions/").status_code == 403
    set_up(client)
    assert client.get("/audit/").status_code == 200
    client.post("/accounts/2fa/totp/deactivate/")
    assert client.get("/audit/")["Location"] == SET_UP


def test_the_first_sign_in_asks_for_the_password_once_and_an_old_session_is_asked_again(set_up, client, settings):
    assert sign_in(client, "chief").redirect_chain[-1][0] == SET_UP
    set_up(client)
    assert client.get("/accounts/2fa/recovery-codes/").status_code == 200
    settings.ACCOUNT_REAUTHENTICATION_TIMEOUT = 0
    assert "reauthenticate" in client.get("/accounts/2fa/totp/deactivate/")["Location"]


def test_signing_in_then_takes_a_code_which_works_once(set_up, client):
    sign_in(client, "chief")
    right = code(set_up(client))
    for given, admitted in [(f"{(int(right) + 1) % 10**6:06}", False), (right, True), (right, False)]:
        sign_in(other := Client(), "chief")
        other.post("/accounts/2fa/authenticate/", {"code": given})
        assert (other.get("/audit/").status_code == 200) == admitted


def test_a_session_that_gave_only_the_password_does_not_ride_on_another(set_up, client):
    sign_in(early := Client(), "chief")
    sign_in(client, "chief")
    set_up(client)
    assert "/accounts/login/" in early.get("/accounts/2fa/recovery-codes/")["Location"]
    assert not signed_in(early)


def test_the_secret_is_not_in_the_database(set_up, client):
    sign_in(client, "chief")
    secret = set_up(client)
    stored = [*Authenticator.objects.values_list("data"), *(one.get_decoded() for one in Session.objects.all())]
    assert secret not in str(stored)


def test_the_operator_can_remove_a_lost_second_factor(set_up, client):
    sign_in(client, "chief")
    set_up(client)
    call_command("reset_second_factor", "chief", stdout=io.StringIO())
    assert sign_in(Client(), "chief").redirect_chain[1][0] == SET_UP
    with pytest.raises(CommandError, match="has no second factor"):
        call_command("reset_second_factor", "chief")


def test_init_names_every_fault_and_runs_once(blank, monkeypatch):
    monkeypatch.setenv("LIKEVEKT_PASSWORD", "short")
    with pytest.raises(CommandError, match=r"(?s)--code.*--email.*password"):
        init(code="10X1001A1001A38Z", email="")
    assert not Installation.objects.exists()
    monkeypatch.setenv("LIKEVEKT_PASSWORD", PASSWORD)
    init()
    with pytest.raises(CommandError, match="already"):
        init()
