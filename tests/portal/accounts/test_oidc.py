"""Staff's sign-in against an identity provider that the test runs on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from allauth.account.models import EmailAddress
from allauth.socialaccount.models import SocialAccount
from django.test import Client

from portal.models import User
from tests.portal.accounts.people import PASSWORD


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        base = f"http://127.0.0.1:{self.server.server_port}"
        endpoints = {f"{name}_endpoint": f"{base}/{name}" for name in ("authorization", "token", "userinfo")}
        address = urlsplit(self.path)
        if address.path == "/authorization":  # its sign-in page is on another host
            self.send_on(f"http://localhost:{self.server.server_port}/sign-in?{address.query}")
        elif address.path == "/sign-in":
            asked = parse_qs(address.query)
            self.send_on(f"{asked['redirect_uri'][0]}?code=once&state={asked['state'][0]}")
        else:
            self.answer(self.server.claims if self.path == "/userinfo" else {"issuer": base, **endpoints})

    def send_on(self, location):
        self.send_response(302)
        self.send_header("Location", location)
        self.end_headers()

    def do_POST(self):
        self.server.asked = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.answer({"access_token": "granted", "token_type": "Bearer"})

    def answer(self, body):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *args):
        pass


@pytest.fixture
def provider(request, settings):
    request.getfixturevalue("live_world" if "page" in request.fixturenames else "world")
    for user in User.objects.all():
        email = f"{user.username}@tso.example"
        EmailAddress.objects.update_or_create(user=user, defaults={"email": email, "verified": True, "primary": True})
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        options = settings.OIDC_CLIENT["settings"] | {"server_url": f"http://127.0.0.1:{server.server_port}"}
        client = settings.OIDC_CLIENT | {"client_id": "portal", "secret": "shared", "settings": options}
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [client]}}
        yield server
        server.shutdown()


def sign_in(provider, **claims):
    """The user who is signed in afterwards, if any."""
    provider.claims = claims
    browser = Client()
    assert "/accounts/oidc/staff/login/" in browser.get("/accounts/login/").text
    state = parse_qs(urlsplit(browser.post("/accounts/oidc/staff/login/")["Location"]).query)["state"][0]
    browser.get("/accounts/oidc/staff/login/callback/", {"code": "once", "state": state})
    return User.objects.filter(pk=browser.session.get("_auth_user_id")).values_list("username", flat=True).first()


def test_staff_are_found_by_a_confirmed_address_and_then_by_the_providers_id(provider):
    assert sign_in(provider, sub="1", email="staff@tso.example", email_verified=True) == "staff"
    assert provider.asked["code_verifier"]
    assert sign_in(provider, sub="1", email="renamed@tso.example", email_verified=True) == "staff"
    assert sign_in(provider, sub="2", email="staff@tso.example", email_verified=True) is None


@pytest.mark.parametrize(("name", "confirmed"), [("staff", False), ("fjellkraft", True), ("stranger", True)])
def test_nobody_else_gets_in_or_gets_an_account(provider, name, confirmed):
    people = User.objects.count()
    assert sign_in(provider, sub="1", email=f"{name}@tso.example", email_verified=confirmed) is None
    assert User.objects.count() == people


def link(provider, browser, **claims):
    provider.claims = claims
    browser.post("/accounts/reauthenticate/", {"password": PASSWORD})
    onward = browser.post("/accounts/oidc/staff/login/?process=connect")["Location"]
    state = parse_qs(urlsplit(onward).query)["state"][0]
    return browser.get("/accounts/oidc/staff/login/callback/", {"code": "once", "state": state}, follow=True).text


def with_password(name):
    user = User.objects.get(username=name)
    user.set_password(PASSWORD)
    user.save()
    (browser := Client()).force_login(user)
    return browser


def test_where_the_provider_confirms_no_address_a_signed_in_person_links_the_account(provider):
    claims, browser = {"sub": "1", "email": "another@tso.example"}, with_password("staff")
    assert "Link my account" in browser.get("/accounts/3rdparty/").text
    assert "You can sign in as" in link(provider, browser, **claims)
    assert sign_in(provider, **claims) == "staff"
    assert sign_in(provider, sub="2", email="staff@tso.example") is None
    assert not EmailAddress.objects.filter(email=claims["email"]).exists()
    browser.post("/accounts/3rdparty/", {"account": SocialAccount.objects.get().pk})
    assert sign_in(provider, **claims) is None
    log = browser.get("/audit/").text
    assert "staff linked an account" in log and "staff removed the link" in log


def test_neither_a_participant_nor_a_stranger_can_link_an_account(provider):
    for browser in (with_password("fjellkraft"), Client()):
        assert "Only staff" in link(provider, browser, sub="1", email="staff@tso.example", email_verified=True)
    assert not SocialAccount.objects.exists()


@pytest.mark.browser
def test_a_browser_follows_the_provider_to_a_sign_in_page_on_another_host(provider, page):
    provider.claims = {"sub": "1", "email": "staff@tso.example", "email_verified": True}
    page.goto("/accounts/oidc/staff/login/")
    page.get_by_role("button", name="Continue").click()
    page.get_by_role("button", name="Sign out staff").wait_for()
    assert "form-action 'self'" in page.goto("/").headers["content-security-policy"]


def test_behind_a_proxy_the_provider_is_asked_to_return_to_the_public_address(provider, settings):
    settings.PRODUCTION, settings.SITE_URL = True, "https://likevekt.example"
    settings.ALLOWED_HOSTS = ["127.0.0.1", "likevekt.example"]
    answer = Client().post("/accounts/oidc/staff/login/", secure=True, headers={"Host": "127.0.0.1:8000"})
    asked = parse_qs(urlsplit(answer["Location"]).query)
    assert asked["redirect_uri"] == ["https://likevekt.example/accounts/oidc/staff/login/callback/"]


def test_without_a_provider_there_is_no_such_way_in(world):
    assert "/oidc/" not in Client().get("/accounts/login/").text
    assert Client().post("/accounts/oidc/staff/login/").status_code == 404
