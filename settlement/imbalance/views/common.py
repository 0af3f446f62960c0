"""What the imbalance pages share: their tabs, and whose figures they show."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any

import django_tables2 as tables
from django.http import Http404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal import imports, reading
from portal.access import Request
from portal.models import Organisation
from portal.rules.refusals import Refused
from portal.rules.zones import ZONES
from portal.web.pages import Action

TABS = {
    "imbalance": _("Imbalance"),
    "planned-balance": _("Planned balance"),
    "trades": _("Trades"),
    "structure": _("Structure"),
    "missing-inputs": _("Missing inputs"),
}
DIRECTIONS = {"up": _("Up"), "down": _("Down"), "none": _("None")}


class DirectionColumn(tables.Column):
    def render(self, value: str) -> str:
        return str(DIRECTIONS[value])

    def value(self, value: str) -> str:
        return value


def brps(request: Request) -> list[Organisation]:
    """Those whose figures this user may see."""
    return list(request.actor.participants().filter(brp_since__isnull=False)) or [request.actor.party]


def chosen_party(request: Request) -> Organisation:
    parties, wanted = brps(request), request.GET.get("party")
    if party := next((party for party in parties if not wanted or str(party.pk) == wanted), None):
        return party
    raise Http404


def chosen_zone(request: Request, zones: Collection[str]) -> str:
    """The one asked for, or else the first that has something to show."""
    asked = request.GET.get("zone", "")
    return asked if asked in ZONES else next((zone for zone in ZONES if zone in zones), ZONES[0])


def frame(
    request: Request, tab: str, party: Organisation | None = None, day: date | None = None, **more: Any
) -> dict[str, Any]:
    """The context of `imbalance/list.html`."""
    staff = party and request.actor.is_staff
    query = f"?party={party.pk}" if party and staff else ""
    tabs = [(reverse(route) + query, label, route == tab) for route, label in TABS.items()]
    return {"tabs": tabs, "brp": party, "brps": brps(request) if staff else [], "day": day, **more}


def import_actions(request: Request, *kinds: str) -> list[Action]:
    usable = (imports.IMPORTERS[kind] for kind in kinds if request.actor.has(imports.IMPORTERS[kind].roles))
    label = _("Import: %(table)s")
    actions = (Action(label % {"table": one.label}, reverse("import", args=[one.layout.kind])) for one in usable)
    return [action for action in actions if request.actor.may_open(action.url)]


def send_row(request: Request, kind: str, values: dict[str, Any]) -> str:
    """A form's values go the way of a table's row. Gives the page that shows the result."""
    importer = imports.IMPORTERS[kind]
    try:
        table = reading.read_records([values], importer.layout)
        return imports.take(importer=importer, table=table, by=request.actor, at=request.at).url
    except Refused as refused:
        raise Refused(*(replace(refusal, row=None) for refusal in refused.refusals)) from None
