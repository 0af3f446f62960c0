"""Tokens, scopes, the audit log, notices and the form of API errors."""

import re

import pytest
from django.test import Client
from django_scopes import ScopeError, scope

from markets.capacity.models import Bid
from portal.messaging import notices
from portal.models import AuditEntry, Mail, Membership, Token


def test_a_token_is_shown_once_stored_hashed_and_can_be_revoked(world):
    browser = world.browser("fjellkraft")
    secret = re.search(r"Token (lkv_\w+)", browser.post("/tokens/", {"name": "robot"}).text)[1]
    api = Client(headers={"Authorization": f"Token {secret}"})
    assert api.get("/api/v1/bids/").status_code == 200
    assert secret not in str(list(Token.objects.values())) + browser.get("/tokens/").text
    revoke = f"/tokens/{Token.objects.get().pk}/revoke/"
    assert world.browser("elvekraft").post(revoke).status_code == 404
    browser.post(revoke)
    assert api.get("/api/v1/bids/").status_code == 401


def test_a_token_ends_with_its_users_membership(world):
    api = world.api("fjellkraft")
    Membership.objects.filter(user__username="fjellkraft").delete()
    assert api.get("/api/v1/bids/").status_code == 401


def test_a_signed_in_browser_needs_its_csrf_token_on_the_api(world):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(world.actor("staff").user)
    assert browser.post("/api/v1/imports/demand/", "x", content_type="text/csv").status_code == 403


def test_a_query_that_names_no_party_raises(db):
    with scope(), pytest.raises(ScopeError):
        list(Bid.objects.all())


def test_the_audit_log_says_who_did_what_and_cannot_be_rewritten(world):
    world.api("fjellkraft")
    assert "Created the API token" in world.browser("fjellkraft").get("/audit/").text
    assert "Created the API token" not in world.browser("elvekraft").get("/audit/").text
    entry = AuditEntry.objects.get(code="token.created")
    assert (entry.user.username, entry.at) == ("fjellkraft", world.now)
    for change in (entry.save, entry.delete):
        with pytest.raises(TypeError):
            change()


def test_a_notice_is_new_once_and_its_words_cannot_add_a_mail_header(world):
    notices.notify(world.party("fjellkraft"), "About %(name)s", {"name": "<b>\nBcc: x@example.org"}, at=world.now)
    assert "\n" not in Mail.objects.get().subject
    browser = world.browser("fjellkraft")
    first = browser.get("/notices/").text
    assert ">new<" in first
    assert "About &lt;b&gt;" in first
    assert ">new<" not in browser.get("/notices/").text


@pytest.mark.parametrize(
    ("method", "url", "body", "status", "words"),
    [
        ("get", "/api/v1/bids/?day=tomorrow", None, 400, "day"),
        ("get", "/api/v1/bids/?day=9999-12-31", None, 400, "year"),
        ("post", "/api/v1/imports/nothing/", "a", 404, "capacity-bids"),
        ("post", "/api/v1/imports/demand/", "", 400, "empty"),
        ("post", "/api/v1/imports/demand/", "[1", 400, "not JSON"),
        ("post", "/api/v1/imports/capacity-bids/", "a", 403, "permission"),
        ("post", "/api/v1/sandbox/clock/", "[]", 400, "dictionary"),
        ("post", "/api/v1/sandbox/clock/", '{"to": "2026-01-01T00:00Z"}', 400, "forward"),
    ],
)
def test_api_errors_have_one_form_and_name_the_cause(world, method, url, body, status, words):
    response = getattr(world.api("staff"), method)(url, body, content_type="application/json")
    assert response.status_code == status
    assert words in response.json()["errors"][0]["message"]
