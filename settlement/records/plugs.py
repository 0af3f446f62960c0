from django.utils.translation import gettext_lazy as _

from portal.scheduling import schedule
from portal.web.navigation import LINKS, Link, Section
from qualification.breaches.views import parties
from settlement.records import sums
from settlement.records.views import conduct

schedule.register(schedule.Duty("settlement.record", sums.plan, sums.run, order=90))
parties.SECTIONS.append(("settlement/records/months.html", conduct.record))
LINKS.append(Link(Section.PUBLIC, _("Monthly report"), "market-report", None, 80))
