from typing import Any

from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from portal import imports
from portal.access import STAFF, Reach, Request
from portal.imports import Importer
from portal.mail import services
from portal.models import Role
from portal.rules.tsos import BOTH
from portal.web import checklist
from portal.web.checklist import Step
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from qualification.cases.services import CASEWORKERS
from qualification.models import StationGroup
from qualification.onboarding import exports, groups, parties, people, points
from qualification.onboarding.rules import tables

for _importer in (
    Importer(
        tables.PARTIES,
        _("Parties"),
        _("The BSPs and BRPs that you have approved already. An empty cell leaves what a party has."),
        CASEWORKERS,
        parties.store_table,
        parties.export,
        Reach(BOTH),
    ),
    Importer(
        tables.STATION_GROUPS,
        _("Station groups"),
        _("Their codes and prequalified volumes, in a row for each product and direction."),
        CASEWORKERS,
        groups.store_table,
        exports.station_groups,
    ),
    Importer(
        tables.METERING_POINTS,
        _("Metering points"),
        _("The points behind the providers' objects. Providers can also list them themselves."),
        CASEWORKERS,
        points.store_table,
        exports.metering_points,
    ),
    Importer(
        tables.USERS,
        _("Users"),
        _("The people of parties that have no admin yet. Nobody is mailed until you send the invitations."),
        CASEWORKERS,
        people.store_table,
        people.export,
        Reach(BOTH),
    ),
):
    imports.register(_importer)

LINKS.append(Link(Section.ORGANISATION, _("Moving in"), "moving-in", STAFF, 15))
checklist.STEPS += [
    Step(
        _("Mail"),
        _("The operator sets EMAIL_URL. Until then, no invitation or notice reaches anybody."),
        lambda request: not services.lacks_server(request.installation),
        order=10,
        countries=BOTH,
    ),
    Step(
        _("Contact"),
        _("Your telephone number and e-mail address stand on the front page."),
        lambda request: bool(request.actor.party.phone and request.actor.party.email),
        reverse_lazy("organisation-change"),
        15,
        BOTH,
        {Role.STAFF_ADMIN},
    ),
    Step(
        _("Parties"),
        _("Import those that you have approved already. Others apply in the portal."),
        lambda request: request.actor.participants().exclude(bsp_since=None, brp_since=None).exists(),
        reverse_lazy("import", args=["parties"]),
        25,
        BOTH,
        CASEWORKERS,
    ),
    Step(
        _("Station groups"),
        _("A provider bids once it has a group with a prequalified volume."),
        lambda request: StationGroup.objects.exists(),
        reverse_lazy("import", args=["station-groups"]),
        30,
        roles=CASEWORKERS,
    ),
    Step(
        _("Invitations"),
        _("Send them when you are ready to let the parties in."),
        lambda request: (
            request.actor.participants().exists()
            and not people.invitations(request.actor).filter(expires=None).exists()
        ),
        reverse_lazy("moving-in-invitations"),
        90,
        BOTH,
        CASEWORKERS,
    ),
]


def _still_needed(request: Request) -> dict[str, Any] | None:
    if request.installation is None or request.installation.sandbox:
        return None
    steps = [(step, done) for step, done in checklist.steps(request) if not done]
    return {"steps": steps} if steps else None


PANELS.append(Panel("onboarding/panel.html", _still_needed, STAFF, 2, countries=BOTH))
