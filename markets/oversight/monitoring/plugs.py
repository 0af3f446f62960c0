from datetime import timedelta

from django.utils.translation import gettext_lazy as _

from markets.oversight.monitoring import duties
from markets.oversight.monitoring.views import leads
from markets.staff import OPERATORS
from portal.access import STAFF
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

schedule.register(schedule.Duty("monitoring", duties.plan, duties.run, order=90, lease=timedelta(minutes=10)))
LINKS.append(Link(Section.CAPACITY, _("Monitoring"), "leads", STAFF, 66))
LINKS.append(Link(Section.CAPACITY, _("Competition"), "fcr-competition", STAFF, 66))
PANELS.append(Panel("markets/monitoring/panel.html", leads.panel, OPERATORS, 14))
