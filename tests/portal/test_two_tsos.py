"""Each TSO runs its own markets, and its staff see its own parties."""

import pytest
from django.core.management import CommandError, call_command
from django.urls import resolve

from portal.access import reach_of
from portal.models import Role
from portal.rules.tsos import NORWAY, SWEDEN
from sandbox import parties
from tests.portal.test_routes import ROUTES


def belongs_to(path, country):
    return country in reach_of(resolve(path)).countries


def test_fcr_is_swedens_alone_and_the_other_markets_are_norways():
    closed = [path for path, roles in ROUTES if roles is not None]
    swedish = [path for path in closed if "/fcr/" in path or "/FCR-" in path]
    norwegian = [path for path in closed if any(f"/{name}/" in path for name in ("capacity", "activation", "mfrr-d"))]
    assert swedish and [path for path in swedish if belongs_to(path, NORWAY) or not belongs_to(path, SWEDEN)] == []
    shared = [path for path in norwegian if "/inquiries/" in path or "/alarms/" in path]  # each TSO sees its own
    assert len(shared) == 5 and [path for path in norwegian if belongs_to(path, SWEDEN)] == shared


@pytest.fixture
def both(world):
    parties.add_swedish_tso()
    parties.add_user("norrsken", parties.add_swedish_provider("Norrsken Demo AB", parties.gln(7001)), [Role.ADMIN])
    return world


@pytest.mark.parametrize(("user", "country"), [("staff-se", SWEDEN), ("norrsken", SWEDEN), ("staff", NORWAY)])
@pytest.mark.slow
def test_the_other_tsos_routes_are_closed_and_no_shared_one_fails(both, user, country):
    client = both.browser(user)
    for path, roles in ROUTES:
        if roles is not None and (country == SWEDEN or not belongs_to(path, country)):
            statuses = {client.get(path).status_code, client.post(path).status_code}
            assert belongs_to(path, country) or statuses == {403}, path


def test_swedish_staff_cannot_load_norways_tables(both):
    response = both.send("staff-se", "demand", "product,zone,direction,start,end,mw")
    assert response.status_code == 403
    assert "other TSO" in response.content.decode()


def test_a_party_is_excluded_only_by_its_own_tso_and_from_its_own_markets(both):
    def exclude(staff, user, product):
        body = {"party": both.party(user).code, "product": product, "market": "capacity", "reason": "Failed"}
        return both.api(staff).post("/api/v1/exclusions/", body, content_type="application/json")

    assert exclude("staff", "norrsken", "FCR-N").status_code == 400
    assert exclude("staff", "fjellkraft", "FCR-N").status_code == 400
    assert exclude("staff-se", "fjellkraft", "mFRR").status_code == 400
    assert exclude("staff-se", "norrsken", "mFRR").status_code == 400
    assert exclude("staff-se", "norrsken", "FCR-N").json()["article"] == "FCR terms 1.1"


def test_init_adds_the_swedish_tso_once(world, monkeypatch):
    monkeypatch.setenv("LIKEVEKT_PASSWORD", "a long and unusual phrase")
    monkeypatch.setattr("portal.management.base.migrate", lambda: None)
    monkeypatch.setattr("portal.management.base.require_installation", lambda: None)
    options = {"tso": "Nät", "code": parties.gln(1), "user": "sv", "email": "sv@tso.example", "country": "SE"}
    call_command("init", **options)
    assert world.actor("sv").country == SWEDEN and not world.actor("sv").participants()
    with pytest.raises(CommandError, match="for that country already"):
        call_command("init", **options)
