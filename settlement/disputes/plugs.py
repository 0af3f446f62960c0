from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE
from portal.models import Role
from portal.navigation import LINKS, PANELS, Link, Panel, Section
from portal.rules.tsos import BOTH
from settlement.disputes import sums, views
from settlement.reports.lines import LINE_ACTIONS
from settlement.runs import AMENDMENTS

AMENDMENTS.append(sums.corrections)
LINE_ACTIONS.append(views.line_actions)
LINKS.append(Link(Section.SETTLEMENT, _("Disputes"), "disputes", EVERYONE, 25))
PANELS.append(Panel("settlement/disputes/panel.html", views.panel, {Role.SETTLEMENT}, 30, countries=BOTH))
