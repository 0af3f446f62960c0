from django.utils.translation import gettext_lazy as _

from portal import schedule
from portal.access import EVERYONE
from portal.navigation import LINKS, Link, Section
from portal.rules.tsos import SWEDEN
from settlement.sweden import telling

schedule.register(schedule.Duty("settlement.sweden", telling.plan, telling.tell, order=83, country=SWEDEN))
LINKS += [
    Link(Section.SETTLEMENT, _("Daily FCR report"), "fcr-daily", EVERYONE, 5),
    Link(Section.SETTLEMENT, _("Invoice basis"), "fcr-monthly", EVERYONE, 12),
]
