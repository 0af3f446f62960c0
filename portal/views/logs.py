"""Notices, the audit log and the schedule's jobs."""

from functools import cached_property
from operator import itemgetter
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import EVERYONE, STAFF, Request, allow
from portal.history import audit, seals
from portal.messaging import inbox, notices
from portal.messaging.kinds import KINDS, Kind, Severity
from portal.models import AuditEntry, Job, Notice
from portal.rules.tsos import BOTH
from portal.scheduling import schedule
from portal.templatetags.portal import badge
from portal.text.wording import describe, with_names
from portal.web.pages import LATEST, Action, list_page
from portal.web.tables import DayFilter, NumberColumn, StatusColumn, Table, TimeColumn, link_for

SEVERITIES = {
    Severity.INFO: (_("Information"), ""),
    Severity.ATTENTION: (_("Needs attention"), "warn"),
    Severity.URGENT: (_("Urgent"), "bad"),
}


class NoticeFilter(django_filters.FilterSet):
    severity = django_filters.ChoiceFilter(
        label=_("Severity"), choices=[(key, label) for key, (label, _tone) in SEVERITIES.items()], method="of_severity"
    )
    kind = django_filters.ChoiceFilter(label=_("Subject"))

    def __init__(self, *args: Any, queryset: QuerySet[Notice], **kwargs: Any) -> None:
        super().__init__(*args, queryset=queryset, **kwargs)
        lately = set(queryset.values_list("kind", flat=True)[:2000]) | ({self.data.get("kind")} & set(KINDS))
        titles = ((code, gettext(KINDS[code].title)) for code in lately)
        self.filters["kind"].extra["choices"] = sorted(titles, key=itemgetter(1))

    def of_severity(self, rows: QuerySet[Notice], name: str, value: str) -> QuerySet[Notice]:
        return rows.filter(kind__in=[kind.code for kind in Kind if kind.severity == value])


class NoticeTable(Table):
    at = TimeColumn()
    kind = tables.Column(_("Subject"), attrs={"td": {"class": "name fw-semibold"}})
    severity = tables.Column(_("Severity"), accessor="kind", orderable=False)
    message = tables.Column(_("Notice"), orderable=False)

    @cached_property
    def groups(self) -> dict[str, str]:
        return notices.group_labels()

    def render_kind(self, value: str) -> str:
        return gettext(KINDS[value].title)

    def render_severity(self, value: str) -> str:
        return badge(*SEVERITIES[KINDS[value].severity])

    def value_severity(self, value: str) -> str:
        return KINDS[value].severity.value

    def render_message(self, record: Notice) -> str:
        text = link_for(self.context["request"], record.url, notices.describe(record, self.groups))
        return format_html("{} {}", badge(_("new"), "warn"), text) if record.pk > self.context["seen"] else text

    def value_message(self, record: Notice) -> str:
        return notices.describe(record)


@allow(EVERYONE, countries=BOTH)
def notice_list(request: Request) -> HttpResponseBase:
    seen = inbox.last_seen(request.actor)
    inbox.mark_seen(request.actor)
    return list_page(
        request,
        NoticeTable,
        Notice.objects.filter(party=request.actor.party).order_by("-pk"),
        filters=NoticeFilter,
        is_log=True,
        per_page=LATEST,
        title=_("Notices"),
        intro=_("What the portal has told your organisation. What the TSO tells everyone is under Market messages."),
        empty=_("Nothing yet. Results and reports are announced here."),
        actions=[Action(_("Choose what comes by e-mail"), reverse("mail-choices"))],
        context={"seen": seen},
    )


class AuditTable(Table):
    at = TimeColumn()
    party = tables.Column(_("Concerns"))
    user = tables.Column(_("By"), empty_values=())
    data = tables.Column(_("What"), empty_values=(), orderable=False)
    code = tables.Column()

    def render_user(self, record: AuditEntry) -> str:
        if record.employer is None:
            return str(_("The schedule"))
        who = f"{record.user}, {record.employer}" if record.user else str(record.employer)
        if provider := record.data.get("agent_for"):
            return _("%(who)s, as agent for %(provider)s") % {"who": who, "provider": provider}
        return who

    @cached_property
    def groups(self) -> dict[str, str]:
        return notices.group_labels()

    def render_data(self, record: AuditEntry) -> str:
        return audit.describe(record, with_names(record.data, self.groups))

    def value_data(self, record: AuditEntry) -> str:
        return audit.describe(record)


class AuditFilter(django_filters.FilterSet):
    day = DayFilter("at__date", label=_("Day"))
    code = django_filters.CharFilter(lookup_expr="startswith", label=_("Code begins with"))


@allow(EVERYONE, countries=BOTH)
def audit_log(request: Request) -> HttpResponseBase:
    entries = AuditEntry.objects.select_related("party", "user", "employer").order_by("-pk")
    return list_page(
        request,
        AuditTable,
        audit.shown_to(request.actor, entries),
        filters=AuditFilter,
        is_log=True,
        title=_("Audit log"),
        empty=_("No entry matches."),
        template="portal/audit.html",
    )


@allow(STAFF, countries=BOTH)
@require_POST
def check_log(request: Request) -> HttpResponse:
    finding = seals.check()
    for fault in finding.faults[:20]:
        messages.error(request, describe(fault))
    if not finding.faults:
        messages.success(request, _("No entry has been changed, removed or made up."))
    return redirect("audit")


class JobTable(Table):
    due_at = TimeColumn()
    duty = tables.Column()
    key = tables.Column()
    state = StatusColumn(tones={Job.State.OPEN: "warn", Job.State.MISSED: "bad"})
    failures = NumberColumn()
    error = tables.Column(orderable=False)


class JobFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(choices=Job.State.choices, label=_("State"))
    duty = django_filters.CharFilter(lookup_expr="startswith", label=_("Duty begins with"))


@allow(STAFF, countries=BOTH)
def jobs(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        JobTable,
        schedule.jobs_of(request.actor.country).order_by("-due_at", "-pk"),
        filters=JobFilter,
        is_log=True,
        title=_("Schedule"),
        intro=_("Work that has fallen due. A job that fails is tried again, with pauses of up to ten minutes."),
        empty=_("No job matches."),
        template="portal/jobs.html",
    )


@allow(STAFF, countries=BOTH)
@require_POST
def retry_jobs(request: Request) -> HttpResponse:
    schedule.jobs_of(request.actor.country).filter(state=Job.State.OPEN).update(retry_at=None)
    messages.success(request, _("Failed jobs will be tried at the next tick."))
    return redirect("jobs")
