from django.utils.translation import gettext_lazy as _

from markets import settling
from markets.outages import queries
from markets.staff import concerns
from portal.access import EVERYONE
from portal.web.navigation import LINKS, Link, Section

settling.HOLDS.append(queries.holding_back)
LINKS.append(Link(Section.CAPACITY, _("Outages and bottlenecks"), "bottlenecks", EVERYONE, 60, concerns))
