from django.utils.translation import gettext_lazy as _

from portal import imports
from portal.access import EVERYONE, PARTICIPANTS, Request
from portal.models import Role
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from settlement.collateral import imports as collateral_imports
from settlement.collateral import requirements, views
from settlement.collateral.rules import LAYOUT


def _concerned(request: Request) -> bool:
    return request.actor.is_staff or request.actor.party.brp_since is not None


schedule.register(requirements.DUTY)
imports.register(
    imports.Importer(
        LAYOUT,
        _("Collateral"),
        _("The deposits and guarantees that you hold already."),
        {Role.SETTLEMENT},
        collateral_imports.store_table,
        collateral_imports.export,
    )
)
LINKS.append(Link(Section.SETTLEMENT, _("Collateral"), "collateral", EVERYONE, 28, _concerned))
PANELS.append(Panel("settlement/collateral/panel.html", views.panel, PARTICIPANTS | {Role.SETTLEMENT}, 45))
