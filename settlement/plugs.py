from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, PARTICIPANTS
from portal.rules.tsos import BOTH
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from settlement import nights
from settlement.reports import weeks

schedule.register(nights.DAYS)
schedule.register(nights.WEEKS)
LINKS.append(Link(Section.SETTLEMENT, _("Weekly report"), "settlement", EVERYONE, 10))
LINKS.append(Link(Section.SETTLEMENT, _("Revenue"), "revenue", EVERYONE, 5))
LINKS.append(Link(Section.ACTIVATION, _("Today"), "today", PARTICIPANTS, 1, lambda r: bool(r.actor.party.bsp_since)))
PANELS.append(Panel("settlement/panels/weeks.html", weeks.panel, EVERYONE, 60, countries=BOTH))
