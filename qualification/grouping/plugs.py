from typing import Any

from portal.access import Request
from portal.rules.markettime import day_of
from portal.web.navigation import PANELS, Panel
from qualification.cases import reminders
from qualification.cases.services import CASEWORKERS
from qualification.cases.views import time_left
from qualification.grouping import changes, services
from qualification.grouping.members import waiting
from qualification.resources import revision

revision.ON_CHANGE.append(changes.follow_changes)
reminders.DAILY += [changes.release_removed, services.remind]


def _waiting(request: Request) -> dict[str, Any] | None:
    units = waiting(today := day_of(request.at))
    first = [(unit, time_left(unit.assign_by, today)) for unit in units.select_related("party")[:4]]
    return {"units": first, "count": units.count()} if first else None


PANELS.append(Panel("qualification/panels/unassigned.html", _waiting, CASEWORKERS, 31))
