"""The portal's own duties, links and panels."""

from datetime import timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from portal import imports
from portal.access import EVERYONE, STAFF, Request
from portal.background import tasks
from portal.background import views as background
from portal.calendar import options
from portal.history import seals
from portal.mail import services
from portal.mail import views as mail
from portal.messaging import notices
from portal.models import Job, Notice
from portal.once import receipts
from portal.rules.tsos import BOTH
from portal.scheduling import schedule
from portal.web.navigation import LINKS, PANELS, Link, Panel, Section

schedule.register(schedule.Duty(services.DUTY, services.plan, services.send, order=99))
schedule.register(
    schedule.Duty(tasks.DUTY, lambda since, until: (), tasks.run, queue="background", lease=timedelta(hours=1))
)
schedule.register(schedule.Duty("old-results", tasks.plan_clearing, tasks.clear, order=99))
schedule.register(schedule.Duty("seal", seals.plan, seals.seal, order=99))
schedule.register(schedule.Duty("receipts", receipts.plan_clearing, receipts.clear, order=99))


def _may_import(request: Request) -> bool:
    return any(request.actor.has(importer.roles) for importer in imports.IMPORTERS.values())


LINKS += [
    Link(Section.ORGANISATION, _("Import a table"), "imports", EVERYONE, 10, _may_import),
    Link(Section.ORGANISATION, _("API tokens"), "tokens", EVERYONE, 60),
    Link(Section.ORGANISATION, _("Audit log"), "audit", EVERYONE, 70),
    Link(Section.ORGANISATION, _("Schedule"), "jobs", STAFF, 80),
    Link(Section.ORGANISATION, _("Undelivered mail"), "mail", STAFF, 81),
    Link(Section.ORGANISATION, _("Settings"), "options", STAFF, 90, lambda request: bool(options.OPTIONS)),
    Link(Section.PUBLIC, _("Rules"), "rules", None, 85, countries=BOTH),
    Link(Section.PUBLIC, _("API"), "api-docs", None, 90, countries=BOTH),
]


def _failing(request: Request) -> dict[str, Any] | None:
    jobs = schedule.jobs_of(request.actor.country).filter(state=Job.State.OPEN, failures__gt=0).order_by("due_at")[:5]
    return {"jobs": jobs} if jobs else None


def _latest(request: Request) -> dict[str, Any] | None:
    latest = Notice.objects.filter(party=request.actor.party).order_by("-pk")[:5]
    if not latest:
        return None
    groups = notices.group_labels()
    return {"notices": [(notice, notices.kind_of(notice), notices.describe(notice, groups)) for notice in latest]}


PANELS += [
    Panel("portal/panels/tasks.html", background.panel, EVERYONE, 80, countries=BOTH),
    Panel("portal/panels/failing.html", _failing, STAFF, 0, countries=BOTH),
    Panel("portal/panels/mail.html", mail.panel, STAFF, 5, countries=BOTH),
    Panel("portal/panels/notices.html", _latest, EVERYONE, 90, applicants=True, countries=BOTH),
]
