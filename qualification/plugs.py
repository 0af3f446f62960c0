from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE
from portal.navigation import LINKS, Link, Section

LINKS.append(Link(Section.QUALIFICATION, _("Station groups"), "groups", EVERYONE))
