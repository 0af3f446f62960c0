from django.utils.translation import gettext_lazy as _

from markets.activation.rules.tables import DELIVERY
from markets.control import views
from markets.control.imports import store_delivery
from markets.staff import OPERATORS, runs_the_market
from portal import imports
from portal.access import STAFF
from portal.models import Role
from portal.rules.tsos import SWEDEN
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

LINKS.append(
    Link(
        Section.ACTIVATION, _("Control room"), "control-room", STAFF, 10, lambda request: runs_the_market(request.actor)
    )
)
PANELS.append(Panel("markets/control/panel.html", views.panel, OPERATORS, 5))
LINKS.append(Link(Section.ACTIVATION, _("Alarms"), "alarms", STAFF, 60, lambda r: r.actor.country == SWEDEN))
PANELS.append(Panel("markets/control/panel.html", views.swedish_panel, OPERATORS, 5, countries=[SWEDEN]))


imports.register(
    imports.Importer(
        DELIVERY,
        _("Measured delivery"),
        _("What station groups delivered of their orders, and their aFRR energy."),
        {Role.MARKET, Role.SETTLEMENT},
        store_delivery,
    )
)
