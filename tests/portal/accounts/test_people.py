from datetime import timedelta

import pytest
from django.test import Client

from portal.accounts.models import Invitation
from portal.models import Mail, Membership, Notice, Role, User
from sandbox import parties
from tests.portal.accounts.people import link_in_mailbox, newcomer, sign_up, signed_in


def invite(world, email, roles=("trader",), by="fjellkraft"):
    response = world.browser(by).post("/organisation/invite/", {"email": email, "roles": roles})
    assert response.status_code == 302
    return link_in_mailbox(Client(), email)


def person(name):
    return f"/organisation/people/{User.objects.get(username=name).pk}/"


def test_an_invited_stranger_signs_up_and_joins_with_no_second_mail(world, client):
    link = invite(world, "Robot@example.org")
    assert link.split("/")[2] not in str(list(Invitation.objects.values()))
    assert "Create an account" in client.get(link).text
    assert "Accept the invitation" in sign_up(client, "robot", onward=link).text
    client.post(link)
    assert (world.party("robot"), world.actor("robot").roles) == (world.party("fjellkraft"), {Role.TRADER})
    assert client.post(link).status_code == 400


def test_an_invitation_confirms_no_other_address_and_admits_nobody_else(world, client):
    link = invite(world, "robot@example.org")
    client.get(link)
    sign_up(client, "other", onward=link)
    assert not signed_in(client)
    assert world.browser("elvekraft").post(link).status_code == 400
    assert Membership.objects.filter(party=world.party("fjellkraft")).count() == 1


def test_a_replaced_withdrawn_or_expired_invitation_is_dead(world, client):
    replaced, current = invite(world, "a@example.org"), invite(world, "a@example.org")
    assert [client.get(link).status_code for link in (replaced, current)] == [400, 200]
    withdraw = f"/organisation/invitations/{Invitation.objects.get().pk}/withdraw/"
    assert world.browser("elvekraft").post(withdraw).status_code == 404
    world.browser("fjellkraft").post(withdraw)
    assert client.get(current).status_code == 400
    late = invite(world, "b@example.org")
    assert Invitation.objects.get().expires == world.now + timedelta(days=14)
    Invitation.objects.update(expires=world.now)
    assert "has expired" in client.get(late).text


def test_one_person_has_other_roles_in_each_organisation(world):
    client = newcomer("both")
    client.post(invite(world, "both@example.org", ["admin"]))
    client.post(invite(world, "both@example.org", ["viewer"], by="elvekraft"))
    assert client.get("/organisation/invite/").status_code == 403
    client.post("/act-for/", {"party": world.party("fjellkraft").pk})
    assert client.get("/organisation/invite/").status_code == 200


@pytest.mark.parametrize(
    ("admin", "lesser", "foreign"), [("fjellkraft", "viewer", "market"), ("staff", "market", "admin")]
)
def test_the_last_admin_stays_and_roles_keep_to_their_side(world, admin, lesser, foreign):
    client, held = world.browser(admin), world.actor(admin).roles
    parties.add_user("second", world.party(admin), [lesser])
    assert "last admin" in client.post(person(admin), {"roles": [lesser]}).text
    assert "last admin" in client.post(person(admin) + "remove/").text
    assert world.actor(admin).roles == held
    assert client.post(person("second"), {"roles": [foreign]}).status_code == 400
    assert client.post(person("elvekraft") + "remove/").status_code == 404
    assert world.browser("second").post(person("second"), {"roles": list(held)}).status_code == 403
    client.post(person("second"), {"roles": list(held)})
    client.post(person(admin) + "remove/")
    assert {member.user.username for member in world.party("second").memberships.all()} == {"second"}


def test_a_removed_person_loses_pages_and_tokens_for_good(world):
    party = world.party("fjellkraft")
    user = parties.add_user("leaver", party, [Role.TRADER])
    browser, api = world.browser("leaver"), world.api("leaver")
    assert api.get("/api/v1/sandbox/clock/").status_code == 200
    world.browser("fjellkraft").post(person("leaver") + "remove/")
    assert browser.get("/organisation/").status_code == 302
    Membership.objects.create(user=user, party=party, role=Role.TRADER)
    assert api.get("/api/v1/sandbox/clock/").status_code == 401


def test_the_tso_hears_of_a_new_name_and_the_code_stays(world):
    fields = {"name": "Fjell\nBcc: x@example.org", "address": "Damveien 1", "code": "123"}
    for _ in range(2):
        world.browser("fjellkraft").post("/organisation/change/", fields)
    party = world.party("fjellkraft")
    assert (party.address, party.code) == ("Damveien 1", "9999909919920")
    assert Notice.objects.filter(party=party.tso).count() == 1
    assert "\n" not in Mail.objects.get().subject


@pytest.mark.parametrize(("step", "form"), [("remove/", {}), ("", {"roles": ["trader"]})])
def test_invitations_lapse_when_their_sender_is_no_longer_an_admin(world, client, step, form):
    parties.add_user("leaver", world.party("fjellkraft"), [Role.ADMIN])
    theirs, ours = invite(world, "a@example.org", ["admin"], by="leaver"), invite(world, "b@example.org")
    assert world.browser("fjellkraft").post(person("leaver") + step, form).status_code == 302
    assert [client.get(link).status_code for link in (theirs, ours)] == [400, 200]
