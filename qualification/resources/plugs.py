from typing import Any

from django.db.models import Count
from django.utils.translation import gettext_lazy as _

from portal import imports
from portal.access import TRADERS, Request
from portal.models import Role
from portal.rules.markettime import day_of
from portal.scheduling import schedule
from portal.web.navigation import PANELS, Panel
from qualification.resources import agreements, services, uploads
from qualification.resources.models import Agreement
from qualification.resources.queries import points_without_brp
from qualification.resources.rules.table import LAYOUT

imports.register(
    imports.Importer(
        LAYOUT,
        _("Resources"),
        _("Your metering points and what is behind them, with their flexibility groups if any."),
        TRADERS,
        services.store_table,
    )
)
schedule.register(schedule.Duty(uploads.DUTY, lambda since, until: (), uploads.work))


def _requests(request: Request) -> dict[str, Any] | None:
    asked = list(agreements.asked_of(request.actor.party).filter(state=Agreement.State.ASKED)[:6])
    return {"asked": asked} if asked else None


def _without_brp(request: Request) -> dict[str, Any] | None:
    points = points_without_brp(day_of(request.at))
    counts = list(points.values_list("brp__name", "brp__brp_until").annotate(Count("pk")).order_by("brp__brp_until"))
    return {"counts": counts} if counts else None


def _loose(request: Request) -> dict[str, Any] | None:
    count = services.loose(request.actor.party, day_of(request.at)).count()
    return {"count": count} if count else None


PANELS += [
    Panel("qualification/panels/loose.html", _loose, TRADERS, 28),
    Panel("qualification/panels/agreements.html", _requests, {Role.ADMIN}, 25),
    Panel("qualification/panels/without_brp.html", _without_brp, {*TRADERS, Role.QUALIFICATION}, 15),
]
