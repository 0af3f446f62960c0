from django.utils.translation import gettext_lazy as _

from portal.scheduling import schedule
from portal.web.navigation import LINKS, Link, Section
from settlement.records import sums

schedule.register(schedule.Duty("settlement.record", sums.plan, sums.run, order=90))
LINKS.append(Link(Section.PUBLIC, _("Monthly report"), "market-report", None, 80))
