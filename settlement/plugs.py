from django.utils.translation import gettext_lazy as _

from portal import schedule
from portal.access import EVERYONE
from portal.navigation import LINKS, PANELS, Link, Panel, Section
from portal.rules.tsos import BOTH
from settlement import nights
from settlement.reports import weeks

schedule.register(nights.DAYS)
schedule.register(nights.WEEKS)
LINKS.append(Link(Section.SETTLEMENT, _("Weekly report"), "settlement", EVERYONE, 10))
PANELS.append(Panel("settlement/panels/weeks.html", weeks.panel, EVERYONE, 60, countries=BOTH))
