from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, PARTICIPANTS, Request
from portal.rules.markettime import day_of
from portal.rules.tsos import SWEDEN
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from qualification.cases import reminders
from qualification.cases.kinds import KINDS
from qualification.cases.models import CaseKind
from qualification.units import services
from qualification.units.kind import StepTestKind
from qualification.units.models import Unit

KINDS[CaseKind.FCR] = StepTestKind()
reminders.DAILY.append(services.remind)
LINKS.append(Link(Section.QUALIFICATION, _("FCR units"), "fcr-units", EVERYONE, 20))


def _to_prequalify(request: Request) -> dict[str, Any] | None:
    cases = list(services.due(day_of(request.at))[:6])
    return {"cases": cases} if cases or not Unit.objects.exists() else None


PANELS.append(Panel("fcr/panels/units.html", _to_prequalify, PARTICIPANTS, 35, countries=[SWEDEN]))
