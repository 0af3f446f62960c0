"""Visitors, as the account tests need them."""

import re

from django.test import Client

PASSWORD = "a long walk by the fjord"


def link_in_mailbox(client, to=""):
    """The first link of the newest mail."""
    page = client.get("/sandbox/mailbox/", {"to": to}).text
    return re.search(r'class="box letter".*?<a href="([^"]+)"', page, re.DOTALL)[1]


def sign_up(client, name, onward="", email=None):
    fields = {"username": name, "email": email or f"{name}@example.org", "password1": PASSWORD, "password2": PASSWORD}
    return client.post("/accounts/signup/", fields | {"next": onward}, follow=True)


def newcomer(name):
    """Signed in, with a confirmed address."""
    client = Client()
    sign_up(client, name)
    client.post(link_in_mailbox(client))
    return client


def sign_in(client, name, password=PASSWORD, **extra):
    return client.post("/accounts/login/", {"login": name, "password": password}, follow=True, **extra)


def signed_in(client):
    return "_auth_user_id" in client.session
