"""Walks every route, so that a new page cannot forget who may open it."""

import io
import re

import pytest
from django.core.management import call_command
from django.test import Client
from django.urls import URLResolver, get_resolver

from portal.access import EVERYONE, PARTICIPANTS, STAFF

SAMPLES = {"int": "999999", "day": "2026-11-04", "week": "2026-W45", "uuid": "00000000-0000-4000-8000-000000000000"}


def walk(patterns, prefix=""):
    for pattern in patterns:
        route = prefix + str(pattern.pattern)
        if isinstance(pattern, URLResolver):
            if route != "accounts/":  # allauth's, which guard themselves
                yield from walk(pattern.url_patterns, route)
        else:
            view = pattern.callback
            roles = getattr(view, "roles", getattr(getattr(view, "cls", None), "roles", ()))
            yield "/" + re.sub(r"<(?:(\w+):)?\w+>", lambda match: SAMPLES.get(match[1], "mFRR"), route), roles


ROUTES = list(walk(get_resolver().url_patterns))


def test_every_route_names_its_roles_or_says_that_it_is_public():
    assert [path for path, roles in ROUTES if roles is not None and not (roles and set(roles) <= EVERYONE)] == []


def test_only_the_schema_and_public_data_are_api_routes_without_a_login():
    public = [path for path, roles in ROUTES if roles is None and path.startswith("/api/")]
    assert [path for path in public if not path.startswith("/api/v1/public/")] == ["/api/schema/"]


def test_a_stranger_gets_public_pages_only(world):
    client = Client()
    for path, roles in ROUTES:
        for response in (client.get(path), client.post(path)):
            if roles is not None:
                assert response.status_code == 401 or "/accounts/login/" in response.get("Location", ""), path


@pytest.mark.parametrize(("user", "held"), [("fjellkraft", PARTICIPANTS), ("staff", STAFF)])
@pytest.mark.slow
def test_no_route_fails_or_lets_the_wrong_side_in(world, user, held):
    """A query without a scope, like any other fault, raises here."""
    client = world.browser(user)
    for path, roles in ROUTES:
        for response in (client.get(path), client.post(path)):
            if roles is not None and not held & set(roles):
                assert response.status_code == 403, path


def test_the_api_description_is_complete(world):
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=(schema := io.StringIO()))
    assert "/api/v1/imports/{kind}/" in schema.getvalue()


def test_the_migrations_match_the_models(db):
    call_command("makemigrations", "--check", "--dry-run", stdout=(output := io.StringIO()))
    assert "No changes" in output.getvalue()
