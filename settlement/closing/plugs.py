from django.utils.translation import gettext_lazy as _

from portal.access import STAFF
from portal.scheduling import schedule
from portal.web.navigation import LINKS, Link, Section
from settlement.closing import basis

schedule.register(basis.DUTY)
LINKS.append(Link(Section.SETTLEMENT, _("Closing"), "closing", STAFF, 15))
