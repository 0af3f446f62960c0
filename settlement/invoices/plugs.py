from django.urls import reverse_lazy
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, PARTICIPANTS
from portal.models import Role
from portal.rules.markettime import day_of
from portal.scheduling import schedule
from portal.web import checklist
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from settlement.invoices import services, views

schedule.register(services.DUTY)
LINKS.append(Link(Section.SETTLEMENT, _("Invoices"), "invoices", EVERYONE, 20))
checklist.STEPS.append(
    checklist.Step(
        _("Invoice details"),
        _("Your organisation number, your bank account and the rate for VAT in NOK. Invoices wait for them."),
        lambda request: not any(services.lacking(request.actor.party, day_of(request.at))),
        reverse_lazy("invoice-details"),
        60,
        roles={Role.SETTLEMENT},
    )
)
PANELS += [
    Panel("settlement/invoices/due.html", views.due_panel, PARTICIPANTS, 55),
    Panel("settlement/invoices/held.html", views.held_panel, {Role.SETTLEMENT}, 5),
]
