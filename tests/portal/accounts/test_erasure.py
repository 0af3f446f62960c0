"""Erasing a person leaves nothing of them in the account's tables, and the audit log still verifies."""

import io
import re

import pytest
from allauth.account.models import EmailAddress
from django.apps import apps
from django.core.management import CommandError, call_command

from portal.accounts import people
from portal.history import seals
from portal.models import AuditEntry, Mail, User
from sandbox import parties
from tests.capacity_tables import bid, bids

NAME, ADDRESS = "leaver", "leaver@sandbox.example"


def run(*arguments):
    call_command(*arguments, stdout=(output := io.StringIO()))
    return output.getvalue()


def tables_naming(text):
    return [model.__name__ for model in apps.get_models() if text in str(list(model._base_manager.values_list()))]


def joined(world, name):
    people.invite(email=ADDRESS, roles=["trader"], by=world.actor("fjellkraft"), at=world.now)
    key = re.search(r"/invitations/(.+)/", Mail.objects.get(to=ADDRESS).body)[1]
    user = parties.add_user(name, world.party("fjellkraft"), ["viewer"])
    EmailAddress.objects.create(user=user, email=ADDRESS, verified=True)
    people.accept(key=key, user=user, at=world.now)
    return user


@pytest.fixture
def leaver(world):
    """Invited by Fjellkraft, signed in, and with a bid in their name. The log is sealed."""
    user = joined(world, NAME)
    world.store(NAME, "capacity-bids", bids(bid("a", 30, 4)))
    seals.seal("", world.now)
    return user


def test_the_name_and_the_access_go_while_the_bid_and_an_earlier_seal_stay(world, leaver):
    browser, api, seal = world.browser(NAME), world.api(NAME), run("check_log").split()[-1]
    named = tables_naming(NAME)
    assert {"User", "AuditEntry", "Notice", "Mail", "EmailAddress"} <= set(named)
    assert "Nothing was changed" in run("erase_person", NAME) and tables_naming(NAME) == named
    assert "sessions: 1" in run("erase_person", NAME, "--yes")
    assert tables_naming(NAME) == []
    assert (browser.get("/audit/").status_code, api.get("/api/v1/bids/?day=2026-11-04").status_code) == (302, 401)
    assert world.api("fjellkraft").get("/api/v1/bids/?day=2026-11-04").json()["results"]
    assert f"erased #{leaver.pk} joined as trader" in world.browser("fjellkraft").get("/audit/").text
    assert run("check_log", "--seal", seal)


def test_an_erased_entry_can_still_not_be_changed(leaver):
    run("erase_person", NAME, "--yes")
    entry = AuditEntry.objects.get(code="person.joined")
    AuditEntry.objects.filter(pk=entry.pk).update(data=entry.data | {"roles": "admin"})
    with pytest.raises(CommandError, match=f"Entry {entry.pk} was changed"):
        run("check_log")


def test_erasing_does_not_hide_an_earlier_change(leaver):
    AuditEntry.objects.filter(code="person.joined").update(data={"user": NAME, "roles": "admin"})
    with pytest.raises(CommandError, match="was changed"):
        run("erase_person", NAME, "--yes")
    assert User.objects.filter(username=NAME).exists()


def test_the_last_admin_is_erased_only_on_purpose(world):
    with pytest.raises(CommandError, match="last admin of Fjellkraft"):
        run("erase_person", "fjellkraft", "--yes")
    assert "is now called" in run("erase_person", "fjellkraft", "--yes", "--last-admin")


def test_a_name_that_is_too_long_for_a_subject_goes_too(world):
    joined(world, name := "long" * 35)
    run("erase_person", name, "--yes")
    assert tables_naming(name) == []


def test_an_earlier_address_that_is_now_another_persons_is_left_alone(leaver):
    with pytest.raises(CommandError, match="another account"):
        run("erase_person", NAME, "--yes", "--email", User.objects.get(username="fjellkraft").email.upper())
