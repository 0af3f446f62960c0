from django.utils.translation import gettext_lazy as _

from portal import schedule
from portal.access import EVERYONE, PARTICIPANTS, Request
from portal.models import Role
from portal.navigation import LINKS, PANELS, Link, Panel, Section
from settlement.collateral import requirements, views


def _concerned(request: Request) -> bool:
    return request.actor.is_staff or request.actor.party.brp_since is not None


schedule.register(requirements.DUTY)
LINKS.append(Link(Section.SETTLEMENT, _("Collateral"), "collateral", EVERYONE, 28, _concerned))
PANELS.append(Panel("settlement/collateral/panel.html", views.panel, PARTICIPANTS | {Role.SETTLEMENT}, 45))
