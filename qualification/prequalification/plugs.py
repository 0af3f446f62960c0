from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.access import PARTICIPANTS, Request
from portal.rules.markettime import day_of
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from qualification.cases import reminders
from qualification.cases.kinds import KINDS
from qualification.cases.models import CaseKind
from qualification.prequalification import caps, reassessment
from qualification.prequalification.dispensations import DispensationKind
from qualification.prequalification.kind import PrequalificationKind
from qualification.resources import revision

KINDS[CaseKind.PREQUALIFICATION] = PrequalificationKind()
KINDS[CaseKind.DISPENSATION] = DispensationKind()
revision.ON_CHANGE.append(reassessment.follow_changes)
reminders.DAILY.extend([reassessment.close_removed, reassessment.remind, caps.remind])
LINKS.append(Link(Section.PUBLIC, _("Flexibility caps"), "caps", None, 80))


def _due(request: Request) -> dict[str, Any] | None:
    cases = list(reassessment.due(day_of(request.at)).defer("test").order_by("reassess_on", "pk")[:6])
    return {"cases": cases} if cases else None


PANELS.append(Panel("qualification/panels/reassessment.html", _due, PARTICIPANTS, 35))
