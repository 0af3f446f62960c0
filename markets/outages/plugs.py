from django.utils.translation import gettext_lazy as _

from markets.staff import concerns
from portal.access import EVERYONE
from portal.web.navigation import LINKS, Link, Section

LINKS.append(Link(Section.CAPACITY, _("Outages and bottlenecks"), "bottlenecks", EVERYONE, 60, concerns))
