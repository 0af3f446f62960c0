from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE
from portal.models import Role
from portal.rules.tsos import BOTH
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from settlement.disputes import views

LINKS.append(Link(Section.SETTLEMENT, _("Disputes"), "disputes", EVERYONE, 25))
PANELS.append(Panel("settlement/disputes/panel.html", views.panel, {Role.SETTLEMENT}, 30, countries=BOTH))
