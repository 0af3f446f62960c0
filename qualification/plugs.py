from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE
from portal.navigation import LINKS, Link, Section

LINKS += [
    Link(Section.QUALIFICATION, _("Resources and objects"), "objects", EVERYONE, 20),
    Link(Section.QUALIFICATION, _("Station groups"), "groups", EVERYONE, 30),
]
