from django.utils.translation import gettext_lazy as _

from markets.activation.staff import OPERATORS, runs_the_market
from markets.control import views
from portal.access import STAFF
from portal.navigation import LINKS, PANELS, Link, Panel, Section

LINKS.append(
    Link(
        Section.ACTIVATION, _("Control room"), "control-room", STAFF, 10, lambda request: runs_the_market(request.actor)
    )
)
PANELS.append(Panel("markets/control/panel.html", views.panel, OPERATORS, 5))
