"""An empty sandbox, driven as its users drive it."""

import csv
import io
from datetime import UTC, datetime

from django.test import Client
from django_scopes import scopes_disabled

from portal.access import actors_of
from portal.accounts import tokens
from portal.calendar import clock
from portal.models import Job, User
from portal.rules.markettime import LEGAL
from sandbox import creation, mover

# A Monday. The gate for Wednesday 2026-11-04 closes on Tuesday at 07:30.
START = "2026-11-02T09:00"


def instant(text):
    """Legal time, unless the text has an offset."""
    parsed = datetime.fromisoformat(text)
    return (parsed if parsed.tzinfo else parsed.replace(tzinfo=LEGAL)).astimezone(UTC)


class World:
    def __init__(self, start=START):
        with scopes_disabled():
            creation.create_empty(at=instant(start))

    @property
    def now(self):
        return clock.now()

    def actor(self, username):
        return actors_of(User.objects.get(username=username))[0]

    def party(self, username):
        return self.actor(username).party

    def browser(self, username):
        """Django's test client, signed in."""
        client = Client()
        client.force_login(User.objects.get(username=username))
        return client

    def api(self, username):
        token = tokens.create(name="test", by=self.actor(username), at=self.now)
        return Client(headers={"Authorization": f"Token {token}"})

    def send(self, username, kind, table):
        """Posts a CSV table, which may be indented."""
        body = "\n".join(line.strip() for line in table.strip().splitlines())
        return self.api(username).post(f"/api/v1/imports/{kind}/", body, content_type="text/csv")

    def store(self, username, kind, table):
        response = self.send(username, kind, table)
        assert response.status_code == 201, response.json()
        return response.json()

    def refused(self, username, kind, table):
        response = self.send(username, kind, table)
        assert response.status_code == 400, response.json()
        return response.json()["errors"]

    def move(self, to):
        mover.move(instant(to))
        assert not list(Job.objects.filter(failures__gt=0, state="open").values_list("duty", "key", "error"))

    def report(self, username, week="2026-W45"):
        """The weekly report's lines."""
        response = self.api(username).get(f"/api/v1/settlement/weeks/{week}.csv")
        assert response.status_code == 200
        return list(csv.DictReader(io.StringIO(response.getvalue().decode())))
