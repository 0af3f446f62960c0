"""Every role walks a full sandbox in which all that users typed is hostile text, marked with its owner."""

from datetime import timedelta
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from django.db import transaction
from django.test import Client
from django_scopes import scopes_disabled

from portal.access import actors_of
from portal.calendar import clock
from portal.models import Membership, Organisation, Role, User
from sandbox import creation, mover
from sandbox.models import Persona, Simulation
from sandbox.parties import TSO_CODE, add_provider, gln
from tests.portal.test_routes import ROUTES
from tests.security import awkward, marks
from tests.security.crawling import ELSEWHERE, Visitor, route_of
from tests.world import instant

pytestmark = pytest.mark.slow

# Pages with a number in their address that more than one participant may open.
SHARED = ("transfers/", "api/v1/transfers/", "settlement/runs/", "market/messages/")
# Rows that one party's action rightly writes for another.
TOLD = {"portal.Notice", "portal.AuditEntry"}
# All that a viewer, or a staff admin with no other role, may change.
OWN_AFFAIRS = ("portal.Token", "portal.AuditEntry", "portal.Notice", "portal.Membership", "accounts.")


def starting_points(within):
    plain = [path.replace("2026-W45", "2026-W44") for path, _ in ROUTES if "999999" not in path]
    plain = [f"{path}?day=2026-11-01" if path.startswith("/api/") else path for path in plain]
    pages = ["/", "/search/?q=zq", "/api/v1/bids/?day=2026-11-03", *plain]
    return [path for path in pages if path.startswith(within) and not path.startswith(ELSEWHERE)]


def visitor(user):
    client = Client(raise_request_exception=False)
    client.force_login(user)
    actor = actors_of(user)[0]
    own = actor.participants().values_list("pk", flat=True)
    return Visitor(user.username, client, {actor.party.pk, *own})


def with_one_role(party, role):
    user = User.objects.create(username=f"only-{role}")
    Membership.objects.create(user=user, party=party, role=role)
    return visitor(user)


def changes_by(who, forms):
    """The parties and tables that these submissions change. They are undone."""
    before = marks.rows_by_party()
    with transaction.atomic():
        for action, values in forms:
            with transaction.atomic():
                who.open(action, values)
        after = marks.rows_by_party()
        transaction.set_rollback(True)
    return {key for key in before.keys() | after.keys() if before.get(key) != after.get(key)}


def trespass(who, others):
    """Tries the pages and forms that only others were offered."""
    theirs = {(other.name, route_of(url)): url for other in others for url in other.pages if url not in who.pages}
    for (_, route), url in theirs.items():
        if ("<" in route or "party=" in url) and who.open(url)[0].status_code == 200:
            who.faults += [f"{who.name} opens {url}"] * ("<int:" in route and not route.startswith(SHARED))
    offered = dict(who.forms)
    forms = {
        (route_of(action), *values): (action, values)
        for other in others
        for action, values in other.forms
        if "<" in route_of(action) and action not in offered
    }
    changed = changes_by(who, forms.values())
    who.faults += [f"{who.name} changes {key}" for key in changed if key[0] not in who.may_see and key[1] not in TOLD]


def guess_numbers():
    """A provider that has nothing tries the first ids on every route, also those that no link led to."""
    who = with_one_role(add_provider("Nykommer Demo AS", gln(9999)), Role.ADMIN)
    guesses = [path.replace("999999", str(pk)) for path, _ in ROUTES if "999999" in path for pk in (1, 2, 3)]
    for url in guesses:
        if who.open(url)[0].status_code == 200 and not route_of(url).startswith(SHARED):
            who.faults.append(f"{who.name} opens {url}")
    changed = changes_by(who, [(url, {"reason": "x", "answer": "x"}) for url in guesses])
    return who.faults + [f"{who.name} changes {key}" for key in changed]


def fumble(who, done):
    """Sends each form, and each query, with awkward values in one field at a time."""
    queries = [(urlsplit(url).path, dict(parse_qsl(urlsplit(url).query)), False) for url in who.pages]
    for action, values, post in [*((*form, True) for form in who.forms), *queries]:
        for name in list(values)[:12]:
            if (route_of(action), name, post) not in done and name not in ("csrfmiddlewaretoken", "_export"):
                done.add((route_of(action), name, post))
                for value in awkward.values_for(route_of(action), name):
                    spoilt = values | {name: value}
                    with transaction.atomic():
                        who.open(action, spoilt) if post else who.open(f"{action}?{urlencode(spoilt)}")
                        transaction.set_rollback(True)


def walk(within):
    visitors = [visitor(persona.user) for persona in Persona.objects.order_by("pk")]
    stranger = Visitor("a stranger", Client(raise_request_exception=False), set())
    fumbled = set()
    for who in (*visitors, stranger):
        who.crawl(starting_points(within), within)
        fumble(who, fumbled)
    for who in visitors:
        trespass(who, [other for other in visitors if who.may_see.isdisjoint(other.may_see)])
    everyone = [*visitors, stranger]
    for name, party, role in (
        ("fjellkraft", Organisation.objects.get(code="9999909919920"), Role.VIEWER),
        ("staff", Organisation.objects.get(code=TSO_CODE), Role.STAFF_ADMIN),
    ):
        everyone.append(reader := with_one_role(party, role))
        forms = next(who.forms for who in visitors if who.name == name)
        changed = changes_by(
            reader, {(route_of(action), *values): (action, values) for action, values in forms}.values()
        )
        reader.faults += [f"{reader.name} changes {key}" for key in changed if not key[1].startswith(OWN_AFFAIRS)]
    routes = {route_of(url) for who in visitors for url in [*who.pages, *dict(who.forms)]}
    return [fault for who in everyone for fault in who.faults], routes


@pytest.mark.django_db
@scopes_disabled()
def test_nobody_reads_or_changes_anothers_data_and_text_stays_text(settings):
    settings.REQUESTS_PER_MINUTE = 10**6
    creation.create_full(opens_at=instant("2026-11-02T06:00"), history_days=1, seed=1)
    creation.catch_up(lambda text: None)
    with transaction.atomic():
        marks.mark_everything()
        faults, reached = walk("/")
        transaction.set_rollback(True)
    Simulation.objects.all().delete()  # so that the weeks until the first invoices pass quickly
    mover.move(clock.now() + timedelta(days=16))
    marks.mark_everything()
    later, invoices = walk(("/invoices/", "/api/v1/invoices/"))
    faults += later + guess_numbers()
    assert not faults, "\n".join(dict.fromkeys(faults))
    assert len(reached) > len(ROUTES) / 2
    assert "invoices/<int:pk>/" in invoices
