from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE
from portal.web.navigation import LINKS, Link, Section

LINKS.append(Link(Section.PUBLIC, _("Day-ahead prices"), "day-ahead", EVERYONE, 60))
