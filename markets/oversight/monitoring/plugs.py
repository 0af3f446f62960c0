from datetime import timedelta

from django.utils.translation import gettext_lazy as _

from markets.oversight.monitoring import duties
from markets.oversight.monitoring.views import leads
from markets.staff import OPERATORS
from portal.access import STAFF
from portal.rules.tsos import BOTH, NORWAY, SWEDEN
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

for _name, _plan, _run, _country in (
    ("monitoring", duties.plan_daily, duties.run_daily, NORWAY),
    ("tender-monitoring", duties.plan_tenders, duties.run_tender, NORWAY),
    ("fcr-competition", duties.plan_fcr, duties.run_fcr, SWEDEN),
):
    schedule.register(schedule.Duty(_name, _plan, _run, order=90, lease=timedelta(minutes=10), country=_country))
LINKS.append(Link(Section.CAPACITY, _("Monitoring"), "leads", STAFF, 66))
PANELS.append(Panel("markets/monitoring/panel.html", leads.panel, OPERATORS, 14, countries=BOTH))
