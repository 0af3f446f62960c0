from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, PARTICIPANTS, STAFF, Request
from portal.rules.tsos import BOTH
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from qualification.breaches import warning
from qualification.breaches.models import BreachWarning, Condition
from qualification.breaches.services import DECIDERS
from qualification.breaches.views.parties import concerns
from qualification.models import Exclusion

SHOWN = 5

schedule.register(schedule.Duty("warning-deadline", warning.plan_reminders, warning.remind))


def _provides(request: Request) -> bool:
    return request.actor.is_staff or request.actor.party.bsp_since is not None


LINKS += [
    Link(Section.QUALIFICATION, _("Parties"), "parties", STAFF, 80),
    Link(Section.QUALIFICATION, _("Warnings and record"), "standing", PARTICIPANTS, 80),
    Link(Section.QUALIFICATION, _("Delivery conditions"), "conditions", EVERYONE, 85, _provides),
]


def _against_us(request: Request) -> dict[str, Any] | None:
    warnings = BreachWarning.objects.filter(closed_at=None).order_by("deadline")
    exclusions = Exclusion.objects.filter(lifted_at=None).order_by("pk")
    page = {
        "warnings": [(one, concerns(one)) for one in warnings],
        "exclusions": [(one, concerns(one)) for one in exclusions],
    }
    return page if any(page.values()) else None


def _waiting(request: Request) -> dict[str, Any] | None:
    open_warnings = BreachWarning.objects.filter(closed_at=None).select_related("party").order_by("deadline")
    page = {
        "warnings": open_warnings.exclude(deadline__gt=request.at, answered_at=None)[:SHOWN],
        "conditions": Condition.objects.filter(acknowledged_at=None).select_related("party").order_by("pk")[:SHOWN],
    }
    return page if any(page.values()) else None


PANELS += [
    Panel("breaches/against_us.html", _against_us, PARTICIPANTS, 5, countries=BOTH),
    Panel("breaches/waiting.html", _waiting, DECIDERS, 40, countries=BOTH),
]
