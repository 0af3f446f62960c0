from django.utils.translation import gettext_lazy as _

from markets.staff import concerns
from portal.access import AGENT_PATHS, EVERYONE
from portal.accounts.models import Right
from portal.web.navigation import LINKS, Link, Section

AGENT_PATHS[Right.BID].append("/grid/")
LINKS.append(Link(Section.CAPACITY, _("Grid and outages"), "bottlenecks", EVERYONE, 60, concerns))
