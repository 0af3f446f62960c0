from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE
from portal.rules.tsos import SWEDEN
from portal.scheduling import schedule
from portal.web.navigation import LINKS, Link, Section
from settlement.sweden import notices

schedule.register(schedule.Duty("settlement.sweden", notices.plan, notices.tell, order=83, country=SWEDEN))
LINKS += [
    Link(Section.SETTLEMENT, _("Daily FCR report"), "fcr-daily", EVERYONE, 5),
    Link(Section.SETTLEMENT, _("Invoice basis"), "fcr-monthly", EVERYONE, 12),
]
