"""Reports of conditions that may affect delivery (Art. 16)."""

from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.db.models import F
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from portal.access import EVERYONE, TRADERS, Request, allow
from portal.rules.markettime import label
from portal.rules.tsos import BOTH
from portal.templatetags.portal import badge
from portal.text.wording import cited
from portal.web.pages import Action, bound, form_page, list_page
from portal.web.tables import Table, TimeColumn
from qualification.breaches import conditions
from qualification.breaches.forms import ConditionForm
from qualification.breaches.models import Condition
from qualification.breaches.services import DECIDERS
from qualification.names import GroupColumn


class ConditionTable(Table):
    at = TimeColumn()
    party = tables.Column()
    group = GroupColumn(default=_("All groups"))
    start = TimeColumn()
    end = TimeColumn()
    description = tables.Column(orderable=False)
    acknowledged_at = TimeColumn(empty_values=())

    def render_acknowledged_at(self, record: Condition) -> str:
        if record.acknowledged_at:
            return label(record.acknowledged_at)
        if self.request.actor.has(DECIDERS):
            return render_to_string("breaches/acknowledge.html", {"condition": record}, self.request)
        return badge(_("Not yet"), "warn")

    def value_acknowledged_at(self, record: Condition) -> Any:
        return record.acknowledged_at


@allow(EVERYONE, countries=BOTH)
def condition_list(request: Request) -> HttpResponseBase:
    reports = request.actor.has(TRADERS) and request.actor.party.bsp_since
    return list_page(
        request,
        ConditionTable,
        Condition.objects.select_related("party", "group").order_by(F("acknowledged_at").desc(nulls_first=True), "-pk"),
        title=_("Delivery conditions"),
        intro=cited(
            str(_("A provider must tell the TSO at once of anything that may affect its delivery")),
            conditions.article(request.actor),
        ),
        empty=_("Nothing has been reported."),
        actions=[Action(_("Report a condition"), reverse("condition-report"), primary=True)] if reports else [],
    )


@allow(TRADERS, countries=BOTH)
def report(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        conditions.report(**data, by=request.actor, at=request.at)
        return reverse("conditions")

    return form_page(
        request,
        bound(request, ConditionForm, party=request.actor.party, initial={"start": request.at}),
        act,
        title=_("Report a condition"),
        intro=_("A report informs the TSO. It changes no bid or obligation, so change those too."),
        submit=_("Send the report"),
        done=_("The TSO has been told."),
        back=reverse("conditions"),
    )


@allow(DECIDERS, countries=BOTH)
@require_POST
def acknowledge(request: Request, pk: int) -> HttpResponse:
    conditions.acknowledge(condition=get_object_or_404(Condition, pk=pk), by=request.actor, at=request.at)
    messages.success(request, _("The provider has been told that you have seen its report."))
    return redirect("conditions")
