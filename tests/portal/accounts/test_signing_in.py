from django.test import Client

from portal.accounts.models import Cached
from portal.mail import services
from portal.models import Installation, Mail, User
from tests.portal.accounts.people import link_in_mailbox, newcomer, sign_in, sign_up, signed_in


def test_a_stranger_is_signed_in_only_once_the_address_is_confirmed(world, client):
    assert "/accounts/signup/" in client.get("/").text
    assert "Open the mailbox" in sign_up(client, "nykraft").text
    assert not signed_in(client)
    sign_in(other := Client(), "nykraft")
    assert not signed_in(other)
    client.post(link_in_mailbox(client))
    assert signed_in(client)
    sign_in(other, "nykraft@example.org")
    assert signed_in(other)


def test_signing_up_with_a_known_address_reveals_nothing_and_creates_nobody(world, client):
    newcomer("nykraft")
    assert "Check your mail" in sign_up(client, "other", email="nykraft@example.org").text
    assert not User.objects.filter(username="other").exists()


def test_a_forgotten_password_is_replaced_through_a_link_that_works_once(world, client):
    newcomer("nykraft")
    client.post("/accounts/password/reset/", {"email": "nykraft@example.org"})
    link, new = link_in_mailbox(client), "another walk by the lake"
    client.post(client.get(link)["Location"], {"password1": new, "password2": new})
    sign_in(client, "nykraft")
    assert not signed_in(client)
    sign_in(client, "nykraft", new)
    assert signed_in(client)
    assert "password1" not in Client().get(link, follow=True).text


def test_links_in_mail_start_with_the_configured_address(world, client, settings):
    settings.SITE_URL = "https://portal.example.org"
    sign_up(client, "nykraft")
    body = Mail.objects.get(to="nykraft@example.org").body
    assert "https://portal.example.org/accounts/confirm-email/" in body
    assert "testserver" not in body


def test_five_wrong_passwords_lock_the_name_for_every_process(world, client):
    newcomer("nykraft")
    for _ in range(5):
        sign_in(client, "nykraft", "wrong")
    assert "Too many failed" in sign_in(client, "nykraft", headers={"Host": "localhost"}).text
    assert not signed_in(client)
    Cached.objects.all().delete()  # the count is in the database, and nowhere else
    sign_in(client, "nykraft")
    assert signed_in(client)


def test_the_mailbox_shows_one_address_and_keeps_text_as_text(world, client):
    Mail.objects.create(to="a@example.org", subject="For A", body="<b>bold</b> https://elsewhere.example/x")
    Mail.objects.create(to="b@example.org", subject="For B", body="")
    page = client.get("/sandbox/mailbox/?to=A@example.org").text
    assert "&lt;b&gt;bold&lt;/b&gt; https://elsewhere.example/x" in page
    assert "For B" not in page


def test_the_mailbox_follows_links_written_before_the_port_was_known(world, client, settings):
    settings.SITE_URL = "http://127.0.0.1:8123"
    Mail.objects.create(to="a@example.org", subject="Old", body="Open\nhttp://127.0.0.1:8000/agents/")
    assert link_in_mailbox(client, "a@example.org") == "/agents/"


def test_a_real_installation_has_no_mailbox(world, client):
    Installation.objects.update(sandbox=False, market_time=None)
    assert "mailbox" not in sign_up(client, "nykraft").text.lower()
    assert client.get("/sandbox/mailbox/?to=nykraft@example.org").status_code == 404


def test_a_real_installation_keeps_no_link_once_it_is_sent(world, client, mailoutbox):
    Installation.objects.update(sandbox=False, market_time=None)
    sign_up(client, "nykraft")
    services.send("", world.now)
    assert "/accounts/confirm-email/" in mailoutbox[0].body
    assert Mail.objects.get().body == ""


def test_behind_a_proxy_each_visitor_has_a_count_of_their_own(world, client, settings):
    settings.ALLAUTH_TRUSTED_PROXY_COUNT = 1

    def throttled(name, address):
        fields = {"login": name, "password": "wrong"}
        return "Too many" in client.post("/accounts/login/", fields, headers={"X-Forwarded-For": address}).text

    assert [throttled(f"name{n}", "192.0.2.1") for n in range(11)] == [False] * 10 + [True]
    assert not throttled("another", "192.0.2.2")
