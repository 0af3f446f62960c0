from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, PARTICIPANTS
from portal.calendar import options
from portal.models import Role
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from settlement.invoices import services, views

schedule.register(services.DUTY)
options.ON_CHANGE.append(services.follow_tax)
LINKS.append(Link(Section.SETTLEMENT, _("Invoices"), "invoices", EVERYONE, 20))
PANELS += [
    Panel("settlement/invoices/due.html", views.due_panel, PARTICIPANTS, 55),
    Panel("settlement/invoices/held.html", views.held_panel, {Role.SETTLEMENT}, 5),
]
