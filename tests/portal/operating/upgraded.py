"""What must hold of release 1's sandbox once it is restored. Runs inside it, through `likevekt shell`."""

import csv
import hashlib
import io
import json
from datetime import date
from functools import cache

from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.urls import reverse
from django_scopes import scopes_disabled

from markets.documents.models import Message
from portal.access import actors_of
from portal.accounts import tokens
from portal.calendar import clock
from portal.models import Job, User
from portal.rules.markettime import Week
from settlement.models import Run
from tests.outside import SHARED

RELEASE = SHARED / "releases/1"
DAY, FINAL_WEEK = "2026-12-27", Week.parse("2026-W50")
REPORT = "day start zone product direction kind quantity price factor amount article party"
BIDS = "id product direction start mw price accepted_mw"
HOST = {"Host": "localhost"}


@cache
def api(user):
    token = tokens.create(name="test", by=actors_of(User.objects.get(username=user))[0], at=clock.now())
    return Client(headers=HOST | {"Authorization": f"Token {token}"})


def get(user, route):
    response = api(user).get(route if "/api/" in route else f"/api/v1/{route}")
    assert response.status_code in (200, 204), f"{route} for {user}: {response.status_code} {response.getvalue()[:300]}"
    return response


def listed(user, route):
    rows = []
    while route:
        page = get(user, route).json()
        rows, route = rows + page["results"], page["next"]
    return rows


def digest(rows, columns):
    lines = sorted(",".join(str(row[name]) for name in columns.split()) for row in rows)
    return {"rows": len(lines), "sha256": hashlib.sha256("\n".join(lines).encode()).hexdigest()}


def stored_list(name):
    match name.split():
        case ["invoices"]:
            return digest(listed("staff", "invoices/"), "number week net")
        case ["transfers"]:
            return digest(listed("fjellkraft", "transfers/"), "id status")
        case [user, "bids"]:
            return digest(listed(user, f"bids/?day={DAY}"), BIDS)
        case [user, week]:
            text = get(user, f"settlement/weeks/{week}.csv").getvalue().decode("utf-8-sig")
            return digest(csv.DictReader(io.StringIO(text)), REPORT)


def the_lists_are_as_they_were(*names):
    expected = json.loads((RELEASE / f"{connection.vendor}.expected.json").read_text())
    for name in names or expected:
        assert stored_list(name) == expected[name], name


def _reader(route):
    """Who has something to read there, and the id of one such row."""
    if "/fcr/" in route:
        return "norrsken", None
    if "/documents/" in route:
        with scopes_disabled():
            return "fjellkraft", Message.objects.filter(party__code="9999909919920", kind=Message.Kind.ORDER).last().pk
    if "/transfers/" in route:
        return "fjellkraft", listed("fjellkraft", "transfers/")[0]["url"].split("/")[-2]
    if "/esett/" in route:
        return "staff", listed("staff", "settlement/esett/")[0]["url"].split("/")[-1].removesuffix(".csv")
    if "/invoices/" in route:
        return "staff", listed("staff", "invoices/")[0]["pdf"].split("/")[-1].removesuffix(".pdf")
    if "FCR-" in route:
        return "staff-se", None
    return "staff" if any(
        part in route for part in ("/auctions/", "/exclusions/", "/metrics/", "/tso/")
    ) else "fjellkraft", None


def every_route_answers():
    old, new = json.loads((RELEASE / "openapi.json").read_text()), get("staff", "/api/schema/?format=json").json()
    bid = next(bid for bid in listed("fjellkraft", f"bids/?day={DAY}") if bid["market"] == "capacity")
    values = {"day": DAY, "week": FINAL_WEEK, "product": "mFRR", "kind": "N", "ref": bid["id"]}
    queries = {"day": DAY, "zone": "NO2", "month": "2026-12"}
    for route, methods in old["paths"].items():
        for method, operation in methods.items():
            assert _parameters(operation) <= _parameters(new["paths"][route][method]), f"{method} {route}"
        if "get" in methods:
            user, pk = _reader(route)
            query = "&".join(
                f"{name}={queries[name]}"
                for name, place in _parameters(methods["get"])
                if place == "query" and name in queries
            )
            get(user, f"{route.format(**values, id=pk)}?{query}")
    for name, schema in old["components"]["schemas"].items():
        lost = schema.get("properties", {}).keys() - new["components"]["schemas"][name].get("properties", {}).keys()
        assert not lost, f"{name} has lost {lost}"


def _parameters(operation):
    return {(one["name"], one["in"]) for one in operation.get("parameters", [])}


def audit():
    call_command("audit", str(FINAL_WEEK), stdout=(said := io.StringIO()))
    return said.getvalue()


def only_staff_bring_in_the_new_rules():
    final = Run.objects.filter(day__in=FINAL_WEEK.days)
    before = final.count()
    moved = api("staff").post("/api/v1/sandbox/clock/", {"to": "2026-12-29T02:00+01:00"}, "application/json")
    assert moved.status_code == 200
    assert not list(Job.objects.filter(failures__gt=0).values_list("duty", "key", "error"))
    assert Run.objects.filter(day=date(2026, 12, 28)).exists()
    assert final.count() == before

    said = audit()
    assert "has no fault, but the rules have changed" in said, said
    assert "the day would move by EUR" in said
    staff = Client(headers=HOST)
    staff.force_login(User.objects.get(username="staff"))
    for day in FINAL_WEEK.days:
        staff.post(reverse("settle-now", args=[day]))
    staff.post(reverse("tso-settle", args=[FINAL_WEEK]))
    assert final.filter(status=Run.Status.CORRECTION).exists()
    assert "holds to the cent" in audit()
    the_lists_are_as_they_were(f"staff {FINAL_WEEK}", f"staff-se {FINAL_WEEK}", "invoices")
