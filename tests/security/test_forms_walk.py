"""Every form that a full sandbox shows acts once and for its own organisation, and no button ends in a 403."""

import re
from collections import defaultdict, deque
from contextlib import contextmanager
from urllib.parse import urljoin, urlsplit

import pytest
from django.db import connection, transaction
from django.urls import resolve
from django_scopes import scopes_disabled
from lxml import html

from portal.access import STAFF, actors_of, may_ask, roles_of
from portal.accounts.models import Mandate, Right
from portal.models import Membership, Organisation, Role, User
from portal.rules.tsos import NORWAY
from sandbox import creation
from sandbox.models import Persona
from sandbox.parties import add_provider, gln
from tests.portal.once.sending import form_on
from tests.security.crawling import ELSEWHERE, route_of
from tests.security.test_walk import visitor
from tests.world import instant

pytestmark = pytest.mark.slow

DOWNLOAD = re.compile(r"export=|\.\w+(\?|$)|/template/")
SAMPLES = {"checkbox": "on", "date": "2026-11-04", "datetime-local": "2026-11-04T10:00", "email": "new@example.org"}


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def filled_in(form):
    values = dict(form.form_values())
    for control in form.xpath(".//input[@name] | .//textarea[@name] | .//select[@name]"):
        if not values.get(control.name) and control.get("type") not in ("hidden", "file") and form.get("id") != "grid":
            offered = [value for value in control.xpath("option/@value | @value") if value]
            values[control.name] = offered[0] if offered else SAMPLES.get(control.get("type"), "1")
    return values


def buttons(url, page):
    """Where each button that posts goes, its name, and what it sends."""
    for button in page.xpath("//main//button[not(@type='button' or @disabled)]"):
        owner = page.xpath("//form[@id=$id]", id=button.get("form", "")) or button.xpath("ancestor::form")
        if owner and owner[0].method == "POST":
            action = urljoin(url, button.get("formaction") or owner[0].get("action", "")).partition("#")[0]
            pressed = {button.get("name"): button.get("value", "")} if button.get("name") else {}
            if not action.startswith(ELSEWHERE):
                yield action, button.get("name"), filled_in(owner[0]) | pressed


def browse(who, actor, seen, faults):
    """Follows links from the home page, and gives each kind of button. `seen` is shared by those with equal rights."""
    queue, opened = deque([("/", "/")]), {""}
    while queue:
        source, url = queue.popleft()
        response = who.client.get(url)
        faults += [f"{who.name}: {source} links to {url}: {response.status_code}"] * (
            response.status_code in (403, 500)
        )
        if response.status_code != 200 or not response.getvalue().startswith(b"<!doctype"):
            continue
        page = html.fromstring(response.content)
        for link in {urljoin(url, href).partition("#")[0]: 0 for href in page.xpath("//a/@href")}:
            if not link.startswith("/") or link.startswith(ELSEWHERE) or (route := route_of(link)) is None:
                continue
            if not may_ask(actor, link, "GET"):
                faults.append(f"{who.name}: {route_of(url)} links to {route}, which is closed")
            elif route not in opened and not DOWNLOAD.search(link):
                # A table's or a setting's own page has rights of its own. Lists lead each party to its own rows.
                kind = urlsplit(link).path if route in ("imports/<slug:kind>/", "settings/<str:key>/") else route
                if kind not in seen or ("<" not in route and not route.startswith("market/")):
                    seen.add(kind)
                    opened |= {kind}
                    queue.append((url, link))
        for action, name, values in buttons(url, page):
            if (kind := (route_of(url), route_of(action), name)) not in seen:
                seen.add(kind)
                yield url, action, values


def send(who, action, values):
    """The answer, and whether anything but a receipt was written."""
    writes = []

    def note(execute, sql, *rest):
        if sql.startswith(("INSERT", "UPDATE", "DELETE")) and "portal_receipt" not in sql:
            writes.append(sql)
        return execute(sql, *rest)

    with connection.execute_wrapper(note):
        return who.client.post(action, values), bool(writes)


def twice(who, action, values):
    """None if the form refused these values. Or else whether it acted once, with one answer."""
    with undone():
        (first, _), (second, wrote) = send(who, action, values), send(who, action, values)
    assert first.status_code not in (403, 500), (action, first.exc_info)
    if first.status_code >= 400 or getattr(resolve(urlsplit(action).path).func, "repeatable", False):
        return None
    answers = [(one.status_code, one.get("Location"), one.content) for one in (first, second)]
    return answers[0] == answers[1] and not wrote


def kept_after_a_switch(who, action, values, other):
    if roles_of(resolve(urlsplit(action).path)) is None:  # such as registering a company, which a person does
        return True
    with undone():
        Membership.objects.create(user=User.objects.get(username=who.name), party=other, role=Role.ADMIN)
        who.client.post("/act-for/", {"party": other.pk})
        response, wrote = send(who, action, values)
    if response.status_code != 409 or wrote:
        return False
    kept = form_on(response)
    return all(kept[name] == [value] for name, value in values.items() if name != "csrfmiddlewaretoken")


def with_few_rights(parties, newcomer):
    provider = User.objects.get(username="fjellkraft").memberships.first().party
    for party in parties:
        roles = [Role.VIEWER, Role.TRADER] if party == provider else [Role.VIEWER]
        if party.is_tso:
            roles = sorted(STAFF) if party.country == NORWAY else [Role.STAFF_VIEWER]
        for role in roles:
            user = User.objects.create(username=f"{role}-of-{party.pk}")
            Membership.objects.create(user=user, party=party, role=role)
            yield visitor(user), actors_of(user)[0]
    for right in Right:
        with undone():
            agent = User.objects.create(username=f"agent-to-{right}")
            Membership.objects.create(user=agent, party=newcomer, role=Role.TRADER)
            Mandate.objects.create(party=provider, agent=newcomer, right=right, since=instant("2026-11-01T00:00"))
            who = visitor(agent)
            who.client.post("/act-for/", {"party": provider.pk})
            yield who, actors_of(agent)[1]


@pytest.mark.django_db
@scopes_disabled()
def test_every_form_acts_once_for_its_own_organisation_and_no_button_is_a_dead_end(settings):
    settings.REQUESTS_PER_MINUTE = 10**6
    creation.create_full(opens_at=instant("2026-11-02T06:00"), history_days=1, seed=1)
    creation.catch_up(lambda text: None)
    other = add_provider("Nykommer Demo AS", gln(9999))
    people = [persona.user for persona in Persona.objects.order_by("pk")]
    faults, acted, seen = [], set(), defaultdict(set)

    def forms_of(who, actor):
        return browse(who, actor, seen[actor.roles, actor.country, actor.rights], faults)

    for user in people:
        for _page, action, values in forms_of(who := visitor(user), actors_of(user)[0]):
            if (once := twice(who, action, values)) is not None:
                acted.add(route_of(action))
            faults += [f"{action} acts twice"] * (once is False)
            faults += [f"{action} goes on after a switch"] * (not kept_after_a_switch(who, action, values, other))
    parties = Organisation.objects.filter(pk__in=[actors_of(user)[0].party.pk for user in people]).order_by("pk")
    for who, actor in with_few_rights(parties, other):
        for page, action, values in forms_of(who, actor):
            with undone():
                status = who.client.post(action, values).status_code
            faults += [f"{who.name}: {page} has a button to {action}: {status}"] * (status in (403, 500))
    assert not faults, "\n".join(dict.fromkeys(faults))
    assert len(acted) > 30
