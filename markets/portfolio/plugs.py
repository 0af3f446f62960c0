from django.utils.translation import gettext_lazy as _

from markets.portfolio import covering, patterns
from markets.staff import concerns
from portal.access import PARTICIPANTS
from portal.scheduling import schedule
from portal.web.navigation import LINKS, Link, Section

schedule.register(schedule.Duty("standing-bids", patterns.plan, patterns.run, order=15))
schedule.register(schedule.Duty("standing-cover", covering.plan, covering.run, order=15))

LINKS += [
    Link(Section.CAPACITY, _("Portfolio"), "capacity-portfolio", PARTICIPANTS, 5, concerns),
    Link(Section.CAPACITY, _("Standing bids"), "capacity-patterns", PARTICIPANTS, 12, concerns),
    Link(Section.CAPACITY, _("Standing bids"), "fcr-patterns", PARTICIPANTS, 12),
    Link(Section.ACTIVATION, _("Standing cover"), "standing-cover", PARTICIPANTS, 22, concerns),
]
