from typing import Any

from django.utils.translation import gettext_lazy as _

from portal.access import PARTICIPANTS, Request
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section, is_applicant
from qualification.applications.kind import ApplicationKind
from qualification.cases.kinds import KINDS
from qualification.cases.models import CaseKind

KINDS[CaseKind.BSP] = KINDS[CaseKind.BRP] = ApplicationKind()
LINKS.append(Link(Section.QUALIFICATION, _("Applications"), "applications", PARTICIPANTS, 10))


def _joining(request: Request) -> dict[str, Any] | None:
    return {} if is_applicant(request) else None


PANELS.append(Panel("qualification/panels/joining.html", _joining, PARTICIPANTS, 5, applicants=True))
