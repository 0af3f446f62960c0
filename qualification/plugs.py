from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE
from portal.web import search
from portal.web.navigation import LINKS, Link, Section
from qualification import finders

search.FINDERS += finders.FINDERS
LINKS += [
    Link(Section.QUALIFICATION, _("Resources and objects"), "objects", EVERYONE, 20),
    Link(Section.QUALIFICATION, _("Station groups"), "groups", EVERYONE, 30),
]
