from typing import Any

from django.utils.translation import gettext_lazy as _

from markets.fcr.monitoring import cover, logs, services
from markets.fcr.monitoring.models import LogRequest
from markets.fcr.monitoring.rules import reports
from portal import reading
from portal.access import EVERYONE, PARTICIPANTS, Request
from portal.rules.tsos import SWEDEN
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

reading.register(reports.LAYOUT)
schedule.register(schedule.Duty(services.JUDGING, cover.plan, cover.judge, country=SWEDEN))
schedule.register(schedule.Duty("fcr-retention", services.plan_deletion, services.delete_old, 90, country=SWEDEN))
LINKS += [
    Link(Section.ACTIVATION, _("Real-time reports"), "fcr-cover", EVERYONE, 20),
    Link(Section.ACTIVATION, _("One-second logs"), "fcr-logs", EVERYONE, 30),
]


def _troubles(request: Request) -> dict[str, Any] | None:
    mine = LogRequest.State.SENT if request.actor.is_staff else LogRequest.State.OPEN
    waiting = LogRequest.objects.filter(state=mine).select_related("unit").order_by("pk")[:6]
    page = {"faulty": [one for one in cover.now(request.at) if one.is_faulty][:8], "requests": waiting}
    return page if any(page.values()) else None


PANELS.append(Panel("fcr/panels/monitoring.html", _troubles, PARTICIPANTS | logs.REVIEWERS, 5, countries=[SWEDEN]))
