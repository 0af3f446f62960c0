from typing import Any

from django.db.models import F
from django.utils.translation import gettext_lazy as _

from portal.access import PARTICIPANTS, STAFF, Request
from portal.rules.markettime import day_of
from portal.rules.tsos import BOTH
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section
from qualification.cases import reminders
from qualification.cases.models import OPEN, WITH_STAFF, Case
from qualification.cases.services import CASEWORKERS
from qualification.cases.views import time_left

schedule.register(schedule.Duty("qualification.reminders", reminders.plan, reminders.run))
LINKS.append(Link(Section.QUALIFICATION, _("Case queue"), "cases", STAFF, 10))


def _listed(request: Request, states: tuple[str, ...]) -> dict[str, Any] | None:
    cases = Case.objects.filter(state__in=states).select_related("party").order_by(F("due").asc(nulls_first=True), "pk")
    first = [(case, time_left(case.due, day_of(request.at)) if case.due else "") for case in cases[:6]]
    return {"cases": first, "count": cases.count()} if first else None


PANELS += [
    Panel(
        "qualification/panels/cases.html", lambda request: _listed(request, WITH_STAFF), CASEWORKERS, 30, countries=BOTH
    ),
    Panel(
        "qualification/panels/cases.html",
        lambda request: _listed(request, OPEN),
        PARTICIPANTS,
        30,
        applicants=True,
        countries=BOTH,
    ),
]
